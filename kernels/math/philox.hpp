// Randomness: Philox4x32-10 as a pure function of seed, trial, purpose, tick and element.
#pragma once

#include "math/elementary.hpp"

#if defined(__CUDACC__) || defined(FEWBITS_DEVICE_CODE)
#include <curand_kernel.h>
#endif

namespace fewbits::kernels {

/// The draws made for one purpose at one tick. The key is the seed, and the counter is
/// (block, low half of the tick, trial, purpose + 256 * high half of the tick).
struct Stream {
  std::uint64_t seed;
  std::uint32_t purpose;  // below 256. Methods count from 0, problems from kFirstProblemPurpose
  Index tick;             // the step, or epoch * inner + step; below 2^56
};

constexpr std::uint32_t kFirstProblemPurpose = 128;
/// Trial numbers from here on belong to pilot runs.
constexpr Index kFirstPilotTrial = Index{1} << 31;

template <class T>
struct Four {
  T at[4];
};

inline namespace FEWBITS_TARGET {

/// Each word is the low half of its lane. The high halves hold leftovers, which no step reads.
template <class B>
FEWBITS_HD Four<B> philox(B c0, B c1, B c2, B c3, std::uint64_t key) {
  auto k0 = static_cast<std::uint32_t>(key);
  auto k1 = static_cast<std::uint32_t>(key >> 32);
#ifdef FEWBITS_DEVICE_CODE
  const uint4 counter{static_cast<unsigned>(c0), static_cast<unsigned>(c1), static_cast<unsigned>(c2),
                      static_cast<unsigned>(c3)};
  const uint4 words = curand_Philox4x32_10(counter, uint2{k0, k1});
  return {{words.x, words.y, words.z, words.w}};
#else
  FEWBITS_UNROLL
  for (int round = 0; round < 10; ++round) {
    const B p0 = multiply_low(c0, 0xD2511F53U);
    const B p1 = multiply_low(c2, 0xCD9E8D57U);
    c0 = high_half(p1) ^ c1 ^ B(k0);
    c2 = high_half(p0) ^ c3 ^ B(k1);
    c1 = p1;
    c3 = p0;
    k0 += 0x9E3779B9U;
    k1 += 0xBB67AE85U;
  }
  return {{c0, c1, c2, c3}};
#endif
}

template <class B>
FEWBITS_HD Four<B> words(const Stream& stream, B trial, B block) {
  const auto tick = static_cast<std::uint64_t>(stream.tick);
  return philox(block, B(tick), trial, B(stream.purpose | (tick >> 32 << 8)), stream.seed);
}

/// word / 2^32: from 0 to 1 - 2^-32.
template <class B>
FEWBITS_HD auto to_uniform(B word) {
  using V = decltype(as_real(word));
  return as_real((word & B(0xFFFFFFFF)) | B(0x4130000000000000)) - V(0x1p20);
}

template <class V>
FEWBITS_HD Four<V> uniforms(const Stream& stream, Bits<V> trial, Bits<V> block) {
  const auto w = words(stream, trial, block);
  return {{to_uniform(w.at[0]), to_uniform(w.at[1]), to_uniform(w.at[2]), to_uniform(w.at[3])}};
}

/// Four standard normals, by Box and Muller.
template <class V>
FEWBITS_HD Four<V> normals(const Stream& stream, Bits<V> trial, Bits<V> block) {
  Four<V> u = uniforms<V>(stream, trial, block);
  for (int i = 0; i < 4; i += 2) {
    const V radius = sqrt(V(-2.0) * log(u.at[i] + V(0x1p-33)));
    u.at[i] = radius * sin_turns(u.at[i + 1] + V(0.25));
    u.at[i + 1] = radius * sin_turns(u.at[i + 1]);
  }
  return u;
}

/// floor(n * (high : low) / 2^64): from 0 to n - 1, for n below 2^32.
FEWBITS_HD Index to_index(std::uint64_t high, std::uint64_t low, Index n) {
  const auto size = static_cast<std::uint32_t>(n);
  return static_cast<Index>((multiply_low(high, size) + (multiply_low(low, size) >> 32)) >> 32);
}

/// Draw number `element` of the stream, uniform on 0..n-1.
FEWBITS_HD Index pick(const Stream& stream, Index trial, Index element, Index n) {
  const auto w = words<std::uint64_t>(stream, trial, element);
  return to_index(w.at[0], w.at[1], n);
}

// When the entries of a vector are the lanes, block b serves the four entries `quad_entry(b, 0..3)`, eight apart.
// Up to eight neighbouring blocks then fill four whole registers, at any vector width.
constexpr Index kQuadSpan = 32;
FEWBITS_HD Index quad_count(Index entries) { return (entries + 31) >> 5 << 3; }
FEWBITS_HD Index quad_entry(Index block, int word) { return (block >> 3 << 5) + (block & 7) + Index{8} * word; }

template <class V>
FEWBITS_HD Four<V> quad_uniforms(const Stream& stream, Index trial, Index block) {
  return uniforms<V>(stream, Bits<V>(trial), Lanes<V>::sequence(block, 1));
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
