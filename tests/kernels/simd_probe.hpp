// Calls into the code of each instruction set.
#pragma once

#include "batch.hpp"
#include "math/philox.hpp"

namespace fewbits::kernels {

struct Probes {
  const char* target;
  /// Fills `out` with the uniforms of a vector of `count` entries, a multiple of 32.
  void (*draw)(const Stream& stream, Index trial, Index count, double* out);
  void (*multiply)(const Product& product, bool sparse);
};

/// Weak, since a build need not have all three.
[[gnu::weak]] extern const Probes probes_portable, probes_avx2, probes_avx512;

}  // namespace fewbits::kernels
