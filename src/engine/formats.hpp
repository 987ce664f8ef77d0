// The files of a checkpoint, to and from the structs that they hold. Reading migrates every earlier format.
#pragma once

#include "experiment/run.hpp"
#include "support/files.hpp"
#include "verify/tally.hpp"

namespace fewbits {

/// What each round of a case's pilots found: the largest value of each metric.
using PilotRounds = std::vector<std::vector<double>>;

Run read_run(const Path& path);
void write_run(const Path& path, const Run& run);
PilotRounds read_pilots(const Path& path);
void write_pilots(const Path& path, const PilotRounds& rounds);
Tally read_tally(const Path& path);
void write_tally(const Path& path, const Tally& tally);

}  // namespace fewbits
