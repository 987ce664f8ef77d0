// Host memory for what kernels read.
#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <new>

#include "math/target.hpp"

namespace fewbits::kernels {

constexpr Index kHugePage = Index{1} << 21;

/// Aligned to a cache line, and on huge pages if it fills one. Release it with std::free.
inline void* allocate_aligned(Index bytes) {
  void* memory = nullptr;
  if (posix_memalign(&memory, bytes >= kHugePage ? kHugePage : 64, bytes) != 0) throw std::bad_alloc();
  if (bytes >= kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);  // a hint, which may be declined
  return memory;
}

}  // namespace fewbits::kernels
