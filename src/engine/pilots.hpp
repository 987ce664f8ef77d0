// Settling the "auto" values of cases on the first instance, without running a pilot twice.
#pragma once

#include "engine/runner.hpp"

namespace fewbits {

/// For a case that need not be in the plan. Nothing is remembered.
ReadyCase settle(const Runner& runner, const PlannedCase& planned);

class Pilots {
 public:
  /// Their findings and checkpoints go to `pending`, and it goes on from what is there.
  explicit Pilots(const Runner& runner, Store pending = Store());

  /// Takes over the findings of an earlier run of the same plan.
  void recall(const Store& store);
  /// Settles and checks every case of the plan, so that a slip in the last is found before the first has run.
  std::vector<ReadyCase> prepare();
  /// Saves the findings there, and removes the pending folder.
  void move_to(const Store& store) const;

 private:
  const Runner& runner_;
  Store pending_;
  std::vector<PilotRounds> found_;  // for each case
};

}  // namespace fewbits
