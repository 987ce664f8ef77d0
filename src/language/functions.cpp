#include "language/functions.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

namespace fewbits::language {
namespace {

/// With the sign of b, as on paper.
double modulo(double a, double b) {
  const double rest = std::fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

}  // namespace

std::span<const Signature> signatures() {
  using enum Function;
  constexpr Index kAny = Signature::kAny;
  // clang-format off
  static const std::vector<Signature> all{
      {"abs", kAbs}, {"sqrt", kSqrt}, {"sign", kSign}, {"exp", kExp}, {"ln", kLn}, {"log", kLn}, {"log2", kLog2},
      {"log10", kLog10}, {"floor", kFloor}, {"ceil", kCeil}, {"rint", kRint}, {"sin", kSin}, {"cos", kCos},
      {"tan", kTan}, {"asin", kAsin}, {"acos", kAcos}, {"atan", kAtan}, {"sinh", kSinh}, {"cosh", kCosh},
      {"tanh", kTanh}, {"asinh", kAsinh}, {"acosh", kAcosh}, {"atanh", kAtanh}, {"sq", kSq}, {"norm", kNorm},
      {"total", kTotal}, {"largest", kLargest}, {"excess", kExcess},
      {"atan2", kAtan2, 2, 2, "atan2(y, x)"},
      {"min", kMin, 1, kAny, "min(a, b)"},
      {"max", kMax, 1, kAny, "max(a, b)"},
      {"sum", kAdd, 1, kAny, "sum(a, b, c)"},
      {"avg", kAverage, 1, kAny},
      {"dot", kDot, 2, 2, "dot(u, v)"},
      {"grad", kGrad, 1, 2, "grad(x) or grad(x, batch)"},
      {"prox", kProx, 2, 2, "prox(v, eta)"},
      {"send", kSend, 1, 3, "send(v), send(v, compressor) or send(v, compressor, range)"},
      {"broadcast", kBroadcast, 1, 3, "broadcast(v), broadcast(v, compressor) or broadcast(v, compressor, range)"},
      {"mix", kMix, 1, 1, "mix(send(v))"},
      {"mean", kMean, 1, 1, "mean(send(v))"},
      {"coin", kCoin, 1, 1, "coin(p)"},
      {"uniform", kUniform, 0, 0, "uniform()"},
      {"normal", kNormal, 0, 0, "normal()"}};
  // clang-format on
  return all;
}

const Signature* find_function(std::string_view name) {
  const auto found = std::ranges::find(signatures(), name, &Signature::name);
  return found == signatures().end() ? nullptr : &*found;
}

double apply(Function function, std::span<const double> arguments) {
  using enum Function;
  const double a = arguments[0], b = arguments.size() > 1 ? arguments[1] : 0;
  // clang-format off
  switch (function) {
    case kNegate: return -a;
    case kAdd: return a + b;
    case kSubtract: return a - b;
    case kMultiply: return a * b;
    case kDivide: return a / b;
    case kModulo: return modulo(a, b);
    case kPower: return b == 2 ? a * a : std::pow(a, b);
    case kLess: return a < b;
    case kAtMost: return a <= b;
    case kGreater: return a > b;
    case kAtLeast: return a >= b;
    case kEqual: return a == b;
    case kUnequal: return a != b;
    case kAnd: return a != 0 && b != 0;
    case kOr: return a != 0 || b != 0;
    case kChoose: return a != 0 ? b : arguments[2];
    case kAbs: return std::abs(a);
    case kSqrt: return std::sqrt(a);
    case kSign: return (a > 0) - (a < 0);
    case kExp: return std::exp(a);
    case kLn: return std::log(a);
    case kLog2: return std::log2(a);
    case kLog10: return std::log10(a);
    case kFloor: return std::floor(a);
    case kCeil: return std::ceil(a);
    case kRint: return std::floor(a + 0.5);
    case kMin: return std::min(a, b);
    case kMax: return std::max(a, b);
    case kSin: return std::sin(a);
    case kCos: return std::cos(a);
    case kTan: return std::tan(a);
    case kAsin: return std::asin(a);
    case kAcos: return std::acos(a);
    case kAtan: return std::atan(a);
    case kAtan2: return std::atan2(a, b);
    case kSinh: return std::sinh(a);
    case kCosh: return std::cosh(a);
    case kTanh: return std::tanh(a);
    case kAsinh: return std::asinh(a);
    case kAcosh: return std::acosh(a);
    case kAtanh: return std::atanh(a);
    case kAverage: return a;  // of one number
    default: throw std::logic_error("not a plain function");
  }
  // clang-format on
}

}  // namespace fewbits::language
