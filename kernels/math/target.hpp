// What lets one source serve every instruction set and the GPU.
#pragma once

#include <cstdint>

// Functions live in `inline namespace FEWBITS_TARGET`, so the linker cannot swap an AVX-512 copy into baseline code.
// Plain data is declared outside it and has only FEWBITS_HD members, which leave no copy behind.
#ifndef FEWBITS_TARGET
#define FEWBITS_TARGET host
#endif

#ifdef __CUDACC__
#define FEWBITS_HD __host__ __device__ __forceinline__
#define FEWBITS_RARE FEWBITS_HD
#else
#define FEWBITS_HD inline __attribute__((always_inline))
#define FEWBITS_RARE inline __attribute__((noinline))  // keeps a slow path out of a hot loop
#endif
#define FEWBITS_APART FEWBITS_RARE                   // gives a hot loop all the registers
#define FEWBITS_FLAT __attribute__((always_inline))  // for a lambda that is the body of a hot loop

#ifdef __CUDA_ARCH__
#define FEWBITS_UNROLL _Pragma("unroll")
#define FEWBITS_ROLLED _Pragma("unroll 1")
#elif defined(__CUDACC__)
#define FEWBITS_UNROLL
#define FEWBITS_ROLLED
#else
#define FEWBITS_UNROLL _Pragma("GCC unroll 16")
#define FEWBITS_ROLLED _Pragma("GCC unroll 1")
#endif

// For code outside the kernels that uses their arithmetic: a second copy, for processors on which `fma` is one
// instruction and no call. Both give the same bytes. The sanitizers start too late for the choice between them.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && \
    !defined(__SANITIZE_ADDRESS__)
#define FEWBITS_FUSED __attribute__((target_clones("fma", "default")))
#else
#define FEWBITS_FUSED
#endif

namespace fewbits {

using Index = std::int64_t;

constexpr double kInfinity = __builtin_huge_val();

FEWBITS_HD constexpr Index ceil_div(Index n, Index by) { return (n + by - 1) / by; }
FEWBITS_HD constexpr Index round_up(Index n, Index to) { return ceil_div(n, to) * to; }
FEWBITS_HD constexpr Index lesser(Index a, Index b) { return a < b ? a : b; }
FEWBITS_HD constexpr Index greater(Index a, Index b) { return a > b ? a : b; }

}  // namespace fewbits
