// The `cpu` back end: host memory, and the choice of instruction set at run time.
#include "device.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "cpu/pages.hpp"
#include "families.hpp"
#include "fewbits/error.hpp"

namespace fewbits::kernels {

using CpuKernel = void(const void* args, Index from, Index to, int threads);

#define FEWBITS_DECLARE(family) CpuKernel advance_##family;
namespace portable {
FEWBITS_FAMILIES(FEWBITS_DECLARE)
}
namespace avx2 {
FEWBITS_FAMILIES(FEWBITS_DECLARE)
}
namespace avx512 {
FEWBITS_FAMILIES(FEWBITS_DECLARE)
}

namespace {

bool cpu_supports(std::string_view target) {
#ifdef __x86_64__
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
  if (target == "avx2") return avx2;
  if (target == "avx512") {
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  }
#endif
  return target == "portable";
}

constexpr bool is_built(std::string_view target) {
  return std::string_view(FEWBITS_CPU_TARGETS).find(target) != std::string_view::npos;
}

CpuKernel* find_kernel(std::string_view name, std::string_view target) {
#define FEWBITS_FIND_IN(isa, family)                                     \
  if constexpr (is_built(#isa)) {                                        \
    if (name == #family && target == #isa) return isa::advance_##family; \
  }
#define FEWBITS_FIND(family) \
  FEWBITS_FIND_IN(portable, family) FEWBITS_FIND_IN(avx2, family) FEWBITS_FIND_IN(avx512, family)
  FEWBITS_FAMILIES(FEWBITS_FIND)
  throw std::logic_error("no kernels for " + std::string(name));
}

constexpr Index kStagger = 576, kLongestStagger = 65536;  // so that arrays do not start in the same cache sets

std::shared_ptr<void> shared_block(Index bytes) {
  return {allocate_aligned(bytes), [bytes](void* memory) { release_aligned(memory, bytes); }};
}

class CpuDevice final : public Device {
 public:
  CpuDevice(int threads, std::string_view target) : threads_(threads), target_(target) {}

  std::string description() const override {
    return target_ + ", " + std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads");
  }
  bool is_host() const override { return true; }
  Index lanes() const override { return target_ == "avx512" ? 8 : target_ == "avx2" ? 4 : 1; }
  Index workers() const override { return threads_; }
  double free_memory() const override { return kInfinity; }

  /// Arrays are cut from blocks of huge pages, which spares the kernels most of their misses in the page tables.
  std::shared_ptr<void> allocate(Index bytes) override {
    if (kExactAllocations) return shared_block(bytes);
    const Index size = round_up(bytes, 64) + kStagger;
    std::shared_ptr<void> block = block_.lock();
    if (!block || size > block_bytes_ - used_) {
      block_bytes_ = round_up(size + kLongestStagger, kHugePage);
      block_ = block = shared_block(block_bytes_);
      used_ = (used_ + kStagger) % kLongestStagger;
    }
    return {block, static_cast<char*>(block.get()) + std::exchange(used_, used_ + size)};
  }
  void upload(void* to, const void* from, Index bytes) override { std::memcpy(to, from, bytes); }
  void download(void* to, const void* from, Index bytes) override { std::memcpy(to, from, bytes); }
  void fill(void* to, Index count, std::uint64_t word) override {
    auto* words = static_cast<std::uint64_t*>(to);
#pragma omp parallel for num_threads(threads_) if (count > 100000)
    for (Index i = 0; i < count; ++i) words[i] = word;
  }

  void advance(std::string_view family, const void* args, Index from, Index to) override {
    find_kernel(family, target_)(args, from, to, threads_);
  }

  void reduce(const double* records, Index trials, std::int32_t times, std::span<Moments> cells) override {
    const Index count = std::ssize(cells);
#pragma omp parallel for num_threads(threads_) if (count * trials > 10000)
    for (Index cell = 0; cell < count; ++cell) {
      Moments part;
      for (Index i = 0; i < trials; ++i) part.add(records[cell * trials + i]);
      cells[cell].merge(part, times);
    }
  }

 private:
  int threads_;
  std::string target_;
  std::weak_ptr<void> block_;  // the newest, which has room after `used_` bytes
  Index block_bytes_ = 0, used_ = 0;
};

}  // namespace

std::vector<std::string_view> usable_cpu_targets() {
  std::vector<std::string_view> targets{"portable", "avx2", "avx512"};
  std::erase_if(targets, [](std::string_view target) { return !is_built(target) || !cpu_supports(target); });
  return targets;
}

std::unique_ptr<Device> make_cpu_device(int threads, std::string_view target) {
  if (target.empty()) target = cpu_supports("avx512") ? "avx512" : cpu_supports("avx2") ? "avx2" : "portable";
  if (!cpu_supports(target)) {
    throw MachineError("this processor cannot run '" + std::string(target) +
                       "' kernels; unset FEWBITS_SIMD, or set it to avx512, avx2 or portable");
  }
  if (!is_built(target)) {
    throw MachineError("this build has only the demo's " FEWBITS_CPU_TARGETS " kernels; `make build` adds those for " +
                       std::string(target));
  }
  return std::make_unique<CpuDevice>(threads, target);
}

std::unique_ptr<Device> make_reference_device() { return std::make_unique<CpuDevice>(1, "portable"); }

}  // namespace fewbits::kernels
