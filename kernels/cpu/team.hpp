// One thread working on one trial, with the entries of a vector as the lanes. cuda/team.cuh is its twin.
#pragma once

#include "cpu/product.hpp"
#include "cpu/simd.hpp"
#include "math/philox.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

struct Team {
  using Real = Simd;
  static constexpr bool kThreaded = false;

  static bool leader() { return true; }
  static void sync() {}

  /// body(i) for each i, one at a time.
  template <class F>
  static FEWBITS_HD void items(Index count, F body) {
    for (Index i = 0; i < count; ++i) body(i);
  }
  /// body(i) for the lanes that start at entry i. The last call may reach past `count`.
  template <class F>
  static FEWBITS_HD void entries(Index count, F body) {
    for (Index i = 0; i < count; i += kWidth) body(i);
  }
  /// body(q) for the lanes that start at quad q of a vector of `count` entries.
  template <class F>
  static FEWBITS_HD void quads(Index count, F body) {
    entries(quad_count(count), body);
  }

  /// body(q, totals) for each quad; returns the totals.
  template <int sums, int maxima = 0, class F>
  static FEWBITS_HD Totals<double, sums, maxima> reduce(Index count, F body) {
    using Part = Totals<Simd, sums, maxima>;
    constexpr int kAll = sums + maxima;
    const Index quads = quad_count(count), used = greater(8, lesser(quads, kSlots)) / kWidth;
    Part slots[kSlots / kWidth];
    for (Index s = 0; s == 0 || s < used; ++s) {
      for (Simd& total : slots[s].at) total = Simd(0.0);
    }
    for (Index q = 0; q < quads; q += kWidth) body(q, slots[(q & (kSlots - 1)) / kWidth]);
    Totals<double, sums, maxima> result{};
    for (int i = 0; i < kAll; ++i) {
      double columns[8];
      for (Index c = 0; c < 8 / kWidth; ++c) {
        Simd column(0.0);
        for (Index s = c; s < used; s += 8 / kWidth) column = Part::join(i, column, slots[s].at[i]);
        store(columns + c * kWidth, column);
      }
      for (const double column : columns) result.at[i] = Part::join(i, result.at[i], column);
    }
    return result;
  }

  static void multiply(const Product& product) { kernels::multiply(product); }
  /// The same where `b` and `b_row` describe the transpose of B. `scratch` has room for B.
  static void multiply_transposed(Product product, double* scratch) {
    for (Index column = 0; column < product.n; ++column) {
      for (Index k = 0; k < product.k; ++k) scratch[k * product.n + column] = product.b[column * product.b_row + k];
    }
    product.b = scratch;
    product.b_row = product.n;
    kernels::multiply(product);
  }
};

/// Runs the phases of a method for one trial. cuda/trials.cuh runs them for all trials at once.
template <class Args>
struct TrialRunner {
  const Args& args;
  Index trial;

  template <class Phase>
  void operator()(const Phase& phase) const {
    phase(Team{}, args, trial);
  }
  /// For a phase that passes over a long vector once: it has no `sync`, and after its one `reduce`, if it has any,
  /// only the leader goes on. A GPU may then give a trial many blocks.
  template <class Phase>
  void sweep(const Phase& phase) const {
    phase(Team{}, args, trial);
  }
  /// phase(team, args, trial, range), for ranges that cover `count` independent items. A GPU gives each a team, sized
  /// for vectors of `length`.
  template <class Phase>
  void split(Index count, Index /*length*/, const Phase& phase) const {
    phase(Team{}, args, trial, Range{0, count});
  }
  /// `product(args, trial)` describes a dense product whose operands lie at a fixed stride from trial to trial.
  template <class Describe>
  void multiply(const Describe& product) const {
    kernels::multiply(product(args, trial));
  }
  /// False only if `wanted(args, trial)` is known to be false for every trial, so that work may be skipped.
  template <class Wanted>
  bool any(const Wanted& wanted) const {
    return wanted(args, trial);
  }
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
