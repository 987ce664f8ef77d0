// The operations that kernel arithmetic may use, for one lane. cpu/simd.hpp gives the same ones for a SIMD register.
// Each is exactly rounded and treats NaN as x86 does, which is what makes the back ends agree byte for byte.
#pragma once

#include <cmath>
#include <cstring>

#include "math/target.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

template <class V>
struct Lanes;

template <>
struct Lanes<double> {
  using Bits = std::uint64_t;
  static constexpr int count = 1;
  static FEWBITS_HD double load(const double* from) { return *from; }
  static FEWBITS_HD double iota() { return 0; }
  static FEWBITS_HD Bits sequence(std::uint64_t first, std::uint64_t /*stride*/) { return first; }
};

template <class V>
using Bits = typename Lanes<V>::Bits;

template <class V>
FEWBITS_HD V load(const double* from) {
  return Lanes<V>::load(from);
}
FEWBITS_HD void store(double* to, double v) { *to = v; }
FEWBITS_HD void store_first(double* to, double v, Index count) {
  if (count > 0) *to = v;
}

/// Keeps a compiler from loading a SIMD value anew for each use.
FEWBITS_HD double in_register(double v) { return v; }

FEWBITS_HD double fma(double a, double b, double c) { return ::fma(a, b, c); }
/// c - a b, rounded once.
FEWBITS_HD double subtract_product(double c, double a, double b) { return ::fma(-a, b, c); }
FEWBITS_HD double abs(double a) { return ::fabs(a); }
FEWBITS_HD double floor(double a) { return ::floor(a); }
FEWBITS_HD double ceil(double a) { return ::ceil(a); }
FEWBITS_HD double sqrt(double a) { return ::sqrt(a); }
/// `size`, which is not negative, with the sign of `sign`.
FEWBITS_HD double with_sign_of(double sign, double size) { return ::copysign(size, sign); }
/// `min` and `max` return their second argument when either is NaN.
FEWBITS_HD double min(double a, double b) { return a < b ? a : b; }
FEWBITS_HD double max(double a, double b) { return a > b ? a : b; }
FEWBITS_HD double select(bool mask, double yes, double no) { return mask ? yes : no; }
/// `select(mask, yes, 0)`, which SIMD does more cheaply.
FEWBITS_HD double zero_unless(bool mask, double yes) { return mask ? yes : 0; }
/// `select(mask, a + b, a)` for a constant b.
FEWBITS_HD double add_if(bool mask, double a, double b) { return mask ? a + b : a; }
/// Bit i is set when lane i is true.
FEWBITS_HD unsigned lanes_set(bool mask) { return mask ? 1 : 0; }

/// The 64-bit product of the low halves.
FEWBITS_HD std::uint64_t multiply_low(std::uint64_t a, std::uint32_t b) { return (a & 0xFFFFFFFFU) * b; }
/// The same as two words. Each is the low half of its lane, and the high half holds leftovers.
template <class B>
struct Halves {
  B high, low;
};
FEWBITS_HD Halves<std::uint64_t> multiply_wide(std::uint64_t a, std::uint32_t b) {
  return {multiply_low(a, b) >> 32, multiply_low(a, b)};
}
template <int by>
FEWBITS_HD std::uint64_t shift_right(std::uint64_t a) {
  return a >> by;
}
template <int by>
FEWBITS_HD std::uint64_t shift_left(std::uint64_t a) {
  return a << by;
}
FEWBITS_HD std::uint64_t xor3(std::uint64_t a, std::uint64_t b, std::uint64_t c) { return a ^ b ^ c; }
FEWBITS_HD double as_real(std::uint64_t bits) {
  double real = 0;
  memcpy(&real, &bits, sizeof real);
  return real;
}
FEWBITS_HD std::uint64_t as_bits(double real) {
  std::uint64_t bits = 0;
  memcpy(&bits, &real, sizeof bits);
  return bits;
}

/// Where a prefetch brings memory. The first level is for what is needed within a microsecond or so.
enum class Cache : std::uint8_t { kSecond = 2, kFirst = 3 };

/// Asks a processor to start loading `bytes` bytes. A GPU hides the wait by running other warps.
template <Cache cache = Cache::kSecond>
FEWBITS_HD void prefetch([[maybe_unused]] const void* from, [[maybe_unused]] Index bytes) {
#ifndef __CUDA_ARCH__
  for (Index at = 0; at < bytes; at += 64) {
    __builtin_prefetch(static_cast<const char*>(from) + at, 0, static_cast<int>(cache));
    asm volatile("");  // or GCC deletes a function that does nothing else
  }
#endif
}

/// The same without a loop.
template <int bytes, Cache cache = Cache::kSecond>
FEWBITS_HD void prefetch(const void* from) {
  if constexpr (bytes > 64) prefetch<bytes - 64, cache>(static_cast<const char*>(from) + 64);
  prefetch<cache>(from, 1);
}

/// use(fetch(i)) for each i in order, as in a serial sum. A GPU thread fetches a whole batch before it uses any of it,
/// and so waits once. A processor looks ahead by itself.
template <int batch, class Fetch, class Use>
FEWBITS_HD void in_batches(Index count, Fetch fetch, Use use) {
#ifdef __CUDA_ARCH__
  const auto end = static_cast<int>(count);
  int first = 0;
#pragma unroll 1
  for (; first + batch <= end; first += batch) {
    decltype(fetch(0)) fetched[batch];
    FEWBITS_UNROLL
    for (int i = 0; i < batch; ++i) fetched[i] = fetch(first + i);
    FEWBITS_UNROLL
    for (int i = 0; i < batch; ++i) use(fetched[i]);
  }
  if constexpr (batch > 1) in_batches<(batch + 3) / 4>(end - first, [&](int i) { return fetch(first + i); }, use);
#else
  for (Index i = 0; i < count; ++i) use(fetch(i));
#endif
}

/// A NaN in `v` passes through, so that a diverged trial stays visible.
template <class V>
FEWBITS_HD V clamp(V v, V lower, V upper) {
  return min(upper, max(lower, v));
}

/// The ways to add to a running total. cuda/crowd.cuh has a total that puts its terms aside, to add them later.
template <class V>
FEWBITS_HD void add_term(V& total, V term) {
  total = total + term;
}
template <class V>
FEWBITS_HD void add_product(V& total, V a, V b) {
  total = fma(a, b, total);
}
template <class V>
FEWBITS_HD void raise_to(V& largest, V value) {
  largest = max(value, largest);
}
template <class V, class Mask>
FEWBITS_HD void count_if(V& count, Mask mask) {
  count = add_if(mask, count, 1);
}
template <class Total, class V>
FEWBITS_HD void add_square(Total& total, V value) {
  add_product(total, value, value);
}

/// True in the lanes that hold one of the first `count` elements, when lane 0 holds element `at`.
template <class V>
FEWBITS_HD auto within(Index at, Index count) {
  return Lanes<V>::iota() < V(static_cast<double>(count - at));
}

/// `v`, with 0 in the lanes past element `count`.
template <class V>
FEWBITS_HD V zero_past(V v, Index at, Index count) {
  return at + Lanes<V>::count <= count ? v : zero_unless(within<V>(at, count), v);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
