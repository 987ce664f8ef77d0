// exp, log and sine from exactly rounded operations, since libm and CUDA differ in the last bit. Good to a few ulp.
#pragma once

#include "math/lanes.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

constexpr double kLn2High = 0x1.62e42fee00000p-1;
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

template <int n>
constexpr double kFactorial = n * kFactorial<n - 1>;
template <>
inline constexpr double kFactorial<0> = 1;

/// The sum of x^j / (first + j stride)! for first + j stride <= last.
template <int first, int stride, int last, class V>
FEWBITS_HD V factorial_series(V x) {
  if constexpr (first + stride > last) {
    return V(1 / kFactorial<first>);
  } else {
    return fma(factorial_series<first + stride, stride, last>(x), x, V(1 / kFactorial<first>));
  }
}

/// exp(x) = exp(rest) power, with |rest| below 0.35 and a power of two.
template <class V>
struct Reduced {
  V rest, power;
};
template <class V>
FEWBITS_HD Reduced<V> reduce_exponent(V x) {
  const V rounder(0x1.8p52 + 1023);
  const V shifted = fma(x, V(0x1.71547652b82fep0), rounder);  // its low bits are the biased exponent
  const V k = shifted - rounder;
  return {fma(k, V(-kLn2Low), fma(k, V(-kLn2High), x)), as_real(shift_left<52>(as_bits(shifted)))};
}

/// Gives 0 below -708; the argument must not exceed 709.
template <class V>
FEWBITS_HD V exp(V x) {
  const auto [rest, power] = reduce_exponent(x);
  return select(x < V(-708.0), V(0.0), factorial_series<0, 1, 13>(rest) * power);
}

/// log(mantissa 2^exponent), for a mantissa from 1 to 2.
template <class V>
FEWBITS_HD V log_of_parts(V mantissa, V exponent) {
  const auto high = mantissa > V(0x1.6a09e667f3bcdp0);
  exponent = add_if(high, exponent, 1);
  mantissa = select(high, mantissa * V(0.5), mantissa);
  const V s = (mantissa - V(1.0)) / (mantissa + V(1.0));
  const V s2 = s * s;
  V series(2.0 / 21);
  FEWBITS_UNROLL
  for (int n = 19; n >= 1; n -= 2) series = fma(series, s2, V(2.0 / n));
  return fma(exponent, V(kLn2High), fma(exponent, V(kLn2Low), s * series));
}

/// For positive normal numbers; NaN and infinity give NaN.
template <class V>
FEWBITS_HD V log(V x) {
  using B = Bits<V>;
  const V exponent = as_real(shift_right<52>(as_bits(x)) | B(0x4330000000000000)) - V(0x1p52 + 1023);
  return log_of_parts(as_real((as_bits(x) & B(0x000FFFFFFFFFFFFF)) | B(0x3FF0000000000000)), exponent) + x * V(0.0);
}

/// log(1 + y) for y >= 0. With `at_most_one`, it takes fewer operations.
template <bool at_most_one = false, class V>
FEWBITS_HD V log1p(V y) {
  const V u = V(1.0) + y;
  return (at_most_one ? log_of_parts(u, V(0.0)) : log(u)) + (y - (u - V(1.0))) / u;
}

/// sin(2 pi turns).
template <class V>
FEWBITS_HD V sin_turns(V turns) {
  V t = turns - floor(turns + V(0.5));
  t = select(t > V(0.25), V(0.5) - t, select(t < V(-0.25), V(-0.5) - t, t));
  const V angle = t * V(0x1.921fb54442d18p2);
  return angle * factorial_series<1, 2, 21>(V(0.0) - angle * angle);
}

/// base^exponent for a positive base.
FEWBITS_HD double power(double base, double exponent) { return exponent == 0 ? 1 : exp(exponent * log(base)); }

/// base^n by repeated squaring.
FEWBITS_HD double whole_power(double base, Index n) {
  double result = 1;
  for (; n > 0; n /= 2, base *= base) {
    if (n % 2 == 1) result *= base;
  }
  return result;
}

FEWBITS_HD double two_to(int n) { return static_cast<double>(std::uint64_t{1} << n); }

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
