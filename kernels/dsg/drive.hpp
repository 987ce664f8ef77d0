// Doan, Maguluri and Romberg's method and its baselines, step by step.
#pragma once

#include "dsg/metrics.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

template <class Runner>
void tally(const Runner& run, const Tally& phase) {
  run.each_by_crew(phase.items(run.args), phase.width, phase);
}

template <class Runner>
void start(const Runner& run, const Args& args, const Clock& now) {
  using Summary = typename Runner::Summary;
  run.each(args.features, ChooseStart{});
  run.each_then_chunks(args.nodes, Start{now}, Args::kChunk, Summary::items(kParts + args.features), Summary{});
  tally(run, Tally{now, now});
}

template <class Runner>
void record(const Runner& run, const Args& args, const Clock& now) {
  using Summary = typename Runner::Summary;
  using Scores = typename Runner::Scores;
  // |z_i - x*|, and in the end |x_i - xbar|
  run.each_then_chunks(args.nodes, Measure{now.k}, Args::kChunk, Summary::items(kParts), Summary{});
  // f(z_i) - f* at the watched nodes, and f(xbar) - f*
  run.each(Scores::items(args), Scores{});
  run.each_by_crew(1, args.watch, Record{now});
}

/// The steps from `now` up to `until`. Returns the clock there.
template <class Runner>
Clock iterate(const Runner& run, const Args& args, Clock now, Index until) {
  while (now.k < until) {
    const Clock next = clock_at(args, now.k + 1);
    // A back end does these in one pass over the nodes, while each one's vectors are at hand:
    //   v_i      = x_i(k) - q_i(k) + sum_j W_ij q_j(k); in dsg-random, (1 - beta) x_i(k) + beta sum_j W_ij q_j(k)
    //   x_i(k+1) = clip(v_i - alpha(k) g_i(x_i(k)))
    //   q_i(k+1) = Q(x_i(k+1)); in dsg-adaptive, on a window of length gamma alpha(k) about q_i(k)
    //   z_i(k+1) = the average of x_i(0), ..., x_i(k+1)
    run.move_and_send(now, next);
    // xbar(k+1), the consensus metrics of x(k), and the sums over steps that the bounds speak of
    tally(run, Tally{now, next});
    now = next;
  }
  return now;
}

/// `run.steps(now, until)` is `iterate`, or does the same without coming back between the steps.
template <class Runner>
void drive(const Runner& run, const Args& args, Index from, Index to) {
  const Schedule& schedule = args.batch.schedule;
  Clock now = clock_at(args, from);
  if (from == 0) {
    // x_i(0) = z_i(0) = the common start, and q_i(0) = Q(x_i(0))
    start(run, args, now);
    record(run, args, now);
  }
  while (now.k < to) {
    now = run.steps(now, lesser(to, schedule.next_record(now.k)));
    if (now.recorded) record(run, args, now);
  }
}

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
