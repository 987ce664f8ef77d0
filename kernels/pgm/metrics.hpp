// The metrics of the proximal gradient methods.
#pragma once

#include "pgm/step.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {

struct TakeError {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n) const {
    const CoupledView& problem = args.instance(at.tile).problem;
    const Index first = problem.node[n].block;
    at.entries(problem.node[n].size, [&](Index i) FEWBITS_FLAT {
      at(args.point).set(first + i, at(args.x)[first + i] - typename At::Real(problem.optimum[first + i]));
    });
  }
};

struct ShareGap {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n) const {
    using T = typename At::Real;
    const CoupledView& problem = args.instance(at.tile).problem;
    const CoupledNode& node = problem.node[n];
    const double *optimum = problem.optimum + node.block, *slope = problem.slope + node.block;
    const auto x = at(args.x) + node.block;
    T gap = T(problem.group) * (sqrt(squared_norm(x, node.size)) - T(sqrt(squared_norm(optimum, node.size))));
    for (Index i = 0; i < node.size; ++i) {
      const T curved = unstack(problem.member + node.first_member, node.members, at(args.stacked), i);
      gap = gap + gap_share(problem, x[i], T(optimum[i]), T(slope[i]), curved);
    }
    at(args.parts).set(n * kParts + kGapShare, gap);
    at(args.parts).set(n * kParts + kSquaredDistance, squared_norm(at(args.point) + node.block, node.size));
  }
};

/// Adds up the nodes' parts, at recorded steps and, for the bounds' recursions, at every audited one.
struct Tally {
  Index step;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index /*item*/) const {
    using T = typename At::Real;
    const Instance& in = args.instance(at.tile);
    const bool recorded = args.batch.schedule.records(step);
    const auto record = [&](Index metric, T value) { at.record(args.batch, step, metric, value); };
    const T error = sqrt(sum_of_parts(args, at, kSquaredError));
    for (int r = 0; r < 2 && args.batch.audit; ++r) {
      const Recursion& rule = in.recursion[r];
      const T now =
          step == 0 ? T(rule.start) : fma(T(rule.rate), at(args.totals)[kFirstRecursion + r], T(rule.gain) * error);
      at(args.totals).set(kFirstRecursion + r, now);
      if (recorded) record(kRecursion + r, now);
    }
    if (!recorded) return;
    const T gap = sum_of_parts(args, at, kGapShare);
    record(kObjective, T(in.problem.optimum_value) + gap);
    record(kGap, gap);
    record(kDistance, sqrt(sum_of_parts(args, at, kSquaredDistance)));
    record(kGradientError, error);
    record(kBits, T(static_cast<double>(step) * in.bits_per_iteration));
    record(kOverflows, sum_of_parts(args, at, kOverflowCount));
    if (!args.refined) return;
    T use(0.0);
    over_parts(args, at, kUse, [&](T value) FEWBITS_FLAT { raise_to(use, value); });
    record(kRangeUse, use);
    if (args.batch.audit) record(kErrorBound, sum_of_parts(args, at, kBoundShare));
  }
};

}  // namespace pgm_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
