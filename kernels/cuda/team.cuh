// A block of threads working on one trial. cpu/team.hpp is its twin and describes the members.
#pragma once

#include "cuda/launch.cuh"
#include "math/philox.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

FEWBITS_HD double product_entry(const Product& p, Index row, Index column) {
  double sum = p.accumulate ? p.c[row * p.c_row + column] : 0;
  for (Index k = 0; k < p.k; ++k) sum = fma(p.a[row * p.a_row + k * p.a_column], p.b[k * p.b_row + column], sum);
  return sum;
}

struct Team {
  using Real = double;
  static constexpr bool kThreaded = true;
  static constexpr int kMostTotals = 6;
  static constexpr Index kSharedDoubles = Index{kMostTotals} * (Totals<double, 1>::kSlots + 8);

  int rank, size;
  double* shared;

  static __device__ Team of_block() {
    return {static_cast<int>(threadIdx.x), static_cast<int>(blockDim.x), shared_memory()};
  }

  FEWBITS_HD bool leader() const { return rank == 0; }
  static FEWBITS_HD void sync() {
#ifdef FEWBITS_DEVICE_CODE
    __syncthreads();
#endif
  }

  template <class F>
  FEWBITS_HD void items(Index count, F body) const {
    for (Index i = rank; i < count; i += size) body(i);
  }
  template <class F>
  FEWBITS_HD void entries(Index count, F body) const {
    items(count, body);
  }
  template <class F>
  FEWBITS_HD void quads(Index count, F body) const {
    items(quad_count(count), body);
  }

  /// Every thread gets the totals. It is also a barrier, after the last call of `body`.
  template <int sums, int maxima = 0, class F>
  FEWBITS_HD Totals<double, sums, maxima> reduce(Index count, F body) const {
    using Part = Totals<double, sums, maxima>;
    constexpr int kAll = sums + maxima;
    static_assert(kAll <= kMostTotals);
    const Index quads = quad_count(count), used = lesser(quads, Part::kSlots);
    double* columns = shared + kMostTotals * Part::kSlots;
    items(used, [&](Index slot) {
      Part part{};
      for (Index q = slot; q < quads; q += Part::kSlots) body(q, part);
      FEWBITS_UNROLL
      for (int i = 0; i < kAll; ++i) shared[Index{i} * Part::kSlots + slot] = part.at[i];
    });
    sync();
    items(Index{8} * kAll, [&](Index c) {
      const int i = static_cast<int>(c / 8);
      double column = 0;
      for (Index s = c % 8; s < used; s += 8) column = Part::join(i, column, shared[Index{i} * Part::kSlots + s]);
      columns[c] = column;
    });
    sync();  // the next reduction passes its own first barrier before it overwrites `columns`
    Part result{};
    FEWBITS_UNROLL
    for (int i = 0; i < kAll; ++i) {
      for (int c = 0; c < 8; ++c) result.at[i] = Part::join(i, result.at[i], columns[i * 8 + c]);
    }
    return result;
  }

  FEWBITS_HD void multiply(const Product& p) const {
    items(p.m * p.n, [&](Index i) { p.c[i / p.n * p.c_row + i % p.n] = product_entry(p, i / p.n, i % p.n); });
  }
};

template <class Args, class Phase>
__global__ void __launch_bounds__(kLargestBlock, 1) team_kernel(const __grid_constant__ Args args, const Phase phase) {
  phase(Team::of_block(), args, blockIdx.x);
}

/// A thread for each entry of each trial's product, with the column fastest.
template <class Args, class Describe>
__global__ void __launch_bounds__(kLargestBlock, 1)
    trial_product_kernel(const __grid_constant__ Args args, const Describe describe, Index entries) {
  const Index trial = thread_number() / entries, i = thread_number() % entries;
  if (trial >= args.batch.count) return;
  const Product p = describe(args, trial);
  p.c[i / p.n * p.c_row + i % p.n] = product_entry(p, i / p.n, i % p.n);
}

template <class Args>
struct TrialRunner {
  const Args& args;
  const Gpu& gpu;

  template <class Phase>
  void operator()(const Phase& phase) const {
    launch(gpu, args.batch.count, Team::kSharedDoubles, team_kernel<Args, Phase>, args, phase);
  }
  template <class Describe>
  void multiply(const Describe& describe) const {
    const Product p = describe(args, 0);
    if (gpu.blas != nullptr) {
      const Product next = describe(args, 1);
      blas_multiply(gpu, p, next.a - p.a, next.b - p.b, next.c - p.c, args.batch.count);
    } else {
      launch_threads(gpu, args.batch.count * p.m * p.n, trial_product_kernel<Args, Describe>, args, describe,
                     p.m * p.n);
    }
  }
  /// Asking the device would stall it.
  template <class Wanted>
  bool any(const Wanted& /*wanted*/) const {
    return true;
  }
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
