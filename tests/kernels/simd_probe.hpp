// Draws from each instruction set's Philox.
#pragma once

#include "math/philox.hpp"

namespace fewbits::kernels {

/// Fills `out` with the uniforms of a vector of `count` entries, a multiple of 32.
using Probe = void(const Stream& stream, Index trial, Index count, double* out);
Probe probe_portable, probe_avx2, probe_avx512;

}  // namespace fewbits::kernels
