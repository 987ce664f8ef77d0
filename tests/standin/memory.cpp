// The stand-in's device: its memory, faults and counts.
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>

#include "cuda_runtime.h"

namespace standin {
namespace {

constexpr std::size_t kReserved = std::size_t{1} << 31, kMargin = 512;
constexpr char kPoison = '\xFF';  // NaN as a double, and -1 as an index

struct State {
  char* base =
      static_cast<char*>(mmap(nullptr, kReserved, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  std::map<char*, std::size_t> live;
  std::size_t capacity = std::size_t{1} << 30, used = 0;
  cudaError_t fault = cudaSuccess;
  Counts counts;

  std::size_t top() const { return live.empty() ? 0 : live.rbegin()->first + live.rbegin()->second + kMargin - base; }
};

State& state() {
  static State one;
  return one;
}

void unlocked(const std::function<void()>& work) {
  const std::size_t bytes = state().top();
  mprotect(state().base, bytes, PROT_READ | PROT_WRITE);
  work();
  mprotect(state().base, bytes, PROT_NONE);
}

__attribute__((no_sanitize("address", "thread"))) bool margin_is_intact(const char* margin) {
  char all = kPoison;
  for (std::size_t i = 0; i < kMargin; ++i) all = static_cast<char>(all & margin[i]);
  return all == kPoison;
}

}  // namespace

Counts& counts() { return state().counts; }

void reset(std::size_t memory) {
  state().counts = {};
  state().fault = cudaSuccess;
  state().capacity = memory;
}

void raise_fault(cudaError_t fault) { state().fault = fault; }

bool is_device_range(const void* start, std::size_t bytes) {
  char* address = static_cast<char*>(const_cast<void*>(start));
  auto after = state().live.upper_bound(address);
  if (after == state().live.begin()) return false;
  --after;
  return address + bytes <= after->first + after->second;
}

void as_device(const std::function<void()>& work) {
  unlocked([&] {
    work();
    for (const auto& [start, bytes] : state().live) {
      if (!margin_is_intact(start - kMargin) || !margin_is_intact(start + bytes)) raise_fault(cudaErrorIllegalAddress);
    }
  });
}

}  // namespace standin

using standin::state;

const char* cudaGetErrorString(cudaError_t error) {
  return std::array{"no error",
                    "invalid argument",
                    "out of memory",
                    "invalid configuration",
                    "a write outside an allocation",
                    "a barrier that not all threads of the block reach, or an overrun of shared memory"}
      .at(error);
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 1;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) { return device == 0 ? cudaSuccess : cudaErrorInvalidValue; }

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  *properties = {"stand-in", 32, 1};
  return cudaSetDevice(device);
}

cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total) {
  *total = state().capacity;
  *available = state().capacity - state().used;
  return state().fault;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  using standin::kMargin;
  const std::size_t offset = (state().top() + 255) / 256 * 256 + kMargin;
  if (bytes > state().capacity - state().used || offset + bytes + kMargin > standin::kReserved)
    return cudaErrorMemoryAllocation;
  char* start = state().base + offset;
  state().live[start] = bytes;
  state().used += bytes;
  ASAN_UNPOISON_MEMORY_REGION(start - kMargin, bytes + 2 * kMargin);
  standin::unlocked([&] { std::memset(start - kMargin, standin::kPoison, bytes + 2 * kMargin); });
  ASAN_POISON_MEMORY_REGION(start - kMargin, kMargin);
  ASAN_POISON_MEMORY_REGION(start + bytes, kMargin);
  *memory = start;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const auto found = state().live.find(static_cast<char*>(memory));
  if (found == state().live.end()) return cudaErrorInvalidValue;
  ASAN_POISON_MEMORY_REGION(memory, found->second);
  state().used -= found->second;
  state().live.erase(found);
  return cudaSuccess;
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  const bool up = kind == cudaMemcpyHostToDevice;
  if (!standin::is_device_range(up ? to : from, bytes) || standin::is_device_range(up ? from : to, 1))
    return cudaErrorInvalidValue;
  ++state().counts.copies;
  standin::unlocked([&] { std::memcpy(to, from, bytes); });
  return state().fault;
}

cudaError_t cudaDeviceSynchronize() {
  ++state().counts.synchronizations;
  return state().fault;
}
