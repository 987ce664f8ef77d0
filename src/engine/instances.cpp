#include "engine/instances.hpp"

#include "engine/pilot_trials.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"

namespace fewbits {

Instances::Instances(const Plan& plan, const Options& options) : plan_(plan) {
  const ProgressScope progress(options.on_progress);
  report_progress("setting up the problem", 0);
  kept_[0] = plan.source.draw({plan.seed, 0});
}

std::vector<std::shared_ptr<const Problem>> Instances::draw(const ReadyCase& ready, Job& job) {
  constexpr double kKeptBytes = 0x1p28;
  std::vector<std::shared_ptr<const Problem>> problems(job.batch.count);
  job.setups.resize(job.batch.count);
  const Pilot pilot = [&](const std::shared_ptr<const Setup>& setup, Index trials) {
    return run_pilot(plan_, {ready.planned, setup}, trials);
  };
  parallel_for(job.batch.count, [&](Index i) {
    const Index trial = job.batch.trial(i);
    try {
      problems[i] = kept_.contains(trial) ? kept_.at(trial) : plan_.source.draw({plan_.seed, trial});
      job.setups[i] = trial == 0 ? ready.setup : ready.planned.method->configure(problems[i], pilot);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} (on the instance of trial {})", error.what(), trial));
    }
  });
  for (Index i = 0; i < job.batch.count && plan_.cases.size() > 1; ++i) {
    if (static_cast<double>(kept_.size()) * problems[i]->bytes() < kKeptBytes) kept_[job.batch.trial(i)] = problems[i];
  }
  return problems;
}

}  // namespace fewbits
