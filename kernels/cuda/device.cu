// The `cuda` back end: device memory, the families' kernels, and the reduction across trials.
#include <thrust/execution_policy.h>
#include <thrust/fill.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <vector>

#include "cuda/launch.cuh"
#include "device.hpp"
#include "families.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

#define FEWBITS_DECLARE(family) void advance_##family(const void* args, Index from, Index to, const Gpu& gpu);
FEWBITS_FAMILIES(FEWBITS_DECLARE)

/// Part p of a cell takes every `parts`-th trial from p on, so neighbouring threads read neighbouring trials.
/// The sums stay in memory, since they are indexed by exponent and would spill from registers.
struct SumPart {
  const double* records;
  Moments* sums;
  Index trials, parts;

  FEWBITS_HD void operator()(Index i) const {
    const double* values = records + i / parts * trials;
    sums[i] = {};
    for (Index trial = i % parts; trial < trials; trial += parts) sums[i].add(values[trial]);
  }
};

struct MergeParts {
  const Moments* sums;
  Moments* merged;
  Index parts;

  FEWBITS_HD void operator()(Index cell) const {
    merged[cell] = {};
    for (Index part = 0; part < parts; ++part) merged[cell].merge(sums[cell * parts + part]);
  }
};

/// Runs a Thrust algorithm, whose failures are the machine's.
template <class F>
void with_thrust(const char* what, F call) {
  try {
    library_launch(call);
  } catch (const std::exception& error) {
    throw MachineError(std::string("CUDA: ") + what + ": " + error.what());
  }
}

class CudaDevice final : public Device {
 public:
  explicit CudaDevice(const CudaOptions& options) : gpu_{options.block_size, nullptr} {
    int count = 0;  // left unwritten when there is no driver
    check(cudaGetDeviceCount(&count), "looking for a GPU");
    if (count == 0) throw MachineError("CUDA: no GPU was found");
    check(cudaSetDevice(options.ordinal % count), "choosing a GPU");
    check(cudaGetDeviceProperties(&properties_, options.ordinal % count), "reading the GPU's properties");
    fill(allocate(8).get(), 1, 0);  // fails here, not in mid-run, if no built architecture suits this GPU
    if (options.blas) check(cublasCreate(&gpu_.blas), "starting");
  }
  CudaDevice(const CudaDevice&) = delete;
  CudaDevice& operator=(const CudaDevice&) = delete;
  ~CudaDevice() override {
    if (gpu_.blas != nullptr) cublasDestroy(gpu_.blas);
  }

  std::string description() const override {
    return std::string(properties_.name) + (gpu_.blas != nullptr ? ", cuBLAS" : "");
  }
  bool is_host() const override { return false; }
  Index lanes() const override { return properties_.warpSize; }
  Index workers() const override { return Index{64} * properties_.multiProcessorCount; }
  double free_memory() const override {
    std::size_t available = 0, total = 0;
    check(cudaMemGetInfo(&available, &total), "asking for free memory");
    return static_cast<double>(available);
  }

  std::shared_ptr<void> allocate(Index bytes) override {
    void* memory = nullptr;
    check(cudaMalloc(&memory, bytes), ("allocating " + std::to_string(bytes) + " bytes").c_str());
    return {memory, [](void* freed) { cudaFree(freed); }};
  }
  void upload(void* to, const void* from, Index bytes) override {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyHostToDevice), "copying to the GPU");
  }
  void download(void* to, const void* from, Index bytes) override {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost), "copying from the GPU");
  }
  void fill(void* to, Index count, std::uint64_t word) override {
    with_thrust("filling memory",
                [&] { thrust::fill_n(thrust::device, static_cast<std::uint64_t*>(to), count, word); });
  }

  void advance(std::string_view name, const void* args, Index from, Index to) override {
#define FEWBITS_CALL(family) \
  if (name == #family) advance_##family(args, from, to, gpu_);
    FEWBITS_FAMILIES(FEWBITS_CALL)
    check(cudaDeviceSynchronize(), "running the kernels");
  }

  void reduce(const double* records, Index trials, std::int32_t times, std::span<Moments> cells) override {
    // Two passes, because thrust::reduce_by_key spills registers on a value as large as Moments.
    const Index parts = lesser(64, ceil_div(trials, 8)), most = lesser(std::ssize(cells), (Index{1} << 18) / parts);
    const auto memory = allocate(most * (parts + 1) * Index{sizeof(Moments)});
    auto *merged = static_cast<Moments*>(memory.get()), *sums = merged + most;
    std::vector<Moments> copies(most);
    for (Index first = 0; first < std::ssize(cells); first += most) {
      const Index count = lesser(most, std::ssize(cells) - first);
      with_thrust("reducing over trials", [&] {
        const thrust::counting_iterator<Index> numbers(0);
        thrust::for_each_n(thrust::device, numbers, count * parts,
                           SumPart{records + first * trials, sums, trials, parts});
        thrust::for_each_n(thrust::device, numbers, count, MergeParts{sums, merged, parts});
      });
      download(copies.data(), merged, count * Index{sizeof(Moments)});
      for (Index i = 0; i < count; ++i) cells[first + i].merge(copies[i], times);
    }
  }

 private:
  Gpu gpu_;
  cudaDeviceProp properties_{};
};

}  // namespace FEWBITS_TARGET

void fewbits_make_cuda_device(const CudaOptions& options, std::unique_ptr<Device>& device) {
  device = std::make_unique<CudaDevice>(options);
}

}  // namespace fewbits::kernels
