// The plain functions of the language, from the few operations that the kernels have.
#include <cmath>
#include <numbers>
#include <optional>

#include "methods/recipe/dataflow.hpp"

namespace fewbits::recipe {
namespace {

using language::Function;

constexpr double kPi = std::numbers::pi;

bool is_plain_draw(const Quantity& quantity) {
  if (quantity.is_known()) return false;
  const Op op = (*quantity.flow)[quantity.id].op;
  return op == Op::kUniforms || op == Op::kNormals;
}

/// The result, where one operand settles it.
std::optional<Quantity> shortcut(Function function, const Quantity& a, const Quantity& b, const Quantity& c) {
  using enum Function;
  if (function == kChoose && a.is_known()) return a.is(0) ? c : b;
  if (function == kChoose && b.same_as(c)) return b;
  if ((function == kAdd || function == kSubtract) && b.is(0)) return a;
  if ((function == kMultiply || function == kDivide || function == kPower) && b.is(1)) return a;
  if ((function == kAdd && a.is(0)) || (function == kMultiply && a.is(1))) return b;
  if (function == kMultiply && ((a.is(0) && is_plain_draw(b)) || (b.is(0) && is_plain_draw(a)))) return 0;
  if (function == kAnd && (a.is(0) || b.is(0))) return 0;
  if (function == kOr && ((a.is_known() && !a.is(0)) || (b.is_known() && !b.is(0)))) return 1;
  return {};
}

Quantity trigonometric(Function function, const Quantity& a, const Quantity& b) {
  using enum Function;
  switch (function) {
    case kSin:
      return entrywise(Op::kSinTurns, {a / (2 * kPi)});
    case kCos:
      return entrywise(Op::kSinTurns, {a / (2 * kPi) + 0.25});
    case kTan:
      return apply(kSin, a) / apply(kCos, a);
    case kAsin:
      return apply(kAtan, a / apply(kSqrt, (1 - a) * (1 + a)));
    case kAcos:
      return 2 * apply(kAtan, apply(kSqrt, (1 - a) / (1 + a)));
    case kAtan:
      return entrywise(Op::kAtan, {a});
    default: {
      const Quantity turn = choose(below(b, 0), choose(below(a, 0), -kPi, kPi), 0);
      return choose(b, apply(kAtan, a / b) + turn, apply(kSign, a) * (kPi / 2));
    }
  }
}

Quantity hyperbolic(Function function, const Quantity& a) {
  using enum Function;
  switch (function) {
    case kSinh:
      return choose(below(apply(kAbs, a), 0.01), a + a * a * a / 6 * (1 + a * a / 20),
                    (apply(kExp, a) - apply(kExp, 0 - a)) * 0.5);
    case kCosh:
      return (apply(kExp, a) + apply(kExp, 0 - a)) * 0.5;
    case kTanh: {
      const Quantity moderate = apply(kMax, apply(kMin, a, 20), -20);
      return apply(kSinh, moderate) / apply(kCosh, moderate);
    }
    case kAsinh:
      return apply(kSign, a) * apply(kLn, apply(kAbs, a) + apply(kSqrt, a * a + 1));
    case kAcosh:
      return apply(kLn, a + apply(kSqrt, a - 1) * apply(kSqrt, a + 1));
    default:
      return apply(kLn, (1 + a) / (1 - a)) * 0.5;
  }
}

/// Exact at the powers of ten.
Quantity common_logarithm(const Quantity& a) {
  const Quantity near = apply(Function::kLog2, a) * std::log10(2.0), whole = apply(Function::kRint, near);
  return choose(apply(Function::kEqual, apply(Function::kPower, 10, whole), a), whole, near);
}

Quantity compute(Function function, const Quantity& a, const Quantity& b, const Quantity& c) {
  using enum Function;
  // clang-format off
  switch (function) {
    case kNegate: return a * -1;
    case kAdd: return entrywise(Op::kAdd, {a, b});
    case kSubtract: return entrywise(Op::kSubtract, {a, b});
    case kMultiply: return entrywise(Op::kMultiply, {a, b});
    case kDivide: return entrywise(Op::kDivide, {a, b});
    case kModulo: return entrywise(Op::kModulo, {a, b});
    case kPower: return b.is(2) ? a * a : b.is(0.5) ? apply(kSqrt, a) : entrywise(Op::kPower, {a, b});
    case kLess: return entrywise(Op::kLess, {a, b});
    case kAtMost: return entrywise(Op::kAtMost, {a, b});
    case kGreater: return entrywise(Op::kLess, {b, a});
    case kAtLeast: return entrywise(Op::kAtMost, {b, a});
    case kEqual: return entrywise(Op::kEqual, {a, b});
    case kUnequal: return entrywise(Op::kUnequal, {a, b});
    case kAnd: return choose(a, apply(kUnequal, b, 0), 0);
    case kOr: return choose(a, 1, apply(kUnequal, b, 0));
    case kChoose: return entrywise(Op::kSelect, {a, b, c});
    case kAbs: return entrywise(Op::kAbs, {a});
    case kSqrt: return entrywise(Op::kSqrt, {a});
    case kSign: return entrywise(Op::kSign, {a});
    case kExp: return entrywise(Op::kExp, {a});
    case kLn: return apply(kLog2, a) * std::numbers::ln2;
    case kLog2: return entrywise(Op::kLog2, {a});
    case kLog10: return common_logarithm(a);
    case kFloor: return entrywise(Op::kFloor, {a});
    case kCeil: return entrywise(Op::kCeil, {a});
    case kRint: return apply(kFloor, a + 0.5);
    case kMin: return entrywise(Op::kMin, {a, b});
    case kMax: return entrywise(Op::kMax, {a, b});
    default: return function < kSinh ? trigonometric(function, a, b) : hyperbolic(function, a);
  }
  // clang-format on
}

}  // namespace

Quantity apply(Function function, const Quantity& a, const Quantity& b, const Quantity& c) {
  const bool vector = a.vector || b.vector || c.vector;
  if (a.is_known() && b.is_known() && c.is_known())
    return Quantity(language::apply(function, std::array{a.number, b.number, c.number})).as_vector(vector);
  const std::optional<Quantity> settled = shortcut(function, a, b, c);
  return (settled ? *settled : compute(function, a, b, c)).as_vector(vector);
}

}  // namespace fewbits::recipe
