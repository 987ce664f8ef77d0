// A CPU's work on one sparse row, for one trial (T is a double) or for several as the lanes of T.
#pragma once

#include "asylpg/gradients.hpp"
#include "cpu/team.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

struct SparseRow {
  const double* value;
  const std::int32_t* column;
  Index size;

  static FEWBITS_HD SparseRow of(const Rows& rows, Index row) {
    return {rows.value + rows.start[row], rows.column + rows.start[row], rows.start[row + 1] - rows.start[row]};
  }
  /// Prefetches its entries from e on, as far as a cache line of values reaches.
  template <Cache cache = Cache::kFirst>
  FEWBITS_HD void fetch(Index e) const {
    prefetch<cache>(value + e, 1);
    prefetch<cache>(column + e, 1);
  }
};

/// A row's score. Meanwhile the row `upcoming` is fetched.
template <class T>
FEWBITS_HD T sparse_dot(SparseRow row, const double* x, SparseRow upcoming) {
  constexpr Index kLanes = Lanes<T>::count;
  T sum[4] = {T(0.0), T(0.0), T(0.0), T(0.0)};
  const auto add = [&](Index e, int chain) FEWBITS_FLAT {
    sum[chain] = fma(T(row.value[e]), load<T>(x + row.column[e] * kLanes), sum[chain]);
  };
  Index e = 0;
  for (; e + 8 <= row.size; e += 8) {
    upcoming.fetch(e);
    unrolled<8>([&](int i) FEWBITS_FLAT { add(e + i, i % 4); });
  }
  upcoming.fetch(e);
  upcoming.fetch(row.size);
  if (e + 4 <= row.size) {
    unrolled<4>([&](int i) FEWBITS_FLAT { add(e + i, i); });
    e += 4;
  }
  for (; e < row.size; ++e) add(e, 0);
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/// gradient += slope * row. Meanwhile the row `upcoming` is fetched.
template <class T>
FEWBITS_HD void add_sparse(SparseRow row, T slope, Column<T> gradient, SparseRow upcoming) {
  Index e = 0;
  const auto add = [&]<int count>() FEWBITS_FLAT {  // a row's columns differ, so a run may load before it stores
    double* to[count];
    T sum[count];
    unrolled<count>([&](int i) FEWBITS_FLAT {
      to[i] = (gradient + row.column[e + i]).data;
      sum[i] = fma(slope, T(row.value[e + i]), load<T>(to[i]));
    });
    unrolled<count>([&](int i) FEWBITS_FLAT { store(to[i], sum[i]); });
  };
  for (; e + 8 <= row.size; e += 8) {
    upcoming.fetch(e);
    add.template operator()<8>();
  }
  upcoming.fetch(e);
  upcoming.fetch(row.size);
  for (; e < row.size; ++e) add.template operator()<1>();
}

/// The same for one trial, whose row may have all `features`.
FEWBITS_HD void add_row(SparseRow row, double slope, double* gradient, Index features, SparseRow upcoming) {
  if (row.size < features) return add_sparse(row, slope, {gradient, 1}, upcoming);
  Team::entries(features, [&](Index j) {
    store_first(gradient + j, fma(Simd(slope), load<Simd>(row.value + j), load<Simd>(gradient + j)), features - j);
  });
}

/// Writes a row with its zeros, and up to a register of zeros after them. Meanwhile the row `upcoming` is fetched.
FEWBITS_HD void write_dense(SparseRow row, double* to, Index features, SparseRow upcoming) {
  Team::entries(features, [&](Index j) { store(to + j, Simd(0.0)); });
  Index e = 0;
  for (; e + 8 <= row.size; e += 8) {
    upcoming.fetch(e);
    unrolled<8>([&](int i) FEWBITS_FLAT { to[row.column[e + i]] = row.value[e + i]; });
  }
  for (Index rest = e; rest < upcoming.size; rest += 8) upcoming.fetch(rest);
  for (; e < row.size; ++e) to[row.column[e]] = row.value[e];
}

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
