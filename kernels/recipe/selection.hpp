// The K largest entries of a vector, for top(K), and on random keys for rand(K).
#pragma once

#include "recipe/frame.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

/// NaN and infinity count as the largest.
template <class V>
FEWBITS_HD V size_of(V value) {
  return min(abs(value), V(0x1p1023));
}

template <class F, class T>
FEWBITS_HD T peak_of(const F& frame, Column<T> v) {
  const auto larger = [](T a, T b) FEWBITS_FLAT { return max(a, b); };
  return frame.fold([&](T peak, int j) FEWBITS_FLAT { return max(size_of(v[j]), peak); }, larger);
}

/// By bisection, which all lanes can do in step. Both ends move to entries, so a tie costs no more rounds.
template <class F, class T>
FEWBITS_HD T threshold_of(const F& frame, Column<T> v, T wanted) {
  T low(0.0), high = peak_of(frame, v);
  while (lanes_set(low < high) != 0) {
    const T half = fma(high - low, T(0.5), low), middle = select(half < high, half, low);
    T larger(0.0), below = low, above = high;
    for (int j = 0; j < frame.args.length; ++j) {
      const T size = frame.entries_or(j, size_of(v[j]), T(0.0));
      const auto is_larger = size > middle;
      count_if(larger, is_larger);
      below = max(zero_unless(!is_larger, size), below);
      above = min(select(is_larger, size, high), above);
    }
    larger = frame.of_all_entries(larger, [](T a, T b) FEWBITS_FLAT { return a + b; });
    below = frame.of_all_entries(below, [](T a, T b) FEWBITS_FLAT { return max(a, b); });
    above = frame.of_all_entries(above, [](T a, T b) FEWBITS_FLAT { return min(a, b); });
    high = select(larger < wanted, below, select(larger > wanted, high, above));
    low = select(larger < wanted, low, above);
  }
  return high;
}

/// Of the entries at the threshold, the first ones are kept.
FEWBITS_HD void keep_with_ties(Column<double> out, Column<double> v, Column<double> keys, double threshold, double room,
                               Index entries) {
  for (Index j = 0; j < entries; ++j) room -= size_of(keys[j]) > threshold ? 1 : 0;
  for (Index j = 0; j < entries; ++j) {
    const double size = size_of(keys[j]);
    const bool tie = size == threshold && room > 0;
    room -= tie ? 1 : 0;
    out.set(j, tie || size > threshold ? v[j] : 0);
  }
}

template <class F, class T>
FEWBITS_HD void keep_largest(const F& frame, Column<T> out, Column<T> v, Column<T> keys, Column<T> threshold,
                             double wanted) {
  unsigned tied = 1;
  if constexpr (F::kLanes > 1) {
    const T least = threshold[0];
    const auto is_kept = [&](int j) FEWBITS_FLAT { return size_of(keys[j]) >= least; };
    tied = lanes_set(frame.sum([&](T kept, int j) FEWBITS_FLAT { return add_if(is_kept(j), kept, 1); }) > T(wanted));
    set_rows<1>(out, frame.args.length, [&](int j) FEWBITS_FLAT { return zero_unless(is_kept(j), v[j]); });
  }
  for (int i = 0; i < F::kTrials; ++i) {
    if ((tied >> i & 1) == 0) continue;
    keep_with_ties(F::of_trial(out, i), F::of_trial(v, i), F::of_trial(keys, i), threshold.data[i], wanted,
                   frame.args.features);
  }
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
