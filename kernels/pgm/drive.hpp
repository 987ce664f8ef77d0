// Pu, Zeilinger and Jones's Algorithms 1 to 4, step by step. Without acceleration, beta is 0.
#pragma once

#include "pgm/messages.hpp"
#include "pgm/metrics.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {

template <class Runner>
void measure(const Runner& run, const Args& args, Index step) {
  if (args.batch.schedule.records(step)) {
    // e = x - x*, and the gap, expanded about x* with H e
    run.each_by_crew(args.shape.nodes, args.largest_block, TakeError{});
    run.products(args.point, Keep{.to = args.stacked, .with_linear = false});
    run.each(args.shape.nodes, ShareGap{});
  }
  run.each(1, Tally{step});
}

/// `run.products(v, phase)` multiplies each H_i by its stack of v and hands the result to the phase.
template <bool polytopes = true, class Runner>
void drive(const Runner& run, const Args& args, Index from, Index to) {
  const Index nodes = args.shape.nodes, block = args.largest_block;
  if (from == 0) {
    // x = y = xq = xp = clip(0)
    run.each(nodes, Start<polytopes>{});
    // gq_i = grad f_i(x)
    run.products(args.x, Keep{.to = args.sent_gradient, .with_linear = true});
    measure(run, args, 0);
  }
  for (Index k = from; k < to; ++k) {
    const Now now{k, args.measures(k)};
    if (args.quantized) {
      // xq = Q(x; xq, c_alpha kappa^k), xp = clip(xq), yp = xp + beta (xp - xp_old)
      run.each_by_crew(nodes, block, SendVariables<polytopes>{now});
      // gq_i = Q(grad f_i(yp); gq_i, c_beta kappa^k)
      run.products(args.point, SendGradient{now});
      // grad f_i(y), against which the error of gq_i is measured
      if (now.measured) run.products(args.y, Keep{.to = args.stacked, .with_linear = true});
    } else {
      // gq_i = grad f_i(y)
      run.products(args.y, Keep{.to = args.sent_gradient, .with_linear = true});
    }
    if (args.noisy) {
      // e = error_size kappa^k d / |d|
      run.each(nodes, Aim{k});
      run.each(1, MeasureDirection{});
    }
    // x = prox(y - tau (sum_i gq_i + l2 y + e)), y = x + beta (x - x_old)
    run.each_by_crew(nodes, block, Update<polytopes>{now});
    if (now.measured) measure(run, args, k + 1);
  }
}

}  // namespace pgm_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
