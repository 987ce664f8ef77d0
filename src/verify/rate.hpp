// How fast a metric's mean falls.
#pragma once

#include "fewbits/fewbits.hpp"
#include "methods/bound.hpp"
#include "support/value.hpp"

namespace fewbits {

/// A least-squares line through the logarithm of the mean, over the later half of its fall to rounding level, with
/// confidence limits. Null if the fall is too short.
Value fit_rate(const Curve& curve, const Rate& rate, double risk);

}  // namespace fewbits
