#include "methods/recipe/reference_codec.hpp"

#include <Eigen/Core>
#include <bit>
#include <numeric>

#include "recipe/args.hpp"

namespace fewbits::recipe {
namespace {

constexpr int kMantissaBits = 52;

/// The places of the `count` largest magnitudes. Ties go to the lowest, and NaN is the largest.
std::vector<Index> places_of_largest(const Vector& v, Index count) {
  std::vector<Index> places(v.size());
  std::iota(places.begin(), places.end(), 0);
  std::ranges::stable_sort(places, std::greater(),
                           [&](Index j) { return std::isnan(v[j]) ? kInfinity : std::abs(v[j]); });
  places.resize(count);
  return places;
}

/// Levels 0 to `last`, evenly from -reach to reach.
struct Levels {
  explicit Levels(const Compressor& compressor) {
    if (compressor.has_grid()) last = std::exp2(compressor.size) - 1;
    if (compressor.scheme == Scheme::kQsgd) last = 2 * compressor.size;
  }

  int bits() const { return lg(static_cast<Index>(last) + 1); }

  double last = 2;
};

void put_levels(const Codec& codec, const Vector& v, BitString& message) {
  const Scheme scheme = codec.compressor.scheme;
  const Levels levels(codec.compressor);
  const double reach =
      codec.range.value_or(scheme == Scheme::kQsgd ? v.norm() : v.cwiseAbs().maxCoeff<Eigen::PropagateNaN>());
  if (!codec.range) message.put_real(reach);
  for (Index j = 0; j < v.size(); ++j) {
    const double t = std::clamp((v[j] / reach + 1) * levels.last / 2, 0.0, levels.last);
    const double level = scheme == Scheme::kNearest ? std::ceil(t - 0.5 - 1e-9) : std::floor(t + codec.draws[j]);
    message.put(level > 0 ? static_cast<std::uint64_t>(std::min(level, levels.last)) : 0, levels.bits());
  }
}

void take_levels(const Codec& codec, BitString& message, Vector& v) {
  const Levels levels(codec.compressor);
  const double reach = codec.range ? *codec.range : message.take_real();
  for (Index j = 0; j < v.size() && !(reach < kernels::recipe::kTiniest); ++j) {
    const double level = static_cast<double>(message.take(levels.bits())) - levels.last / 2;
    v[j] =
        (level + (codec.compressor.scheme == Scheme::kDither ? 0.5 - codec.draws[j] : 0)) * (2 * reach / levels.last);
  }
}

/// The sign and the exponent of one of the two enclosing powers of two.
std::uint64_t natural_code(double value, double u) {
  const std::uint64_t code = std::bit_cast<std::uint64_t>(value) >> kMantissaBits;
  const double below = std::abs(std::bit_cast<double>(code << kMantissaBits));
  const double chance = below > 0 ? std::abs(value) / below - 1 : std::abs(value) / 0x1p-1022;
  return code + (u >= 1 - chance ? 1 : 0);
}

}  // namespace

void BitString::put(std::uint64_t code, int bits) {
  const Index word = size_ / 64, offset = size_ % 64;
  words_.resize(word + 2);
  words_[word] |= code << offset;
  if (offset > 0) words_[word + 1] |= code >> (64 - offset);
  size_ += bits;
}

std::uint64_t BitString::take(int bits) {
  const Index word = taken_ / 64, offset = taken_ % 64;
  const std::uint64_t code = words_.at(word) >> offset | (offset > 0 ? words_.at(word + 1) << (64 - offset) : 0);
  taken_ += bits;
  return bits == 64 ? code : code & ((std::uint64_t{1} << bits) - 1);
}

void BitString::put_real(double value) { put(std::bit_cast<std::uint64_t>(value), 64); }

double BitString::take_real() { return std::bit_cast<double>(take(64)); }

BitString Codec::encode(const Vector& v) const {
  BitString message;
  const Index d = v.size();
  switch (compressor.scheme) {
    case Scheme::kExact:
      for (const double entry : v) message.put_real(entry);
      break;
    case Scheme::kNatural:
      for (Index j = 0; j < d; ++j) message.put(natural_code(v[j], draws[j]), 64 - kMantissaBits);
      break;
    case Scheme::kRand:
      for (const Index j : places_of_largest(draws, compressor.kept(d))) message.put_real(v[j]);
      break;
    case Scheme::kTop:
      for (const Index j : places_of_largest(v, compressor.kept(d))) {
        message.put(j, lg(d));
        message.put_real(v[j]);
      }
      break;
    case Scheme::kSign:
      message.put_real(v.cwiseAbs().mean());
      for (const double entry : v) message.put(entry < 0 ? 1 : 0, 1);
      break;
    default:
      put_levels(*this, v, message);
  }
  return message;
}

Vector Codec::decode(BitString message) const {
  const Index d = draws.size(), kept = compressor.kept(d);
  Vector v = Vector::Zero(d);
  switch (compressor.scheme) {
    case Scheme::kExact:
      for (double& entry : v) entry = message.take_real();
      break;
    case Scheme::kNatural:
      for (double& entry : v) entry = std::bit_cast<double>(message.take(64 - kMantissaBits) << kMantissaBits);
      break;
    case Scheme::kRand:
      for (const Index j : places_of_largest(draws, kept))
        v[j] = message.take_real() * (static_cast<double>(d) / static_cast<double>(kept));
      break;
    case Scheme::kTop:
      for (Index i = 0; i < kept; ++i) {
        const auto j = static_cast<Index>(message.take(lg(d)));
        v[j] = message.take_real();
      }
      break;
    case Scheme::kSign:
      v.setConstant(message.take_real());
      for (double& entry : v) entry *= message.take(1) == 1 ? -1 : 1;
      break;
    default:
      take_levels(*this, message, v);
  }
  return v * compressor.factor(d);
}

}  // namespace fewbits::recipe
