// First passage of a target.
#pragma once

#include "math/target.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// One check. `frozen` follows the counters up to the first check that meets the target, and stays there.
template <class Counters>
FEWBITS_HD void check_passage(bool met, const Counters& now, Counters& frozen, bool& reached) {
  if (reached) return;
  frozen = now;
  reached = met;
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
