// Every quantizer, entry by entry. Each returns the value that the receivers decode.
#pragma once

#include "math/elementary.hpp"

namespace fewbits::kernels {

constexpr int kExact = 0;  // as a number of bits: no quantizer

enum class Levels : std::int32_t { kMidrise, kDithered, kPrinted };

/// An interval about a midpoint, cut into cells.
struct Interval {
  double half;      // half its length; a value farther from the midpoint overflows
  double cell;      // the distance between levels
  double per_cell;  // 1 / cell, or 0 when the interval has shrunk to nothing
  double codes;     // K: the codes are -K..K-1
};

/// The grid of stochastic rounding: 2K + 1 levels from -peak to peak.
struct Grid {
  double peak, per_peak;  // M = max|v| and its inverse; both 0 for a zero vector
  double levels;          // K
  double cell;            // M / K
};

inline namespace FEWBITS_TARGET {

constexpr double kSmallestScale = 0x1p-1000;  // below it, an inverse could overflow

FEWBITS_HD Interval make_interval(double length, int bits, Levels levels) {
  const double cell = length / (levels == Levels::kDithered ? two_to(bits) - 1 : two_to(bits));
  const bool empty = !(cell >= kSmallestScale);
  return {length / 2, empty ? 0 : cell, empty ? 0 : 1 / cell, two_to(bits) / 2};
}

constexpr double kInside = 0.999;

/// Subtractive dither with `u` on [0, 1). In range, the error is uniform on a cell whatever the value. With `inside`,
/// the value lies within kInside of the way to either end, so that its code needs no clamping.
template <bool inside = false, class V>
FEWBITS_HD V dithered(V value, V midpoint, const Interval& in, V u) {
  const V code = floor(fma(value - midpoint, V(in.per_cell), u - V(0.5)));
  return fma((inside ? code : clamp(code, V(-in.codes), V(in.codes - 1))) + (V(1.0) - u), V(in.cell), midpoint);
}

template <class V>
FEWBITS_HD V midrise(V value, V midpoint, const Interval& in) {
  if (in.cell == 0) return midpoint;
  const V code = clamp(floor((value - midpoint) / V(in.cell)), V(-in.codes), V(in.codes - 1));
  return fma(code + V(0.5), V(in.cell), midpoint);
}

/// The quantizer that Pu, Zeilinger and Jones print: a level at the midpoint, and 2^n + 1 levels in all.
template <class V>
FEWBITS_HD V midtread(V value, V midpoint, const Interval& in) {
  if (in.cell == 0) return midpoint;
  const V t = (value - midpoint) / V(in.cell);
  const V size = min(V(in.codes), floor(abs(t) + V(0.5)));
  return fma(select(t < V(0.0), V(0.0) - size, size), V(in.cell), midpoint);
}

constexpr double kTie = 0x1p-10;  // of a cell

/// The nearest odd multiple of 1/2. Ties, and values just above one, go down.
template <class V>
FEWBITS_HD V nearest_level(V u) {
  return ceil(u - V(kTie)) - V(0.5);
}

/// 2^b levels that include both ends of a window; `top` is (2^b - 1)/2.
template <class V, class Count>
FEWBITS_HD V nearest(V value, V centre, double cell, double per_cell, double top, Count& overflows) {
  const V u = (value - centre) * V(per_cell);
  count_if(overflows, abs(u) > V(top + kTie));
  return fma(clamp(nearest_level(u), V(-top), V(top)), V(cell), centre);
}

/// The same in fewer operations, as long as `farthest` stays within top + kTie.
template <class V, class Peak>
FEWBITS_HD V nearest_if_inside(V value, V centre, double cell, double per_cell, Peak& farthest) {
  const V u = (value - centre) * V(per_cell);
  raise_to(farthest, abs(u));
  return fma(nearest_level(u), V(cell), centre);
}

/// Rounds z up with probability `fraction` = z - floor(z), so a whole number stays put for every u.
template <class V>
FEWBITS_HD V round_randomly(V z, V u, V& fraction) {
  const V below = floor(z);
  fraction = z - below;
  return add_if(u < fraction, below, 1);
}

FEWBITS_HD Grid make_grid(double peak, int bits) {
  const double levels = two_to(bits - 1) - 1;
  if (peak < kSmallestScale) return {0, 0, levels, 0};
  return {peak, 1 / peak, levels, peak / levels};
}

/// (v / M) K. One Newton correction makes the quotient exact where it can be, at a fifth of a division's cost.
template <class V>
FEWBITS_HD V grid_position(V v, const Grid& grid) {
  const V guess = v * V(grid.per_peak);
  return fma(fma(guess, V(-grid.peak), v), V(grid.per_peak), guess) * V(grid.levels);
}

/// Adds r (1 - r), the variance of rounding in squared cells, to `spread`.
template <class V, class Total>
FEWBITS_HD void add_spread(V fraction, Total& spread) {
  add_product(spread, fraction, V(1.0) - fraction);
}

template <class V, class Total>
FEWBITS_HD V round_to_grid(V v, const Grid& grid, V u, Total& spread) {
  V fraction(0.0);
  const V code = round_randomly(grid_position(v, grid), u, fraction);
  add_spread(fraction, spread);
  return code * V(grid.cell);
}

/// Keeps v with probability |v| / size, as +-size.
template <class V, class Total>
FEWBITS_HD V sparsify(V v, double size, V u, Total& kept) {
  const auto keep = u * V(size) < abs(v);
  add_term(kept, zero_unless(keep, V(1.0)));
  return select(keep, select(v < V(0.0), V(-size), V(size)), v * V(0.0));
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
