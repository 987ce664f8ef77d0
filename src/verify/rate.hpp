// How fast a metric's mean falls.
#pragma once

#include "fewbits/fewbits.hpp"
#include "support/value.hpp"

namespace fewbits {

/// A least-squares line through the logarithm of the mean, over the later half of its fall to rounding level, with
/// confidence limits. `hint` has the method's `predicted_rate` or `predicted_power`. Null if the fall is too short.
Value fit_rate(const Curve& curve, const Value& hint, double risk);

}  // namespace fewbits
