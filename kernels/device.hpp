// What the engine needs from the hardware that runs kernels.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "math/moments.hpp"

namespace fewbits::kernels {

class Device {
 public:
  virtual ~Device() = default;

  virtual std::string description() const = 0;
  /// Named facts for a bug report.
  virtual std::vector<std::pair<std::string, std::string>> details() const { return {}; }
  /// True when kernels read host memory, so that constant data needs no copy.
  virtual bool is_host() const = 0;
  /// How many trials one instruction serves: the vector width, or a warp.
  virtual Index lanes() const = 0;
  /// Host threads, or the blocks that a GPU holds at once.
  virtual Index workers() const = 0;
  /// Free device memory in bytes. Not asked of the host.
  virtual double free_memory() const = 0;
  /// The most that this process should take, where other ranks use the same GPU.
  virtual double fair_memory() const { return kInfinity; }

  /// Memory aligned to 64 bytes, with undefined contents. Throws std::bad_alloc.
  virtual std::shared_ptr<void> allocate(Index bytes) = 0;
  virtual void upload(void* to, const void* from, Index bytes) = 0;
  virtual void download(void* to, const void* from, Index bytes) = 0;
  /// Sets `count` 64-bit words.
  virtual void fill(void* to, Index count, std::uint64_t word) = 0;

  /// The most steps that one call of `advance` should take.
  virtual Index most_steps() const { return INT64_MAX; }
  /// Takes a family's batch from step `from` to step `to`, and waits. From step 0, it first sets and records the start.
  virtual void advance(std::string_view family, const void* args, Index from, Index to) = 0;
  /// Merges records[cell][0..trials) into cells[cell], each value `times` over.
  virtual void reduce(const double* records, Index trials, std::int32_t times, std::span<Moments> cells) = 0;
};

/// `target` is "avx512", "avx2", "portable", or empty for the widest that the processor has.
std::unique_ptr<Device> make_cpu_device(int threads, std::string_view target = {});
/// Host memory and sums, for a back end that runs no kernels and so needs none built.
std::unique_ptr<Device> make_reference_device();
/// The targets that this build has and this processor can run.
std::vector<std::string_view> usable_cpu_targets();

struct CudaOptions {
  int ordinal = 0;  // taken modulo the number of GPUs
  bool blas = false;
  int ranks = 1;  // on this machine, which take its GPUs in turn
};

/// The one symbol that the CUDA module exports. Throws MachineError when no GPU works.
extern "C" __attribute__((visibility("default"))) void fewbits_make_cuda_device(const CudaOptions& options,
                                                                                std::unique_ptr<Device>& device);

}  // namespace fewbits::kernels
