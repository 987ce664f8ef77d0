// Four vectors that lie apart in memory, as the lanes of AVX2's registers.
#pragma once

#include "cpu/simd.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// Two consecutive entries, each with a lane for every vector.
using Two = Pack<Simd, 2, kWidth>;

/// Entries move in twos, which takes one shuffle for each register.
template <class Number>
struct Abreast {
  Number* start[kWidth];

  /// Lane i is the vector at start_of(i).
  template <class Start>
  static FEWBITS_HD Abreast of(Start start_of) {
    return {{start_of(0), start_of(1), start_of(2), start_of(3)}};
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
    const auto halves = [&](int lane) FEWBITS_FLAT {
      return hn::Combine(RealTag(), hn::LoadU(Half(), start[lane + 2] + entry), hn::LoadU(Half(), start[lane] + entry));
    };
    const auto even = halves(0), odd = halves(1);
    return Two::of([&](int i) FEWBITS_FLAT {
      return Simd(i == 0 ? hn::InterleaveLower(RealTag(), even, odd) : hn::InterleaveUpper(RealTag(), even, odd));
    });
  }

  FEWBITS_HD void set(Index entry, Two values) const {
    const auto halves = [&](int lane, hn::Vec<RealTag> both) FEWBITS_FLAT {
      hn::StoreU(hn::LowerHalf(Half(), both), Half(), start[lane] + entry);
      hn::StoreU(hn::UpperHalf(Half(), both), Half(), start[lane + 2] + entry);
    };
    halves(0, hn::InterleaveLower(RealTag(), values.at[0].raw, values.at[1].raw));
    halves(1, hn::InterleaveUpper(RealTag(), values.at[0].raw, values.at[1].raw));
  }

  FEWBITS_HD void add(Index entry, Two values) const { set(entry, (*this)[entry] + values); }

 private:
  using Half = hn::Half<RealTag>;
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
