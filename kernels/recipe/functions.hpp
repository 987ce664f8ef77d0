// The functions of the language on all of their domains, from exactly rounded operations. Good to about 1e-15.
#pragma once

#include "math/elementary.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

constexpr double kLn2 = kLn2High + kLn2Low, kNotANumber = __builtin_nan("");

template <class V, class Mask>
FEWBITS_HD V truth(Mask mask) {
  return zero_unless(mask, V(1.0));
}

/// With the sign of b.
template <class V>
FEWBITS_HD V modulo(V a, V b) {
  const V zero(0.0), rest = fma(zero - floor(a / b), b, a);
  return select((rest < zero && b > zero) || (rest > zero && b < zero), rest + b, rest);
}

template <class V>
FEWBITS_HD V any_exp(V x) {
  return select(x > V(709.0), V(kInfinity), exp(min(V(709.0), x)));
}

/// Exact at the powers of two.
template <class V>
FEWBITS_HD V any_log2(V x) {
  using B = Bits<V>;
  const auto tiny = x < V(0x1p-1022);
  const B bits = as_bits(select(tiny, x * V(0x1p64), x));
  const V mantissa = as_real((bits & B(0x000FFFFFFFFFFFFF)) | B(0x3FF0000000000000));
  const auto high = mantissa > V(0x1.6a09e667f3bcdp0);
  const V exponent = as_real(shift_right<52>(bits) | B(0x4330000000000000)) - V(0x1p52 + 1023);
  const V result = fma(log_of_parts(select(high, mantissa * V(0.5), mantissa), V(0.0)), V(1 / kLn2),
                       add_if(high, add_if(tiny, exponent, -64), 1));
  return select(x > V(0.0), select(x < V(kInfinity), result, x), select(x == V(0.0), V(-kInfinity), V(kNotANumber)));
}

/// Exact at the whole numbers.
template <class V>
FEWBITS_HD V any_exp2(V x) {
  const auto two_to_the = [](V n) FEWBITS_FLAT { return as_real(shift_left<52>(as_bits(n + V(0x1p52 + 1023)))); };
  const V inside = clamp(x, V(-2000.0), V(2000.0)), whole = floor(inside + V(0.5)), half = floor(whole * V(0.5));
  return exp((inside - whole) * V(kLn2)) * two_to_the(half) * two_to_the(whole - half);
}

/// Small whole exponents go by squaring, so that 3^2 is 9.
template <class V>
FEWBITS_HD V any_power(V base, V exponent) {
  const auto is_odd = [](V n) FEWBITS_FLAT { return floor(n * V(0.5)) < n * V(0.5); };
  V product(1.0), square = base, left = abs(exponent);
  for (int bit = 0; bit < 6; ++bit, square = square * square, left = floor(left * V(0.5)))
    product = select(is_odd(left), product * square, product);
  const auto whole = floor(exponent) == exponent;
  const V size = any_exp2(exponent * any_log2(abs(base)));
  const V of_negative = select(whole, select(is_odd(exponent), V(0.0) - size, size), V(kNotANumber));
  return select(whole && abs(exponent) < V(64.0), select(exponent < V(0.0), V(1.0) / product, product),
                select(base < V(0.0), of_negative, size));
}

/// Halving the angle three times leaves a short series.
template <class V>
FEWBITS_HD V arc_tangent(V x) {
  V t = clamp(x, V(-1e100), V(1e100));
  for (int i = 0; i < 3; ++i) t = t / (V(1.0) + sqrt(fma(t, t, V(1.0))));
  V series(0.0);
  FEWBITS_UNROLL
  for (int n = 23; n >= 1; n -= 2) series = fma(series, V(0.0) - t * t, V(8.0 / n));
  return t * series;
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
