// McGlohon and Patterson's Algorithms 1 and 2, step by step. In epoch s, r = kappa^((s + 1)/2).
#pragma once

#include "svrg/epoch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// grad F(xt) and the metrics of xt, at the steps that need either.
template <class Runner>
void evaluate(const Runner& run, const Args& args, Index step) {
  if (args.pilot || !(args.batch.schedule.records(step) || args.measures_gamma(step))) return;
  run(TakeError{});
  run.products(args.error, Evaluate{step});
}

/// `run.products(v, phase)` multiplies each H_i by its stack of v and hands the stacked result to the phase.
template <class Runner>
void drive(const Runner& run, const Args& args, Index from, Index to) {
  if (from == 0) {
    // xt = clip(0)
    run(Start{});
    evaluate(run, args, 0);
  }
  for (Index epoch = from; epoch < to; ++epoch) {
    // xq = Q(xt; xq, c_a r)
    run(SendSnapshot{epoch});
    // gq_i = Q(grad f_i(xq); gq_i, c_b r), h = the mean of the gq_i, x = xt
    run.products(args.sent_snapshot, SendGradients{epoch});
    // T times, for a node l at random:
    //   z = Q(l's stack of x; xq, c_c r)
    //   g = Q(grad f_l(z); gq_l, c_d r)
    //   x = prox(x - eta (g - gq_l + h + the injected error))
    run.inner_steps(epoch);
    // xt = the mean of the T new values of x
    run(Average{epoch});
    evaluate(run, args, epoch + 1);
  }
}

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
