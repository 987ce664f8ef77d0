// What each entrywise instruction computes. The compiler folds constants with the same formulas.
#pragma once

#include "recipe/args.hpp"
#include "recipe/functions.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

using namespace recipe;

constexpr double kNearestTie = 1e-9;  // of a cell

/// Adding u to the mantissa carries into the exponent with just the right chance.
template <class V>
FEWBITS_HD V round_to_power_of_two(V v, V u) {
  using B = Bits<V>;
  const B raised = as_bits(v) + (as_bits(u + V(1.0)) & B(0x000FFFFFFFFFFFFF));
  return fma(v, V(0.0), as_real(raised & B(0xFFF0000000000000)));  // a NaN stays one
}

/// Calls use.hot<operands>(f) for a formula that is worth unrolling, and use.rare<operands>(f) for any other.
template <class V, class Use>
FEWBITS_HD void with_formula(Op op, double number, const Use& use) {
  const V zero(0.0), top(number);
  const auto position = [top](V v, V per_cell) FEWBITS_FLAT { return clamp(fma(v, per_cell, top), V(0.0), top + top); };
#define FEWBITS_FORMULA(name, heat, operands, formula)                                                       \
  case Op::name:                                                                                             \
    return use.template heat<operands>([=]([[maybe_unused]] V a, [[maybe_unused]] V b, [[maybe_unused]] V c, \
                                           [[maybe_unused]] V e) FEWBITS_FLAT { return formula; })
  switch (op) {
    FEWBITS_FORMULA(kCopy, hot, 1, a);
    FEWBITS_FORMULA(kAdd, hot, 2, a + b);
    FEWBITS_FORMULA(kSubtract, hot, 2, a - b);
    FEWBITS_FORMULA(kMultiply, hot, 2, a * b);
    FEWBITS_FORMULA(kAddProduct, hot, 3, fma(a, b, c));
    FEWBITS_FORMULA(kSubtractProduct, hot, 3, subtract_product(c, a, b));
    FEWBITS_FORMULA(kSelect, hot, 3, select(a == zero, c, b));
    FEWBITS_FORMULA(kProx, hot, 4, clamp(a - clamp(a, zero - b, b), c, e));
    FEWBITS_FORMULA(kRoundRandomly, hot, 4, floor(fma(a, b, e)) * c);
    FEWBITS_FORMULA(kNearest, hot, 3, (ceil(position(a, b) - V(0.5 + kNearestTie)) - top) * c);
    FEWBITS_FORMULA(kStochastic, hot, 4, (min(top + top, floor(position(a, b) + e)) - top) * c);
    FEWBITS_FORMULA(kDither, hot, 4, (min(top + top, floor(position(a, b) + e)) - top + (V(0.5) - e)) * c);
    FEWBITS_FORMULA(kNatural, rare, 2, round_to_power_of_two(a, b));
    FEWBITS_FORMULA(kDivide, rare, 2, a / b);
    FEWBITS_FORMULA(kMin, rare, 2, min(b, a));
    FEWBITS_FORMULA(kMax, rare, 2, max(b, a));
    FEWBITS_FORMULA(kAbs, rare, 1, abs(a));
    FEWBITS_FORMULA(kSign, rare, 1, truth<V>(a > zero) - truth<V>(a < zero));
    FEWBITS_FORMULA(kSqrt, rare, 1, sqrt(a));
    FEWBITS_FORMULA(kFloor, rare, 1, floor(a));
    FEWBITS_FORMULA(kCeil, rare, 1, ceil(a));
    FEWBITS_FORMULA(kLess, rare, 2, truth<V>(a < b));
    FEWBITS_FORMULA(kAtMost, rare, 2, truth<V>(a <= b));
    FEWBITS_FORMULA(kEqual, rare, 2, truth<V>(a == b));
    FEWBITS_FORMULA(kUnequal, rare, 2, truth<V>(!(a == b)));
    FEWBITS_FORMULA(kModulo, rare, 2, modulo(a, b));
    FEWBITS_FORMULA(kPower, rare, 2, any_power(a, b));
    FEWBITS_FORMULA(kExp, rare, 1, any_exp(a));
    FEWBITS_FORMULA(kLog2, rare, 1, any_log2(a));
    FEWBITS_FORMULA(kSinTurns, rare, 1, sin_turns(a));
    FEWBITS_FORMULA(kAtan, rare, 1, arc_tangent(a));
    default:
      return;
  }
#undef FEWBITS_FORMULA
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
