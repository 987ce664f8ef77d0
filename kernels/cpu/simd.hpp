// `Simd`: the widest lanes of the instruction set that this file is compiled for, with the operations of
// math/lanes.hpp.
#pragma once

#include "math/lanes.hpp"

#ifdef FEWBITS_HIGHWAY
#include <hwy/cache_control.h>
#include <hwy/highway.h>

static_assert(HWY_TARGET <= HWY_AVX2, "narrower targets have no fused multiply-add");

#if HWY_TARGET == HWY_AVX2
#include "cpu/paired_words.hpp"
#endif

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

namespace hn = hwy::HWY_NAMESPACE;
using RealTag = hn::ScalableTag<double>;
using BitsTag = hn::ScalableTag<std::uint64_t>;
using HalvesTag = hn::ScalableTag<std::uint32_t>;

struct Simd {
  hn::Vec<RealTag> raw;
  Simd() = default;
  FEWBITS_HD explicit Simd(double all) : raw(hn::Set(RealTag(), all)) {}
  FEWBITS_HD Simd(hn::Vec<RealTag> v) : raw(v) {}
};

struct SimdBits {
  hn::Vec<BitsTag> raw;
  SimdBits() = default;
  FEWBITS_HD explicit SimdBits(std::uint64_t all) : raw(hn::Set(BitsTag(), all)) {}
  FEWBITS_HD SimdBits(hn::Vec<BitsTag> v) : raw(v) {}
};

struct SimdMask {
  hn::Mask<RealTag> raw;
};

template <>
struct Lanes<Simd> {
  using Bits = SimdBits;
#if HWY_TARGET == HWY_AVX2
  using Paired = PairedWords;
#endif
  static constexpr int count = sizeof(Simd) / sizeof(double);
  static FEWBITS_HD Simd load(const double* from) { return hn::LoadU(RealTag(), from); }
  static FEWBITS_HD Simd iota() {
    static constexpr double kIota[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(kIota);
  }
  static FEWBITS_HD Bits sequence(std::uint64_t first, std::uint64_t stride) {
    static constexpr std::uint64_t kIota[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    const auto iota = hn::LoadU(BitsTag(), kIota);
    if (stride == 1) return hn::Set(BitsTag(), first) + iota;
    return hn::Set(BitsTag(), first) +
           hn::MulEven(hn::BitCast(HalvesTag(), iota), hn::Set(HalvesTag(), static_cast<std::uint32_t>(stride)));
  }
};

FEWBITS_HD void store(double* to, Simd v) { hn::StoreU(v.raw, RealTag(), to); }
FEWBITS_HD void store_first(double* to, Simd v, Index count) {
  if (count >= Lanes<Simd>::count) {
    store(to, v);
  } else if (count > 0) {
#if HWY_TARGET == HWY_AVX2  // whose masked store takes AMD's processors a dozen cycles
    const hn::Half<RealTag> half;
    if (count > 1) hn::StoreU(hn::LowerHalf(half, v.raw), half, to);
    if (count != 2) to[count - 1] = hn::GetLane(count == 1 ? hn::LowerHalf(half, v.raw) : hn::UpperHalf(half, v.raw));
#else
    hn::BlendedStore(v.raw, hn::FirstN(RealTag(), count), RealTag(), to);
#endif
  }
}

/// To an aligned place, without first reading its cache line. `finish_streaming` must come before another thread reads.
FEWBITS_HD void store_streaming(double* to, Simd v) { hn::Stream(v.raw, RealTag(), to); }
FEWBITS_HD void finish_streaming() { hwy::FlushStream(); }

FEWBITS_HD Simd in_register(Simd v) {
  asm("" : "+v"(v.raw.raw));
  return v;
}

FEWBITS_HD Simd operator+(Simd a, Simd b) { return a.raw + b.raw; }
FEWBITS_HD Simd operator-(Simd a, Simd b) { return a.raw - b.raw; }
FEWBITS_HD Simd operator*(Simd a, Simd b) { return a.raw * b.raw; }
FEWBITS_HD Simd operator/(Simd a, Simd b) { return a.raw / b.raw; }
FEWBITS_HD Simd fma(Simd a, Simd b, Simd c) { return hn::MulAdd(a.raw, b.raw, c.raw); }
FEWBITS_HD Simd subtract_product(Simd c, Simd a, Simd b) { return hn::NegMulAdd(a.raw, b.raw, c.raw); }
FEWBITS_HD Simd abs(Simd a) { return hn::Abs(a.raw); }
FEWBITS_HD Simd floor(Simd a) { return hn::Floor(a.raw); }
FEWBITS_HD Simd ceil(Simd a) { return hn::Ceil(a.raw); }
FEWBITS_HD Simd sqrt(Simd a) { return hn::Sqrt(a.raw); }
FEWBITS_HD Simd with_sign_of(Simd sign, Simd size) { return hn::CopySignToAbs(size.raw, sign.raw); }
FEWBITS_HD Simd min(Simd a, Simd b) { return hn::Min(a.raw, b.raw); }
FEWBITS_HD Simd max(Simd a, Simd b) { return hn::Max(a.raw, b.raw); }

FEWBITS_HD double first_lane(Simd v) { return hn::GetLane(v.raw); }
/// Joins each lane with the one half a register away, then a quarter, and so on. Every lane gets the result.
template <class Join>
FEWBITS_HD Simd join_lanes(Simd v, Join join) {
  v = join(v, hn::ConcatLowerUpper(RealTag(), v.raw, v.raw));
  if constexpr (Lanes<Simd>::count == 8) v = join(v, hn::SwapAdjacentBlocks(v.raw));
  return join(v, hn::Shuffle01(v.raw));
}

FEWBITS_HD SimdMask operator<(Simd a, Simd b) { return {a.raw < b.raw}; }
FEWBITS_HD SimdMask operator>(Simd a, Simd b) { return {a.raw > b.raw}; }
FEWBITS_HD SimdMask operator<=(Simd a, Simd b) { return {a.raw <= b.raw}; }
FEWBITS_HD SimdMask operator>=(Simd a, Simd b) { return {a.raw >= b.raw}; }
FEWBITS_HD SimdMask operator==(Simd a, Simd b) { return {a.raw == b.raw}; }
FEWBITS_HD SimdMask operator&&(SimdMask a, SimdMask b) { return {hn::And(a.raw, b.raw)}; }
FEWBITS_HD SimdMask operator||(SimdMask a, SimdMask b) { return {hn::Or(a.raw, b.raw)}; }
FEWBITS_HD SimdMask operator!(SimdMask a) { return {hn::Not(a.raw)}; }
FEWBITS_HD Simd zero_unless(SimdMask mask, Simd yes) { return hn::IfThenElseZero(mask.raw, yes.raw); }
#if HWY_TARGET == HWY_AVX2
/// Given the intrinsic, GCC 12 compares the mask with 0 once more.
FEWBITS_HD Simd select(SimdMask mask, Simd yes, Simd no) {
  asm("vblendvpd %3, %2, %1, %0" : "=x"(no.raw.raw) : "x"(no.raw.raw), "xm"(yes.raw.raw), "x"(mask.raw.raw));
  return no;
}
/// Subtracts, since adding 0 would turn -0 into 0.
FEWBITS_HD Simd add_if(SimdMask mask, Simd a, double b) { return a - zero_unless(mask, Simd(-b)); }
#else
FEWBITS_HD Simd select(SimdMask mask, Simd yes, Simd no) { return hn::IfThenElse(mask.raw, yes.raw, no.raw); }
FEWBITS_HD Simd add_if(SimdMask mask, Simd a, double b) { return select(mask, a + Simd(b), a); }
#endif
FEWBITS_HD unsigned lanes_set(SimdMask mask) {
  std::uint8_t bits[8] = {};
  hn::StoreMaskBits(RealTag(), mask.raw, bits);
  return bits[0];
}

FEWBITS_HD SimdBits xor3(SimdBits a, SimdBits b, SimdBits c) { return hn::Xor3(a.raw, b.raw, c.raw); }
FEWBITS_HD SimdBits operator+(SimdBits a, SimdBits b) { return a.raw + b.raw; }
FEWBITS_HD SimdBits operator&(SimdBits a, SimdBits b) { return hn::And(a.raw, b.raw); }
FEWBITS_HD SimdBits operator|(SimdBits a, SimdBits b) { return hn::Or(a.raw, b.raw); }
FEWBITS_HD SimdBits multiply_low(SimdBits a, std::uint32_t b) {
  return hn::MulEven(hn::BitCast(HalvesTag(), a.raw), hn::Set(HalvesTag(), b));
}
template <int by>
FEWBITS_HD SimdBits shift_right(SimdBits a) {
  return hn::ShiftRight<by>(a.raw);
}
template <int by>
FEWBITS_HD SimdBits shift_left(SimdBits a) {
  return hn::ShiftLeft<by>(a.raw);
}
/// A shuffle brings the high halves down, since on AVX-512 a shift would compete with the products for their port.
FEWBITS_HD Halves<SimdBits> multiply_wide(SimdBits a, std::uint32_t b) {
  const SimdBits product = multiply_low(a, b);
  return {hn::BitCast(BitsTag(), hn::Shuffle2301(hn::BitCast(HalvesTag(), product.raw))), product};
}
FEWBITS_HD Simd as_real(SimdBits bits) { return hn::BitCast(RealTag(), bits.raw); }
FEWBITS_HD SimdBits as_bits(Simd real) { return hn::BitCast(BitsTag(), real.raw); }

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels

#else

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
using Simd = double;
FEWBITS_HD void store_streaming(double* to, Simd v) { *to = v; }
FEWBITS_HD void finish_streaming() {}
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels

#endif

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
constexpr Index kWidth = Lanes<Simd>::count;
}
}  // namespace fewbits::kernels
