// From exact sums to means and standard errors.
#pragma once

#include "math/moments.hpp"

namespace fewbits {

using kernels::Moments;

struct Estimate {
  Index count;
  double mean, standard_error, min, max;  // the error is NaN for one value, unless it is known to be 0
};

/// With `identical`, all trials are known to be equal, so even one has no error.
Estimate estimate(const Moments& moments, bool identical = false);
void add_times(Moments& moments, double value, std::int32_t times);
/// (sum)^2 / (sum of squares): about how many trials carry the mean of values that are not negative.
double effective_trials(const Estimate& values);

}  // namespace fewbits
