// The scale of rounding levels: how much of a computed number may be due to rounding.
#pragma once

#include <cmath>

namespace fewbits {

/// A level over the size of the numbers that made the value. It leaves room for some hundred operations.
constexpr double kRoundoff = 1e-13;

/// The same for an iterate after this many updates, none of which magnifies the errors before it.
inline double rounding_after(double updates) { return kRoundoff + 0x1p-52 * updates; }

/// The level of a squared norm, given that of the norm.
inline double rounding_of_square(double square, double level) {
  return level * (2 * std::sqrt(std::abs(square)) + level);
}

}  // namespace fewbits
