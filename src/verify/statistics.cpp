#include "verify/statistics.hpp"

#include <algorithm>
#include <boost/multiprecision/cpp_int.hpp>
#include <cmath>

namespace fewbits {
namespace {

using Wide = boost::multiprecision::int512_t;

/// The sum is `digits` times 2^exponent.
struct Scaled {
  Wide digits;
  int exponent;
};

template <int size>
Scaled total(const kernels::DigitSums<size>& sums, int bias) {
  Wide digits = 0;
  for (const std::int64_t digit : sums.sums) digits = digits * (std::int64_t{1} << 32) + digit;
  return {digits, static_cast<int>(32 * (sums.top - size + 1)) - bias};
}

}  // namespace

Estimate estimate(const Moments& moments, bool identical) {
  const Index n = moments.count;
  if (n == 0 || moments.nans > 0) return {n, NAN, NAN, NAN, NAN};
  if (std::isinf(moments.min) || std::isinf(moments.max))
    return {n, moments.min + moments.max, NAN, moments.min, moments.max};
  if (moments.min == moments.max) return {n, moments.min, n > 1 || identical ? 0 : NAN, moments.min, moments.max};
  const Scaled sum = total(moments.sum, Moments::kBias), squares = total(moments.squares, 2 * Moments::kBias);
  const auto count = static_cast<long double>(n);
  const Wide spread =
      ((squares.digits * n) << std::max(0, squares.exponent - 2 * sum.exponent)) - sum.digits * sum.digits;
  const long double variance_of_mean = std::max(0.0L, spread.convert_to<long double>()) / (count * count * (count - 1));
  const auto mean = static_cast<double>(std::ldexp(sum.digits.convert_to<long double>() / count, sum.exponent));
  return {n, std::clamp(mean, moments.min, moments.max),
          static_cast<double>(std::ldexp(std::sqrt(variance_of_mean), sum.exponent)), moments.min, moments.max};
}

void add_times(Moments& moments, double value, std::int32_t times) {
  if (times == 1) return moments.add(value);
  Moments one;
  one.add(value);
  moments.merge(one, times);
}

double effective_trials(const Estimate& values) {
  const auto n = static_cast<double>(values.count);
  return n / (1 + (n - 1) * std::pow(values.standard_error / values.mean, 2));
}

}  // namespace fewbits
