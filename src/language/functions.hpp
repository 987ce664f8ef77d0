// The operators and functions of the language.
#pragma once

#include <span>
#include <string_view>

#include "math/target.hpp"

namespace fewbits::language {

// clang-format off
enum class Function : std::uint8_t {
  // Plain: they act entry by entry.
  kNegate, kAdd, kSubtract, kMultiply, kDivide, kModulo, kPower,
  kLess, kAtMost, kGreater, kAtLeast, kEqual, kUnequal, kAnd, kOr, kChoose,
  kAbs, kSqrt, kSign, kExp, kLn, kLog2, kLog10, kFloor, kCeil, kRint, kMin, kMax,
  kSin, kCos, kTan, kAsin, kAcos, kAtan, kAtan2, kSinh, kCosh, kTanh, kAsinh, kAcosh, kAtanh,
  // For a recipe's code and metrics.
  kSq, kNorm, kDot, kGrad, kProx,
  // For its code alone.
  kSend, kMix, kMean, kBroadcast, kCoin, kUniform, kNormal,
  // For its metrics alone.
  kAverage, kTotal, kLargest, kExcess,
  kUnknown,  // which may be a compressor
};
// clang-format on

constexpr bool is_plain(Function function) { return function < Function::kSq; }
constexpr bool is_for_code(Function function) { return function < Function::kAverage; }
constexpr bool is_for_metrics(Function function) {
  return function < Function::kSend || (function >= Function::kAverage && function != Function::kUnknown);
}

struct Signature {
  static constexpr Index kAny = INT64_MAX;

  std::string_view name;
  Function function;
  Index fewest = 1, most = 1;  // arguments
  std::string_view use{};      // an example
};

std::span<const Signature> signatures();
/// Null if no function has this name.
const Signature* find_function(std::string_view name);

/// A plain function of numbers. Any number but 0 is true.
double apply(Function function, std::span<const double> arguments);

}  // namespace fewbits::language
