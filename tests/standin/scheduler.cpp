// The stand-in's threads. TSan does not instrument this file, so it sees only the kernels' own accesses.
#include <sanitizer/common_interface_defs.h>
#include <sanitizer/tsan_interface.h>
#include <ucontext.h>

#include <cstdint>
#include <vector>

#include "cuda_runtime.h"

namespace standin {
namespace {

#ifdef STANDIN_TSAN
constexpr bool kTsan = true;
#else
constexpr bool kTsan = false;
#endif
#ifdef STANDIN_ASAN
constexpr bool kAsan = true;
#else
constexpr bool kAsan = false;
#endif
constexpr unsigned kMostThreads = 1024;
constexpr std::size_t kStackBytes = 1 << 17, kSharedDoubles = 48 * 1024 / 8, kSharedMargin = 64;
constexpr std::uint64_t kPoison = ~std::uint64_t{0};

struct Fiber {
  ucontext_t context;
  const void* stack;
  std::size_t stack_bytes;
  void* identity;  // TSan's
  unsigned thread;
  bool waiting;
};

/// Consecutive blocks take turns with two of these, so that TSan sees no order between them.
struct Multiprocessor {
  Fiber fibers[kMostThreads];
  std::uint64_t shared[kSharedDoubles + kSharedMargin];
  char barrier_marks[2], block_marks[2];
};

Multiprocessor multiprocessors[2];
Fiber host;
char launch_mark, end_mark;

struct {
  const std::function<void()>* body;
  Position position;
  Multiprocessor* multiprocessor;
  Fiber* fiber;
  unsigned order[kMostThreads], started, generation, turn;
} now;

void signal([[maybe_unused]] void* mark) {
  if constexpr (kTsan) __tsan_release(mark);
}
void observe([[maybe_unused]] void* mark) {
  if constexpr (kTsan) __tsan_acquire(mark);
}

void switch_to(Fiber& from, Fiber& to) {
  [[maybe_unused]] void* frames = nullptr;
  if constexpr (kAsan) __sanitizer_start_switch_fiber(&frames, to.stack, to.stack_bytes);
  if constexpr (kTsan) __tsan_switch_to_fiber(to.identity, __tsan_switch_to_fiber_no_sync);
  swapcontext(&from.context, &to.context);
  if constexpr (kAsan) __sanitizer_finish_switch_fiber(frames, nullptr, nullptr);
}

/// A fiber takes one unstarted thread after another, until one of them stops at a barrier.
void fiber_main() {
  if constexpr (kAsan) __sanitizer_finish_switch_fiber(nullptr, &host.stack, &host.stack_bytes);
  for (Fiber& self = *now.fiber;; switch_to(self, host)) {
    do {
      now.position.thread.x = self.thread = now.order[now.started++];
      observe(&launch_mark);
      observe(&now.multiprocessor->block_marks[1 - now.turn]);  // the last block here is done with the shared memory
      (*now.body)();
      signal(&now.multiprocessor->block_marks[now.turn]);
      signal(&end_mark);
    } while (!kTsan && now.started < now.position.block_size.x);
  }
}

void resume(Fiber& fiber) {
  if (fiber.stack == nullptr) {
    getcontext(&fiber.context);
    fiber.stack = fiber.context.uc_stack.ss_sp = new char[kStackBytes];
    fiber.stack_bytes = fiber.context.uc_stack.ss_size = kStackBytes;
    makecontext(&fiber.context, fiber_main, 0);
    if constexpr (kTsan) fiber.identity = __tsan_create_fiber(0);
  }
  fiber.waiting = false;
  now.position.thread.x = fiber.thread;
  now.fiber = &fiber;
  switch_to(host, fiber);
}

/// Without the standard library's, whose instrumented copy the linker might choose.
template <class T>
void shuffle(T* items, unsigned count) {
  static std::uint64_t state = 1;
  for (unsigned i = count; i > 1; --i) {
    state = state * 6364136223846793005 + 1442695040888963407;
    const unsigned other = (state >> 33) % i;
    const T moved = items[i - 1];
    items[i - 1] = items[other];
    items[other] = moved;
  }
}

void run_block(std::size_t shared_doubles) {
  const unsigned size = now.position.block_size.x;
  volatile std::uint64_t* shared = now.multiprocessor->shared;
  for (std::size_t i = 0; i < shared_doubles + kSharedMargin; ++i) shared[i] = kPoison;
  for (unsigned i = 0; i < size; ++i) now.order[i] = i;
  shuffle(now.order, size);
  Fiber* waiting[kMostThreads];
  unsigned count = 0;
  now.started = 0;
  for (Fiber* fiber = now.multiprocessor->fibers; now.started < size; ++fiber) {
    resume(*fiber);
    if (fiber->waiting) waiting[count++] = fiber;
  }
  while (count > 0) {
    if (count < size) raise_fault(cudaErrorLaunchFailure);
    ++now.generation;
    shuffle(waiting, count);
    const unsigned before = count;
    count = 0;
    for (unsigned i = 0; i < before; ++i) {
      resume(*waiting[i]);
      if (waiting[i]->waiting) waiting[count++] = waiting[i];
    }
  }
  for (std::size_t i = 0; i < kSharedMargin; ++i) {
    if (shared[shared_doubles + i] != kPoison) raise_fault(cudaErrorLaunchFailure);
  }
}

}  // namespace

Position position() { return now.position; }

cudaError_t run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  const dim3 grid = config.gridDim, block = config.blockDim;
  if (grid.x == 0 || grid.x > 0x7FFFFFFF || block.x == 0 || block.x > kMostThreads)
    return cudaErrorInvalidConfiguration;
  if (grid.y != 1 || grid.z != 1 || block.y != 1 || block.z != 1)
    return cudaErrorInvalidConfiguration;  // stricter than CUDA
  if (config.dynamicSmemBytes > 8 * kSharedDoubles) return cudaErrorInvalidValue;
  ++counts().launches;
  std::vector<unsigned> blocks(grid.x);
  for (unsigned i = 0; i < grid.x; ++i) blocks[i] = i;
  shuffle(blocks.data(), grid.x);
  now.body = &thread;
  now.position.block_size = block;
  if constexpr (kTsan) host.identity = __tsan_get_current_fiber();
  as_device([&] {
    signal(&launch_mark);
    for (unsigned i = 0; i < grid.x; ++i) {
      now.position.block.x = blocks[i];
      now.multiprocessor = &multiprocessors[i % 2];
      now.turn = i / 2 % 2;
      run_block(config.dynamicSmemBytes / 8);
    }
    observe(&end_mark);
  });
  return cudaSuccess;
}

}  // namespace standin

// NOLINTNEXTLINE(bugprone-reserved-identifier)
void __syncthreads() {
  using standin::now;
  standin::Fiber& self = *now.fiber;
  char* mark = &now.multiprocessor->barrier_marks[now.generation % 2];
  standin::signal(mark);
  self.waiting = true;
  standin::switch_to(self, standin::host);
  standin::observe(mark);
}

double* shared_memory() { return reinterpret_cast<double*>(standin::now.multiprocessor->shared); }
