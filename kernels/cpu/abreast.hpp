// Vectors that lie apart in memory, as the lanes of registers.
#pragma once

#include "cpu/simd.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// Two consecutive entries, each with a lane for every vector.
using Two = Pack<Simd, 2, kWidth>;

/// Entries move in twos, which takes one shuffle within each register.
template <class Number>
struct Abreast {
  Number* start[kWidth];

  /// Lane i is the vector at start_of(i).
  template <class Start>
  static FEWBITS_HD Abreast of(Start start_of) {
    Abreast all;
    unrolled<kWidth>([&](int lane) FEWBITS_FLAT { all.start[lane] = start_of(lane); });
    return all;
  }

  /// The same vectors from a later entry on.
  FEWBITS_HD Abreast operator+(Index entries) const {
    return of([&](int lane) FEWBITS_FLAT {
      Number* later = start[lane] + entries;
      asm("" : "+r"(later));  // or GCC keeps an address for every use, and runs out of registers
      return later;
    });
  }

  FEWBITS_HD Two operator[](Index entry) const {
    const auto even = join(RealTag(), 0, entry), odd = join(RealTag(), 1, entry);
    return Two::of([&](int i) FEWBITS_FLAT {
      return Simd(i == 0 ? hn::InterleaveLower(RealTag(), even, odd) : hn::InterleaveUpper(RealTag(), even, odd));
    });
  }

  FEWBITS_HD void set(Index entry, Two values) const {
    part(RealTag(), 0, entry, hn::InterleaveLower(RealTag(), values.at[0].raw, values.at[1].raw));
    part(RealTag(), 1, entry, hn::InterleaveUpper(RealTag(), values.at[0].raw, values.at[1].raw));
  }

  FEWBITS_HD void add(Index entry, Two values) const { set(entry, (*this)[entry] + values); }

 private:
  /// Two entries of every other vector, from `lane` on.
  template <class Tag>
  FEWBITS_HD hn::Vec<Tag> join(Tag tag, int lane, Index entry) const {
    constexpr int kHalf = hn::MaxLanes(Tag()) / 2;
    if constexpr (kHalf == 1) {
      return hn::LoadU(tag, start[lane] + entry);
    } else {
      return hn::Combine(tag, join(hn::Half<Tag>(), lane + kHalf, entry), join(hn::Half<Tag>(), lane, entry));
    }
  }

  template <class Tag>
  FEWBITS_HD void part(Tag tag, int lane, Index entry, hn::Vec<Tag> twos) const {
    constexpr int kHalf = hn::MaxLanes(Tag()) / 2;
    if constexpr (kHalf == 1) {
      hn::StoreU(twos, tag, start[lane] + entry);
    } else {
      const hn::Half<Tag> half;
      part(half, lane, entry, hn::LowerHalf(half, twos));
      part(half, lane + kHalf, entry, hn::UpperHalf(half, twos));
    }
  }
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
