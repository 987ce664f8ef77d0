// Migrating the tallies of checkpoint format 1, whose bounds were all of the form metric <= limit.
#pragma once

#include "engine/record_file.hpp"
#include "verify/tally.hpp"

namespace fewbits {

/// Completes a bound from its header and its blocks for the steps. The tally must hold its metrics.
void read_format_1_steps(RecordReader& reader, const Value& header, const Tally& tally, BoundTally& bound);

}  // namespace fewbits
