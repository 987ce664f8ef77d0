// The matrix product of the CPU back end. A BLAS would be as fast, but would not fix the order of its sums.
#pragma once

#include "batch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// Memory that will be needed next.
struct Upcoming {
  const void* start = nullptr;
  Index bytes = 0;
};

/// Prefetches `upcoming` bit by bit while the multipliers work, which hides its way from the outer caches.
void multiply(const Product& product, Upcoming upcoming = {});

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
