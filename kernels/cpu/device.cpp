// The `cpu` back end: host memory, and the choice of instruction set at run time.
#include "device.hpp"

#include <algorithm>
#include <cstring>
#include <new>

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

CpuKernel* find_kernel(std::string_view name, [[maybe_unused]] Index lanes) {
#ifdef __x86_64__
#define FEWBITS_FIND(family) \
  if (name == #family) return lanes == 8 ? avx512::advance_##family : lanes == 4 ? avx2::advance_##family : portable::advance_##family;
#else
#define FEWBITS_FIND(family) \
  if (name == #family) return portable::advance_##family;
#endif
  FEWBITS_FAMILIES(FEWBITS_FIND)
  throw std::logic_error("no kernels for " + std::string(name));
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

  std::shared_ptr<void> allocate(Index bytes) override {
    constexpr std::align_val_t kAlignment{64};
    return {::operator new(bytes, kAlignment), [](void* memory) { ::operator delete(memory, kAlignment); }};
  }
  void upload(void* to, const void* from, Index bytes) override { std::memcpy(to, from, bytes); }
  void download(void* to, const void* from, Index bytes) override { std::memcpy(to, from, bytes); }
  void fill(void* to, Index count, std::uint64_t word) override {
    auto* words = static_cast<std::uint64_t*>(to);
#pragma omp parallel for num_threads(threads_) if (count > 100000)
    for (Index i = 0; i < count; ++i) words[i] = word;
  }

  void advance(std::string_view family, const void* args, Index from, Index to) override {
    find_kernel(family, lanes())(args, from, to, threads_);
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
};

}  // namespace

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

std::unique_ptr<Device> make_cpu_device(int threads, std::string_view target) {
  if (target.empty()) target = cpu_supports("avx512") ? "avx512" : cpu_supports("avx2") ? "avx2" : "portable";
  if (!cpu_supports(target)) {
    throw MachineError("this processor cannot run '" + std::string(target) +
                       "' kernels; unset FEWBITS_SIMD, or set it to avx512, avx2 or portable");
  }
  return std::make_unique<CpuDevice>(threads, target);
}

}  // namespace fewbits::kernels
