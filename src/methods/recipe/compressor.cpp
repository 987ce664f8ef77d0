#include "methods/recipe/compressor.hpp"

#include <bit>
#include <cmath>

namespace fewbits::recipe {
namespace {

constexpr double kMostLevelBits = 52, kMostQsgdLevels = 0x1p30;

void check_size(const Compressor& compressor, const language::Expression& term, Index features) {
  const double size = compressor.size;
  const bool whole = size >= 1 && size == std::floor(size);
  if (compressor.scheme == Scheme::kRand || compressor.scheme == Scheme::kTop) {
    if ((size > 0 && size < 1) || (whole && size <= static_cast<double>(features))) return;
    fail(term.spot, "{} cannot keep {} of {} entries; give a count from 1 to d, or a share below 1", term.name, size,
         features);
  }
  const double most = compressor.has_grid() ? kMostLevelBits : kMostQsgdLevels;
  if (whole && size <= most) return;
  fail(term.spot, "{} cannot have {} {}; give a whole number from 1 to {}", term.name, size,
       compressor.has_grid() ? "bits" : "levels", most);
}

}  // namespace

int lg(Index count) { return static_cast<int>(std::bit_width(static_cast<std::uint64_t>(count - 1))); }

Compressor Compressor::settle(const language::Term& term, Index features,
                              const std::function<double(const language::Term&)>& number) {
  Compressor compressor{scheme_of(*term)};
  if (term->arguments.empty()) return compressor;
  if (compressor.scheme != Scheme::kShrink) {
    compressor.size = number(term->arguments[0]);
    check_size(compressor, *term, features);
    return compressor;
  }
  compressor = settle(term->arguments[0], features, number);
  if (!compressor.omega(features))
    fail(term->arguments[0]->spot, "shrink needs an unbiased compressor, and this is none; use it without shrink");
  compressor.shrinks = true;
  return compressor;
}

void Compressor::require_range(const language::Spot& spot) const {
  if ((has_grid() || scheme == Scheme::kExact) && !shrinks) return;
  fail(spot, "only nearest, stochastic and dither take a range; choose one of them, or leave the range out");
}

Index Compressor::kept(Index entries) const {
  const double count = size < 1 ? std::floor(size * static_cast<double>(entries) + 0.5) : size;
  return greater(1, lesser(entries, static_cast<Index>(count)));
}

double Compressor::factor(Index entries) const {
  return shrinks ? 1 / (1 + Compressor{scheme, size}.omega(entries).value_or(0)) : 1;
}

std::optional<double> Compressor::omega(Index entries) const {
  if (shrinks) return {};
  const auto d = static_cast<double>(entries);
  switch (scheme) {
    case Scheme::kExact:
      return 0;
    case Scheme::kStochastic:
      return (d - 1) / std::pow(std::exp2(size) - 1, 2);
    case Scheme::kDither:
      return d / (3 * std::pow(std::exp2(size) - 1, 2));
    case Scheme::kQsgd:
      return std::min(d / (4 * size * size), std::sqrt(d) / size);
    case Scheme::kTerngrad:
      return (std::sqrt(d) - 1) / 2;
    case Scheme::kNatural:
      return 0.125;
    case Scheme::kRand:
      return d / static_cast<double>(kept(entries)) - 1;
    default:
      return {};
  }
}

std::optional<double> Compressor::delta(Index entries) const {
  if (shrinks) return factor(entries);
  const auto d = static_cast<double>(entries);
  if (scheme == Scheme::kTop) return static_cast<double>(kept(entries)) / d;
  if (scheme == Scheme::kSign) return 1 / d;
  const double lost =
      Compressor{scheme == Scheme::kNearest ? Scheme::kStochastic : scheme, size}.omega(entries).value_or(1);
  return lost < 1 ? std::optional(1 - lost) : std::nullopt;
}

double Compressor::bits(Index entries, bool has_range) const {
  const auto d = static_cast<double>(entries);
  if (has_grid()) return (has_range ? 0 : 64) + d * size;
  switch (scheme) {
    case Scheme::kQsgd:
      return 64 + d * lg(2 * static_cast<Index>(size) + 1);
    case Scheme::kTerngrad:
      return 64 + 2 * d;
    case Scheme::kNatural:
      return 12 * d;
    case Scheme::kRand:
      return 64 * static_cast<double>(kept(entries));
    case Scheme::kTop:
      return static_cast<double>(kept(entries) * (64 + lg(entries)));
    case Scheme::kSign:
      return 64 + d;
    default:
      return 64 * d;
  }
}

}  // namespace fewbits::recipe
