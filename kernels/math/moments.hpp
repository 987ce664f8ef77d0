// Sums over trials that do not depend on the order of the trials.
//
// A value is cut into 32-bit digits at fixed binary positions, and each position has its own integer sum, without
// carries. Only the highest positions seen are kept. So any grouping into batches, threads, ranks and shards gives the
// same bytes, for up to 2^31 values.
#pragma once

#include <cstring>

#include "math/target.hpp"

namespace fewbits::kernels {

/// The bits of a NaN that no arithmetic produces. It marks a metric that is undefined, and is left out of the sums.
constexpr std::uint64_t kAbsentBits = 0x7FF8AB5E17000000;

template <int size>
struct DigitSums {
  std::int64_t top = 0;  // sums[i] counts units of 2^(32 (top - i))
  std::int64_t sums[size] = {};

  FEWBITS_HD void raise(std::int64_t position) {
    const std::int64_t by = position - top;
    if (by <= 0) return;
    for (int i = size - 1; i >= 0; --i) sums[i] = i >= by ? sums[i - by] : 0;
    top = position;
  }

  /// Adds sign * (high * 2^64 + low) * 2^exponent, where high is below 2^44.
  FEWBITS_HD void add(std::uint64_t high, std::uint64_t low, int exponent, int sign) {
    const int shift = exponent & 31;
    const std::uint64_t parts[3] = {low << shift, high << shift | low >> 1 >> (63 - shift), high >> 1 >> (63 - shift)};
    for (int i = 4; i >= 0; --i) {
      const auto digit = static_cast<std::int64_t>(parts[i / 2] >> (i % 2 * 32) & 0xFFFFFFFF);
      if (digit == 0) continue;
      const int position = (exponent >> 5) + i;
      raise(position);
      if (top - position < size) sums[top - position] += sign * digit;
    }
  }

  FEWBITS_HD void merge(const DigitSums& other, std::int64_t times) {
    raise(other.top);
    const std::int64_t by = top - other.top;
    for (int i = 0; i + by < size; ++i) sums[i + by] += times * other.sums[i];
  }
};

struct Moments {
  static constexpr int kBias = 1075;  // `sum` is scaled by 2^kBias, and `squares` by its square

  std::int32_t count = 0;
  std::int32_t nans = 0;
  double min = kInfinity, max = -kInfinity;
  DigitSums<4> sum;      // of the finite values, to at least 96 bits below the largest
  DigitSums<6> squares;  // to at least 160 bits

  FEWBITS_HD void add(double value) {
    std::uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    if (bits == kAbsentBits) return;
    ++count;
    if (value != value) ++nans;
    if (value < min) min = value + 0.0;  // -0 becomes 0
    if (value > max) max = value + 0.0;
    const int field = static_cast<int>(bits >> 52 & 0x7FF);
    if (field == 0x7FF) return;
    const std::uint64_t mantissa = (bits & 0xFFFFFFFFFFFFF) | (field > 0 ? std::uint64_t{1} << 52 : 0);
    const int exponent = field > 0 ? field : 1;
    sum.add(0, mantissa, exponent, bits >> 63 != 0 ? -1 : 1);
    const __uint128_t square = static_cast<__uint128_t>(mantissa) * mantissa;
    squares.add(static_cast<std::uint64_t>(square >> 64), static_cast<std::uint64_t>(square), 2 * exponent, 1);
  }

  /// Takes in the values of `other`, each `times` over.
  FEWBITS_HD void merge(const Moments& other, std::int32_t times = 1) {
    count += times * other.count;
    nans += times * other.nans;
    if (other.min < min) min = other.min;
    if (other.max > max) max = other.max;
    sum.merge(other.sum, times);
    squares.merge(other.squares, times);
  }
};

}  // namespace fewbits::kernels
