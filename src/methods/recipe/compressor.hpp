// A compressor whose arguments have been settled, and what the theory says of it.
#pragma once

#include "language/recipe.hpp"

namespace fewbits::recipe {

using language::Scheme;

/// log2, rounded up.
int lg(Index count);

/// Its functions take the entries of a message: d, or 1 for a number.
struct Compressor {
  /// Of a checked term. `number` evaluates its arguments.
  static Compressor settle(const language::Term& term, Index features,
                           const std::function<double(const language::Term&)>& number);

  bool has_grid() const { return scheme >= Scheme::kNearest && scheme <= Scheme::kDither; }
  /// Refuses a range, unless the compressor has a use for one or is exact.
  void require_range(const language::Spot& spot) const;
  /// K, for rand and top.
  Index kept(Index entries) const;
  /// By which `shrink` multiplies; 1 without it.
  double factor(Index entries) const;
  std::optional<double> omega(Index entries) const;
  std::optional<double> delta(Index entries) const;
  double bits(Index entries, bool has_range) const;

  Scheme scheme = Scheme::kExact;  // of what `shrink` wraps
  double size = 0;                 // B, S or K
  bool shrinks = false;
};

}  // namespace fewbits::recipe
