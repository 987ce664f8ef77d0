// What each entrywise instruction computes. The compiler folds constants with the same formulas.
#pragma once

#include "recipe/args.hpp"
#include "recipe/functions.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

using namespace recipe;

constexpr double kNearestTie = 1e-9;  // of a cell
constexpr int kSeldom = -1;           // for a formula that is not worth unrolling

/// Adding u to the mantissa carries into the exponent with just the right chance.
template <class V>
FEWBITS_HD V round_to_power_of_two(V v, V u) {
  using B = Bits<V>;
  const B raised = as_bits(v) + (as_bits(u + V(1.0)) & B(0x000FFFFFFFFFFFFF));
  return fma(v, V(0.0), as_real(raised & B(0xFFF0000000000000)));  // a NaN stays one
}

/// Calls use.with<operands, usual>(f). `usual` has a bit for each operand that is mostly a number beside vectors.
template <class V, class Use>
FEWBITS_HD void with_formula(Op op, double number, const Use& use) {
  const V zero(0.0), top(number);
  const auto position = [top](V v, V per_cell) FEWBITS_FLAT { return clamp(fma(v, per_cell, top), V(0.0), top + top); };
#define FEWBITS_FORMULA(name, operands, usual, formula)                                                             \
  case Op::name:                                                                                                    \
    return use.template with<operands, usual>([=]([[maybe_unused]] V a, [[maybe_unused]] V b, [[maybe_unused]] V c, \
                                                  [[maybe_unused]] V e) FEWBITS_FLAT { return formula; })
  switch (op) {
    FEWBITS_FORMULA(kCopy, 1, 0b0, a);
    FEWBITS_FORMULA(kAdd, 2, 0b00, a + b);
    FEWBITS_FORMULA(kSubtract, 2, 0b00, a - b);
    FEWBITS_FORMULA(kMultiply, 2, 0b01, a * b);
    FEWBITS_FORMULA(kAddProduct, 3, 0b001, fma(a, b, c));
    FEWBITS_FORMULA(kSubtractProduct, 3, 0b001, subtract_product(c, a, b));
    FEWBITS_FORMULA(kAddDifference, 4, 0b0001, fma(a, b - e, c));
    FEWBITS_FORMULA(kSelect, 3, 0b001, select(a == zero, c, b));
    FEWBITS_FORMULA(kProx, 4, 0b1110, clamp(a - clamp(a, zero - b, b), c, e));
    FEWBITS_FORMULA(kNearest, 3, 0b110, (ceil(position(a, b) - V(0.5 + kNearestTie)) - top) * c);
    FEWBITS_FORMULA(kStochastic, 4, 0b0110, (min(top + top, floor(position(a, b) + e)) - top) * c);
    FEWBITS_FORMULA(kDither, 4, 0b0110, (min(top + top, floor(position(a, b) + e)) - top + (V(0.5) - e)) * c);
    FEWBITS_FORMULA(kPerCell, 2, kSeldom, select(a < V(kTiniest), zero, b / a));
    FEWBITS_FORMULA(kCell, 2, kSeldom, select(a < V(kTiniest), zero, a * b));
    FEWBITS_FORMULA(kNatural, 2, kSeldom, round_to_power_of_two(a, b));
    FEWBITS_FORMULA(kDivide, 2, kSeldom, a / b);
    FEWBITS_FORMULA(kMin, 2, kSeldom, min(b, a));
    FEWBITS_FORMULA(kMax, 2, kSeldom, max(b, a));
    FEWBITS_FORMULA(kAbs, 1, kSeldom, abs(a));
    FEWBITS_FORMULA(kSign, 1, kSeldom, truth<V>(a > zero) - truth<V>(a < zero));
    FEWBITS_FORMULA(kSqrt, 1, kSeldom, sqrt(a));
    FEWBITS_FORMULA(kFloor, 1, kSeldom, floor(a));
    FEWBITS_FORMULA(kCeil, 1, kSeldom, ceil(a));
    FEWBITS_FORMULA(kLess, 2, kSeldom, truth<V>(a < b));
    FEWBITS_FORMULA(kAtMost, 2, kSeldom, truth<V>(a <= b));
    FEWBITS_FORMULA(kEqual, 2, kSeldom, truth<V>(a == b));
    FEWBITS_FORMULA(kUnequal, 2, kSeldom, truth<V>(!(a == b)));
    FEWBITS_FORMULA(kModulo, 2, kSeldom, modulo(a, b));
    FEWBITS_FORMULA(kPower, 2, kSeldom, any_power(a, b));
    FEWBITS_FORMULA(kExp, 1, kSeldom, any_exp(a));
    FEWBITS_FORMULA(kLog2, 1, kSeldom, any_log2(a));
    FEWBITS_FORMULA(kSinTurns, 1, kSeldom, sin_turns(a));
    FEWBITS_FORMULA(kAtan, 1, kSeldom, arc_tangent(a));
    default:
      return;
  }
#undef FEWBITS_FORMULA
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
