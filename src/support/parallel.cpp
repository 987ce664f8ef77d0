#include "support/parallel.hpp"

#include <omp.h>

#include <exception>
#include <mutex>
#include <utility>

#include "fewbits/error.hpp"

namespace fewbits {
namespace {

thread_local int scope_threads = 1;
thread_local const std::atomic<bool>* scope_stop = nullptr;

}  // namespace

ParallelScope::ParallelScope(int threads, const std::atomic<bool>* stop)
    : threads_before_(std::exchange(scope_threads, threads)), stop_before_(std::exchange(scope_stop, stop)) {}

ParallelScope::~ParallelScope() {
  scope_threads = threads_before_;
  scope_stop = stop_before_;
}

int default_threads() { return omp_get_max_threads(); }

bool stop_requested() { return scope_stop != nullptr && *scope_stop; }

void poll_stop() {
  if (stop_requested()) throw Interrupted("interrupted");
}

void parallel_for(Index count, const std::function<void(Index)>& body, bool worthwhile) {
  const int threads = scope_threads;
  if (threads == 1 || count < 2 || !worthwhile) {
    for (Index i = 0; i < count; ++i) {
      poll_stop();
      body(i);
    }
    return;
  }
  const std::atomic<bool>* stop = scope_stop;
  std::atomic<Index> failed = count;
  std::exception_ptr error;
  std::mutex mutex;
#pragma omp parallel for num_threads(threads) schedule(dynamic, 1 + count / (16 * Index{threads}))
  for (Index i = 0; i < count; ++i) {
    if (i > failed) continue;
    try {
      const ParallelScope nested(1, stop);
      poll_stop();
      body(i);
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (i < failed) {
        failed = i;
        error = std::current_exception();
      }
    }
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace fewbits
