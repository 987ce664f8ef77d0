// The quantizer design of Pu, Zeilinger and Jones: which bits and intervals rule out overflow.
#pragma once

#include <optional>

#include "math/quantizers.hpp"

namespace fewbits::pgm {

/// What the design needs to know of a problem.
struct Facts {
  double sigma, smoothness, largest_local;  // sigma, L, L_max
  double nodes, reach, block;               // M, d, m
  double initial_distance, initial_gap;
};

/// What follows from taking `lipschitz` for L: 1/tau, or L itself in the printed bounds.
struct Rates {
  Rates() = default;
  Rates(const Facts& facts, double for_smoothness, bool is_fast);

  bool fast = false;
  double lipschitz = 0, convexity = 0, gamma = 0;  // Lt, sg, gamma
  double rate = 0, momentum = 0, radius = 0;       // the rate, beta, R
};

struct Intervals {
  double variable, gradient;  // Ca, Cb
};

/// The worst error of a quantizer, over the length of its interval.
double worst_error(int bits, kernels::Levels levels);

struct Design {
  Design() = default;
  Design(const Facts& facts, const Rates& rates, double kappa);

  /// The least admissible intervals, if there are any.
  std::optional<Intervals> least_intervals(double q) const;
  std::optional<int> fewest_bits(kernels::Levels levels) const;
  /// What the intervals must be at least, given that they are `in`.
  Intervals needed(double q, const Intervals& in) const;
  /// B.
  double bound_constant(double q, const Intervals& in) const;

  bool feasible = false;  // rate < kappa < 1. Otherwise all but a1 and b1 are infinite
  double radius = 0, ka = 0, kb = 0, a1 = 0, a2 = 0, a3 = 0, b1 = 0, b2 = 0, b3 = 0;
};

}  // namespace fewbits::pgm
