// The matrix product of the CPU back end. A BLAS would be as fast, but would not fix the order of its sums.
#pragma once

#include "batch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// The rows of B whose panel fits in the first-level cache. A product with more is taken in layers.
constexpr Index kDepth = 96;

/// Memory that will be needed next.
struct Upcoming {
  const void* start = nullptr;
  Index bytes = 0;
};

/// Prefetches `upcoming` bit by bit while the multipliers work, which hides its way from the outer caches.
void multiply(const Product& product, Upcoming upcoming = {});
/// The same result, sooner if many entries of A are 0. One of A's strides is 1, and A may be read 7 entries past its
/// end.
void multiply_sparse(const Product& product);

/// Cuts `total` into nearly equal parts of at most `most`, since a thin last part would starve the multipliers.
template <class F>
void evenly(Index total, Index most, F part) {
  const auto parts = static_cast<unsigned>(ceil_div(total, most));
  if (parts == 0) return;
  const Index size = static_cast<unsigned>(total) / parts, longer = total - size * parts;
  for (Index i = 0, at = 0; i < parts; ++i) {
    const Index count = size + (i < longer ? 1 : 0);
    part(at, count);
    at += count;
  }
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
