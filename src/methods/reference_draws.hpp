// The kernels' random streams, one draw after another, for the reference back ends.
#pragma once

#include "math/philox.hpp"
#include "problems/linear_algebra.hpp"

namespace fewbits {

/// The draws of a vector whose entries are a kernel's lanes.
Vector spread_uniforms(const kernels::Stream& stream, Index trial, Index size);
/// Four consecutive entries from each block, for kernels whose lanes are trials.
Vector packed_draws(const kernels::Stream& stream, Index trial, Index first_block, Index size, bool normal = false);

}  // namespace fewbits
