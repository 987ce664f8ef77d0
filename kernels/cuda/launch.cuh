// Checked CUDA calls, and the one place where kernels are launched.
#pragma once

#include <cublas_v2.h>
#include <cuda_runtime.h>

#include <string>

#include "batch.hpp"
#include "fewbits/error.hpp"

namespace fewbits::kernels {

struct Gpu {
  int block_size;
  cublasHandle_t blas;  // null unless dense products go through cuBLAS
};

inline namespace FEWBITS_TARGET {

constexpr int kLargestBlock = 256;

inline void check(cudaError_t status, const char* what) {
  if (status != cudaSuccess) throw MachineError(std::string("CUDA: ") + what + ": " + cudaGetErrorString(status));
}

inline void check(cublasStatus_t status, const char* what) {
  if (status != CUBLAS_STATUS_SUCCESS) {
    throw MachineError(std::string("cuBLAS: ") + what + ": " + cublasGetStatusString(status));
  }
}

/// Grids have one dimension, because y and z end at 65,535.
template <class... Parameters, class... Arguments>
void launch(const Gpu& gpu, Index blocks, Index shared_doubles, void (*kernel)(Parameters...),
            const Arguments&... arguments) {
  if (blocks == 0) return;
  if (blocks > 0x7FFFFFFF) throw MachineError("CUDA: a launch needs more than 2^31 - 1 blocks; run fewer trials");
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(gpu.block_size);
  config.dynamicSmemBytes = shared_doubles * sizeof(double);
  check(cudaLaunchKernelEx(&config, kernel, arguments...), "launching a kernel");
}

/// Launches at least `threads` threads, for a kernel that needs no shared memory.
template <class Kernel, class... Arguments>
void launch_threads(const Gpu& gpu, Index threads, Kernel kernel, const Arguments&... arguments) {
  launch(gpu, ceil_div(threads, gpu.block_size), 0, kernel, arguments...);
}

__device__ inline Index thread_number() { return Index{blockIdx.x} * blockDim.x + threadIdx.x; }

#ifdef __CUDACC__
__device__ inline double* shared_memory() {
  extern __shared__ double memory[];
  return memory;
}

/// Marks host code, such as a Thrust algorithm, that launches kernels of its own.
template <class F>
void library_launch(F call) {
  call();
}
#endif  // elsewhere, the tests' stand-in for cuda_runtime.h supplies both

/// The same product for `count` sets of operands, each a fixed distance after the one before.
inline void blas_multiply(const Gpu& gpu, const Product& p, Index a_stride, Index b_stride, Index c_stride,
                          Index count) {
  // cuBLAS is column-major, so it is asked for C' = B' A'.
  const double one = 1, keep = p.accumulate ? 1 : 0;
  const bool a_by_rows = p.a_column == 1 && p.a_row >= p.k;
  const auto narrow = [](Index n) { return static_cast<int>(n); };
  check(cublasDgemmStridedBatched(gpu.blas, CUBLAS_OP_N, a_by_rows ? CUBLAS_OP_N : CUBLAS_OP_T, narrow(p.n),
                                  narrow(p.m), narrow(p.k), &one, p.b, narrow(p.b_row), b_stride, p.a,
                                  narrow(a_by_rows ? p.a_row : p.a_column), a_stride, &keep, p.c, narrow(p.c_row),
                                  c_stride, narrow(count)),
        "batched product");
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
