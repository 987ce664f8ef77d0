// The metrics of the distributed subgradient methods.
#pragma once

#include "dsg/tally.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

/// z_i is `sum` times `scale`.
template <class T>
struct Averaged {
  Column<T> sum;
  T scale;

  FEWBITS_HD T operator[](Index j) const { return sum[j] * scale; }
};

template <class At>
FEWBITS_HD auto averaged(const Args& args, const At& at, Index node) {
  using T = typename At::Real;
  if (args.average == Average::kLast) return Averaged<T>{at(args.x) + node * args.pitch, T(1.0)};
  return Averaged<T>{at(args.weighted_sum) + node * args.pitch, T(1.0) / at(args.totals)[kWeightTotal]};
}

/// Puts |z_i - x*|^2 in kError, whose largest value SumChunk finds. It is wanted at step 0, and later only if x* is
/// unique. After the last step, |x_i - xbar|^2 goes in kDeviation; before that, the next step finds it anyway.
struct Measure {
  Index k;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index node) const {
    using T = typename At::Real;
    const ConsensusView& problem = args.instance(at.tile).problem;
    const Column<T> parts = at(args.parts) + node * kParts;
    const Averaged<T> z = averaged(args, at, node);
    const auto apart = [&](Index j) FEWBITS_FLAT { return z[j] - T(problem.optimum[j]); };
    parts.set(kError, k == 0 || problem.unique_optimum ? sum_of_squares<T>(args.features, apart) : T(0.0));
    if (k == args.batch.schedule.steps)
      parts.set(kDeviation, squared_distance(at(args.x) + node * args.pitch, at(args.mean), args.features));
  }
};

/// f(z) - f* for the quadratic loss.
template <class T>
FEWBITS_HD T quadratic_gap(const ConsensusView& problem, const Averaged<T>& z, Index features) {
  T sum(0.0);
  in_packs<T, 5>(features, [&]<class P>(Index first) FEWBITS_FLAT {
    const auto apart = [&](Index j) FEWBITS_FLAT { return z[j] - T(problem.optimum[j]); };
    const double* rows = problem.hessian + first * features;
    P slope = P::spread(problem.slope + first);
    for (Index j = 0; j < features; ++j)
      slope = fma(P::of([&](int i) FEWBITS_FLAT { return T(rows[i * features + j]); }), P(apart(j)), slope);
    add_product(sum, slope, P::of([&](int i) FEWBITS_FLAT { return apart(first + i); }));
  });
  return sum;
}

/// Several points, which share a pass over the data.
template <class T, int count>
struct Points {
  using Values = Pack<T, count, Lanes<T>::count>;
  Averaged<T> z[count];

  /// Without their scales.
  FEWBITS_HD Values operator[](Index j) const {
    return Values::of([&](int p) FEWBITS_FLAT { return load<T>(z[p].sum.data + j * z[0].sum.stride); });
  }
  FEWBITS_HD Values scales() const {
    return Values::of([&](int p) FEWBITS_FLAT { return z[p].scale; });
  }
};

/// One chunk's share of f - f* at `count` points. The points are the watched nodes' z_i, and then xbar.
template <int count>
struct Score {
  static FEWBITS_HD Index items(const Args& args) { return ceil_div(args.watch + 1, count) * args.score_chunks; }

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index item) const {
    using T = typename At::Real;
    using Values = typename Points<T, count>::Values;
    const Instance& in = args.instance(at.tile);
    const Index first = item / args.score_chunks * count, chunk = item % args.score_chunks;
    Points<T, count> points;
    for (int p = 0; p < count; ++p) {
      points.z[p] =
          first + p < args.watch ? averaged(args, at, in.watched[first + p]) : Averaged<T>{at(args.mean), T(1.0)};
    }
    for (int p = count; p < 2 * count && count > 1 && first + p < args.watch; ++p)  // the next item's
      prefetch(averaged(args, at, in.watched[first + p]).sum.data, lesser(2048, 8 * args.features * at.width));
    const Values shares =
        in.problem.hessian == nullptr
            ? share_of_rows(args, in.problem, points, chunk)
            : Values::of([&](int p) { return quadratic_gap(in.problem, points.z[p], args.features); });
    unrolled<count>([&](int p) FEWBITS_FLAT {
      if (first + p <= args.watch) at(args.scores).set((first + p) * args.score_chunks + chunk, shares.at[p]);
    });
  }

  template <class T>
  static FEWBITS_HD auto share_of_rows(const Args& args, const ConsensusView& problem, const Points<T, count>& points,
                                       Index chunk) {
    using V = typename Points<T, count>::Values;
    const V scales = points.scales();
    const auto over_rows = [&, rows = problem.rows](auto use) FEWBITS_FLAT {
      for (Index r = chunk * Args::kScoreRows; r < lesser((chunk + 1) * Args::kScoreRows, rows.count); ++r)
        use(score(rows, r, points) * scales, V(rows.target[r]));
    };
    V sum(0.0);
    if (args.loss == Loss::kLogistic) {
      LogisticSum<V> losses;
      over_rows([&](V t, V y) FEWBITS_FLAT { losses.add(t, y); });
      sum = losses.total();
    } else {
      over_rows([&](V t, V y) FEWBITS_FLAT { sum = sum + loss_value(args.loss, t, y); });
    }
    sum = sum * V(args.weight);
    if (chunk > 0) return sum;
    for (Index j = 0; j < args.features; ++j) {
      const V z = points[j] * scales;
      sum = fma(V(args.l2 / 2) * z, z, sum);
    }
    return sum - V(problem.optimum_value);
  }
};

struct Record {
  Clock now;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index /*item*/) const {
    using T = typename At::Real;
    const ConsensusView& problem = args.instance(at.tile).problem;
    const auto totals = at(args.totals);
    const auto record = [&](Metric metric, T value) { at.record(args.batch, now.k, metric, value); };
    const auto score_of = [&](Index point) {
      const auto scores = at(args.scores) + point * args.score_chunks;
      T sum(0.0);
      for (Index c = 0; c < args.score_chunks; ++c) sum = sum + scores[c];
      return sum;
    };
    const auto worse = [](T a, T b) { return select(a == a, max(a, b), a); };  // NaN stays
    T gap(-kInfinity);
    at.entries(args.watch, [&](Index point) { gap = worse(gap, score_of(point)); });
    gap = at.combine(gap, worse);
    if (!at.leader()) return;
    if (problem.solved) record(kIterateGap, score_of(args.watch));
    if (now.k == args.batch.schedule.steps) record_consensus(args, at, now, sqrt(over_chunks(args, at, kDeviation)));
    const T distance = over_chunks(args, at, kLargest);
    if (now.k == 0) totals.set(kStartOffset, distance);
    record(kObjective, T(problem.optimum_value) + gap);
    if (problem.solved) record(kGap, gap);
    record(kBits, totals[kBitTotal]);
    record(kOverflows, totals[kOverflowTotal]);
    if (problem.unique_optimum) record(kSquaredDistance, distance);
    record(kQuantizationError, totals[kLargestError]);
    record(kStartDistance, totals[kStartOffset]);
    if (problem.relative_gaps) record(kRelativeGap, gap / T(problem.optimum_value));
  }
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
