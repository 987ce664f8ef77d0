// The instances of a plan's problem: the first, and under `resample` one for each trial.
#pragma once

#include <map>

#include "engine/job.hpp"

namespace fewbits {

class Instances {
 public:
  /// Draws the first.
  Instances(const Plan& plan, const Options& options);

  const std::shared_ptr<const Problem>& first() const { return kept_.at(0); }
  /// Gives each trial of the job a setup on its own instance, and returns those instances.
  std::vector<std::shared_ptr<const Problem>> draw(const ReadyCase& ready, Job& job);

  void keep_only_first() { kept_.erase(std::next(kept_.begin()), kept_.end()); }

 private:
  const Plan& plan_;
  std::map<Index, std::shared_ptr<const Problem>> kept_;  // those that the next case can use again
};

}  // namespace fewbits
