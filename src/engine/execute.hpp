// The commands, with what the public functions leave out: a given back end, and MPI.
#pragma once

#include "engine/backend.hpp"
#include "engine/ranks.hpp"

namespace fewbits {

/// `run`, or `verify` if `audit`. With ranks, only rank 0 gets the results.
Results execute(const Experiment& experiment, const Options& options, const Backend& backend, bool audit,
                Ranks* ranks = nullptr);
/// Compares and times the back ends. The first must be `reference`, which runs only `reference_trials` of the trials.
Value bench(const Experiment& experiment, const Options& options, const std::vector<Backend>& backends,
            Index reference_trials);
/// Runs every family's checkups on cpu and on the GPU, with these changes to their keys. "result" is "healthy",
/// "differs", "failed" or "no GPU".
Value doctor(const Options& options, const std::vector<std::string>& assignments);

}  // namespace fewbits
