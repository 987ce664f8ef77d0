// Prefetching that is spread over other work.
#pragma once

#include "math/lanes.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// Each call asks for a few more lines of an array. Asked for at once, they would stall the work in between.
class Trickle {
 public:
  FEWBITS_HD Trickle(const double* start, Index count) : at_(start), end_(start + count) {}

  FEWBITS_HD void operator()() {
    prefetch<kPortion * sizeof(double)>(at_);
    at_ += at_ + kPortion < end_ ? kPortion : 0;
  }

 private:
  static constexpr Index kPortion = 64;
  const double *at_, *end_;
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
