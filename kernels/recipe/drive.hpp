// A recipe, step by step.
#pragma once

#include "recipe/execute.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

/// `run(now, stage)` takes one pass: on the nodes, and then its sums, if the level is odd.
template <class Run>
void drive(const Run& run, const Args& args, Index from, Index to) {
  const auto perform = [&](Program program, Index k) {
    for (Index i = 0; i < args.stage_count[program]; ++i) run(Moment{program, k}, args.stages[program][i]);
  };
  if (from == 0) {
    for (const Program program : {kPrepare, kStart, kEvenRecord}) perform(program, 0);
  }
  for (Index k = from; k < to; ++k) {
    perform(k % 2 == 0 ? kEvenStep : kOddStep, k);
    if (args.batch.schedule.records(k + 1)) perform(k % 2 == 0 ? kOddRecord : kEvenRecord, k + 1);
  }
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
