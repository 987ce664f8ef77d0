// Kernels with planted faults, which the stand-in must catch.
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "cuda/launch.cuh"
#include "device.hpp"

namespace fewbits::kernels {
namespace {

constexpr int kBlock = 64;

template <bool barrier>
__global__ void reverse_kernel(double* out) {
  shared_memory()[threadIdx.x] = threadIdx.x;
  if (barrier) __syncthreads();
  out[threadIdx.x] = shared_memory()[kBlock - 1 - threadIdx.x];
}

__global__ void copy_kernel(double* to, const double* from, Index count, Index shift) {
  if (thread_number() < count) to[thread_number()] = from[thread_number() + shift];
}

__global__ void number_kernel(double* out, Index count) {
  if (thread_number() < count) out[thread_number()] = static_cast<double>(thread_number());
}

__global__ void half_barrier_kernel(int /*unused*/) {
  if (threadIdx.x < kBlock / 2) __syncthreads();
}

__global__ void last_block_wins_kernel(double* out) {
  if (threadIdx.x == 0) *out = blockIdx.x;
}

class StandIn : public testing::Test {
 protected:
  StandIn() {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    standin::reset();
    fewbits_make_cuda_device({}, device);
  }
  ~StandIn() override { standin::reset(); }

  double* allocate(Index count) { return static_cast<double*>(owned.emplace_back(device->allocate(8 * count)).get()); }
  std::vector<double> read(const double* memory, Index count) {
    std::vector<double> values(count);
    device->download(values.data(), memory, 8 * count);
    return values;
  }
  /// Under the sanitizer that sees the fault, it ends the process; without one, `caught` must come out true.
  static void expect_caught(bool sanitized, const std::function<bool()>& caught) {
    if (sanitized) {
      EXPECT_DEATH(caught(), "Sanitizer");
    } else {
      EXPECT_TRUE(caught());
    }
  }

#ifdef STANDIN_ASAN
  static constexpr bool kAsan = true;
#else
  static constexpr bool kAsan = false;
#endif
#ifdef STANDIN_TSAN
  static constexpr bool kTsan = true;
#else
  static constexpr bool kTsan = false;
#endif
  Gpu gpu{kBlock, nullptr};
  std::unique_ptr<Device> device;
  std::vector<std::shared_ptr<void>> owned;
};

TEST_F(StandIn, CatchesAMissingBarrier) {
  double* out = allocate(kBlock);
  launch(gpu, 1, kBlock, reverse_kernel<true>, out);
  const std::vector<double> right = read(out, kBlock);
  for (int i = 0; i < kBlock; ++i) EXPECT_EQ(right[i], kBlock - 1 - i);
  expect_caught(kTsan, [&] {
    launch(gpu, 1, kBlock, reverse_kernel<false>, out);
    return read(out, kBlock) != right;
  });
}

TEST_F(StandIn, CatchesABarrierThatSomeThreadsSkip) {
  launch(gpu, 1, 0, half_barrier_kernel, 0);
  EXPECT_EQ(cudaDeviceSynchronize(), cudaErrorLaunchFailure);
}

TEST_F(StandIn, CatchesARaceBetweenBlocks) {
  double* out = allocate(1);
  expect_caught(kTsan, [&] {
    std::set<double> winners;
    for (int i = 0; i < 8; ++i) {
      launch(gpu, 16, 0, last_block_wins_kernel, out);
      winners.insert(read(out, 1)[0]);
    }
    return winners.size() > 1;
  });
}

TEST_F(StandIn, CatchesAWritePastTheEnd) {
  double* out = allocate(100);
  expect_caught(kAsan, [&] {
    launch_threads(gpu, 101, number_kernel, out, 101);
    return cudaDeviceSynchronize() == cudaErrorIllegalAddress;
  });
}

TEST_F(StandIn, CatchesAReadPastTheEnd) {
  double *from = allocate(100), *to = allocate(100);
  launch_threads(gpu, 100, number_kernel, from, 100);
  expect_caught(kAsan, [&] {
    launch_threads(gpu, 100, copy_kernel, to, from, 100, 1);
    return std::isnan(read(to, 100)[99]);
  });
}

TEST_F(StandIn, CatchesAnOverrunOfSharedMemory) {
  launch(gpu, 1, kBlock - 1, reverse_kernel<true>, allocate(kBlock));
  EXPECT_EQ(cudaDeviceSynchronize(), cudaErrorLaunchFailure);
}

TEST_F(StandIn, CatchesAHostReadOfDeviceMemory) {
  const volatile double* memory = allocate(1);
  EXPECT_DEATH(std::printf("%f", *memory), "");
}

TEST_F(StandIn, FreshMemoryIsNaN) { EXPECT_TRUE(std::isnan(read(allocate(3), 3)[2])); }

TEST_F(StandIn, EnforcesLaunchLimits) {
  EXPECT_THROW(launch(Gpu{1025, nullptr}, 1, 0, half_barrier_kernel, 0), MachineError);
  EXPECT_THROW(launch(gpu, 1, 48 * 1024 / 8 + 1, half_barrier_kernel, 0), MachineError);
  EXPECT_THROW(launch(gpu, Index{1} << 31, 0, half_barrier_kernel, 0), MachineError);
}

TEST_F(StandIn, EnforcesTheRulesOfCublas) {
  ASSERT_EQ(cublasCreate(&gpu.blas), CUBLAS_STATUS_SUCCESS);
  double *a = allocate(12), *c = allocate(8), host[12] = {};
  const Product good{2, 2, 3, a, 3, 1, a, 2, c, 2, false};
  EXPECT_NO_THROW(blas_multiply(gpu, good, 6, 6, 4, 2));
  EXPECT_THROW(blas_multiply(gpu, good, 6, 6, 3, 2), MachineError) << "results overlap";
  EXPECT_THROW(blas_multiply(gpu, good, 7, 6, 4, 2), MachineError) << "past the end";
  EXPECT_THROW(blas_multiply(gpu, {2, 2, 3, a, 3, 1, a, 1, c, 2, false}, 6, 6, 4, 2), MachineError)
      << "short leading dimension";
  EXPECT_THROW(blas_multiply(gpu, {2, 2, 3, host, 3, 1, a, 2, c, 2, false}, 6, 6, 4, 2), MachineError)
      << "host pointer";
  cublasDestroy(gpu.blas);
}

TEST_F(StandIn, TheLastItemIsRightAround65536) {
  ASSERT_EQ(cublasCreate(&gpu.blas), CUBLAS_STATUS_SUCCESS);
  for (const Index count : {65535, 65536, 65537}) {
    double *numbers = allocate(count), *squares = allocate(count);
    launch_threads(Gpu{kTsan ? 64 : 1, nullptr}, count, number_kernel, numbers, count);
    blas_multiply(gpu, {1, 1, 1, numbers, 1, 1, numbers, 1, squares, 1, false}, 1, 1, 1, count);
    EXPECT_EQ(read(squares, count).back(), static_cast<double>((count - 1) * (count - 1)));
  }
  cublasDestroy(gpu.blas);
}

}  // namespace
}  // namespace fewbits::kernels
