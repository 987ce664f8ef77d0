// From the tallies of a run to its results: in memory, and as the CSV files, report.html and summary.json.
#pragma once

#include "engine/store.hpp"
#include "fewbits/fewbits.hpp"

namespace fewbits {

constexpr int kResultsFormat = 1;

Results publish(const Store& store, const Options& options);

/// The cases and verdicts that a summary lists, without curves.
Results results_of(const Value& summary);

}  // namespace fewbits
