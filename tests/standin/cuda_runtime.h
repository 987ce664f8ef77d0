// A stand-in for the CUDA runtime, on which the real .cu files run as C++. It is for tests alone, and is never timed.
//
// Threads of a block are fibers that run to their next barrier in random order. Device memory starts as NaN, has
// checked margins, and is unreadable to host code. Under ASan the margins are poisoned, and under TSan every CUDA
// thread is a thread of its own, ordered only by barriers and launches.
#pragma once

#include <cstddef>
#include <functional>

#define FEWBITS_DEVICE_CODE
// NOLINTBEGIN(bugprone-reserved-identifier): the names are CUDA's
#define __global__
#ifndef __device__
#define __device__
#endif
#define __grid_constant__
#define __launch_bounds__(...)
void __syncthreads();
// NOLINTEND(bugprone-reserved-identifier)

struct dim3 {
  unsigned x, y, z;
  dim3(unsigned width = 1, unsigned height = 1, unsigned depth = 1) : x(width), y(height), z(depth) {}
};

enum cudaError_t : unsigned char {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInvalidConfiguration,
  cudaErrorIllegalAddress,
  cudaErrorLaunchFailure
};
enum cudaMemcpyKind : unsigned char { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost };

struct cudaDeviceProp {
  char name[256];
  int warpSize, multiProcessorCount;
};

struct cudaLaunchConfig_t {
  dim3 gridDim, blockDim;
  std::size_t dynamicSmemBytes;
};

namespace standin {

struct Position {
  dim3 thread, block, block_size;
};
Position position();

struct Counts {
  long launches = 0, copies = 0, synchronizations = 0, blas_calls = 0;
};
Counts& counts();
/// Forgets the counts and any fault, and sets the size of the device's memory.
void reset(std::size_t memory = std::size_t{1} << 30);

cudaError_t run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread);
/// Runs code as the device: with its memory readable, and checking the margins afterwards.
void as_device(const std::function<void()>& work);
/// Like a real fault, it is reported by the next copy or synchronization, and by every one after.
void raise_fault(cudaError_t fault);
/// Whether the bytes lie within one allocation.
bool is_device_range(const void* start, std::size_t bytes);

}  // namespace standin

/// threadIdx, blockIdx and blockDim. Reading `x` asks the scheduler, out of the sanitizers' sight.
template <dim3 standin::Position::* which>
struct BuiltIn {
  struct {
    operator unsigned() const { return (standin::position().*which).x; }
  } x;
};
inline constexpr BuiltIn<&standin::Position::thread> threadIdx{};
inline constexpr BuiltIn<&standin::Position::block> blockIdx{};
inline constexpr BuiltIn<&standin::Position::block_size> blockDim{};

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind);
cudaError_t cudaDeviceSynchronize();

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               const Arguments&... arguments) {
  static_assert((sizeof(Parameters) + ...) <= 4096, "kernel parameters are limited to 4 KB");
  static_assert((std::is_trivially_copyable_v<Parameters> && ...), "kernel parameters are copied as bytes");
  return standin::run_grid(*config, [&] { kernel(arguments...); });
}

// What kernels/cuda/launch.cuh leaves to the stand-in.
double* shared_memory();
inline void library_launch(const std::function<void()>& call) {
  ++standin::counts().synchronizations;
  standin::as_device(call);
}
