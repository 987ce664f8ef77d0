// Philox's words on AVX2: those of two registers, packed into the eight 32-bit lanes of one. This halves the exclusive
// ors, and the registers that several counters side by side take.
//
// Multiplying exchanges the middle two lanes of each half of a register, and moves a word from the first two places of
// a counter to the last two, or back. So the last two are kept with their lanes exchanged, and no round puts any back.
#pragma once

#include <immintrin.h>

#include "math/lanes.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// Written with intrinsics, since Highway 1.0 has no such shuffle of two registers.
struct PairedWords {
  __m256i raw;

  PairedWords() = default;
  FEWBITS_HD explicit PairedWords(std::uint64_t all) : raw(_mm256_set1_epi32(static_cast<int>(all))) {}
  FEWBITS_HD PairedWords(__m256i words) : raw(words) {}

  /// From the low halves of the lanes of two registers.
  static FEWBITS_HD PairedWords of(__m256i first, __m256i second) { return halves<0x88>(first, second); }
  static FEWBITS_HD PairedWords of_high_halves(__m256i first, __m256i second) { return halves<0xDD>(first, second); }

  static FEWBITS_HD PairedWords load(const double* from) { return _mm256_castpd_si256(_mm256_loadu_pd(from)); }
  FEWBITS_HD void store(double* to) const { _mm256_storeu_pd(to, _mm256_castsi256_pd(raw)); }

  /// The low or the high 16 bits of each word.
  FEWBITS_HD PairedWords half(int part) const {
    return part == 0 ? _mm256_and_si256(raw, PairedWords(0xFFFF).raw) : _mm256_srli_epi32(raw, 16);
  }
  FEWBITS_HD PairedWords operator+(PairedWords other) const { return _mm256_add_epi32(raw, other.raw); }
  /// The lesser in each 16 bits.
  FEWBITS_HD PairedWords least_halves(PairedWords other) const { return _mm256_min_epu16(raw, other.raw); }
  FEWBITS_HD bool any_below(std::uint32_t limit) const {
    return _mm256_movemask_epi8(_mm256_cmpgt_epi32(PairedWords(limit).raw, raw)) != 0;
  }

  FEWBITS_HD PairedWords exchanged() const { return _mm256_shuffle_epi32(raw, 0xD8); }
  /// The first or the second register again, with `high` in its high halves.
  FEWBITS_HD __m256i single(int which, std::uint32_t high) const {
    return which == 0 ? _mm256_unpacklo_epi32(raw, PairedWords(high).raw)
                      : _mm256_unpackhi_epi32(raw, PairedWords(high).raw);
  }

 private:
  template <int choice>
  static FEWBITS_HD PairedWords halves(__m256i first, __m256i second) {
    return _mm256_castps_si256(_mm256_shuffle_ps(_mm256_castsi256_ps(first), _mm256_castsi256_ps(second), choice));
  }
};

FEWBITS_HD PairedWords xor3(PairedWords a, PairedWords b, PairedWords c) {
  return _mm256_xor_si256(a.raw, _mm256_xor_si256(b.raw, c.raw));
}
FEWBITS_HD Halves<PairedWords> multiply_wide(PairedWords a, std::uint32_t b) {
  const __m256i even = _mm256_mul_epu32(a.raw, PairedWords(b).raw);
  const __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64(a.raw, 32), PairedWords(b).raw);
  return {PairedWords::of_high_halves(even, odd), PairedWords::of(even, odd)};
}

/// `stir` of math/philox.hpp. Three pairs side by side take all 16 registers, so this leaves a compiler no choice: free
/// to reorder the steps, GCC spills.
template <std::uint32_t multiplier>
FEWBITS_HD void stir_in_turn(PairedWords& word, PairedWords& other, PairedWords key) {
  static constexpr __m256i kFactor{multiplier, multiplier, multiplier, multiplier};
  __m256i even, odd;
  asm volatile(
      "vpsrlq $32, %[word], %[odd]\n"
      "vpmuludq %[factor], %[word], %[even]\n"
      "vpmuludq %[factor], %[odd], %[odd]\n"
      "vpxor %[key], %[other], %[word]\n"
      "vshufps $0x88, %[odd], %[even], %[other]\n"
      "vshufps $0xDD, %[odd], %[even], %[even]\n"
      "vpxor %[even], %[word], %[word]"
      : [word] "+&x"(word.raw), [other] "+&x"(other.raw), [even] "=&x"(even), [odd] "=&x"(odd)
      : [factor] "m"(kFactor), [key] "x"(key.raw));
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
