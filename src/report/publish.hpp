// From the tallies of a run to its results: in memory, and as the CSV files, report.html and summary.json.
#pragma once

#include "experiment/run.hpp"
#include "fewbits/fewbits.hpp"
#include "verify/tally.hpp"

namespace fewbits {

struct FinishedCase {
  Tally tally;
  /// If the run keeps its trials: the records of the next one, as [row][metric].
  std::function<std::span<const double>()> next_trial{};
};

/// It asks for the cases one at a time, so that only one is in memory.
Results publish(const Run& run, const std::function<FinishedCase(Index number)>& finished, const Options& options);

}  // namespace fewbits
