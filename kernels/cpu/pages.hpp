// Host memory for what kernels read.
#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <new>

#include "math/target.hpp"

namespace fewbits::kernels {

constexpr Index kHugePage = Index{1} << 21;

#ifdef __SANITIZE_ADDRESS__
constexpr bool kExactAllocations = true;  // so that the sanitizer sees where each array ends
#else
constexpr bool kExactAllocations = false;
#endif

/// Such blocks go straight to the system and back, since aligned blocks of this size would fragment the heap.
constexpr bool takes_huge_pages(Index bytes) { return !kExactAllocations && bytes >= kHugePage; }

inline void* map_huge_pages(Index bytes) {
  void* memory = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<std::intptr_t>(memory);
  const Index before = round_up(address, kHugePage) - address;
  char* start = static_cast<char*>(memory) + before;
  if (before > 0) munmap(memory, before);
  munmap(start + bytes, kHugePage - before);
  return start;
}

/// Aligned to a cache line, and on huge pages if it fills one.
inline void* allocate_aligned(Index bytes) {
  void* memory = nullptr;
  if (takes_huge_pages(bytes)) {
    memory = map_huge_pages(round_up(bytes, kHugePage));
    madvise(memory, bytes, MADV_HUGEPAGE);  // a hint, which may be declined
  } else if (posix_memalign(&memory, 64, bytes) != 0) {
    throw std::bad_alloc();
  }
  return memory;
}

inline void release_aligned(void* memory, Index bytes) {
  if (takes_huge_pages(bytes)) {
    munmap(memory, round_up(bytes, kHugePage));
  } else {
    std::free(memory);
  }
}

}  // namespace fewbits::kernels
