#include "methods/pgm/design.hpp"

#include <algorithm>

namespace fewbits::pgm {

Rates::Rates(const Facts& facts, double for_smoothness, bool is_fast)
    : fast(is_fast),
      lipschitz(for_smoothness),
      convexity(std::min(facts.sigma, 0.99 * lipschitz)),
      gamma(convexity / lipschitz),
      rate(fast ? std::sqrt(1 - std::sqrt(gamma)) : 1 - gamma),
      momentum(fast ? (1 - std::sqrt(gamma)) / (1 + std::sqrt(gamma)) : 0),
      radius(fast ? 2 * std::sqrt(facts.initial_gap / convexity) : facts.initial_distance) {}

double worst_error(int bits, kernels::Levels levels) {
  return bits == kernels::kExact ? 0 : kernels::make_interval(1, bits, levels).cell / 2;
}

Design::Design(const Facts& facts, const Rates& rates, double kappa)
    : feasible(rates.rate < kappa && kappa < 1), radius(rates.radius) {
  const double e = (kappa - rates.rate) * rates.rate, s = facts.nodes * std::sqrt(facts.block), w = (kappa + 1) / kappa;
  const double d = facts.reach, local = facts.largest_local, lt = rates.lipschitz, sg = rates.convexity;
  if (!feasible) {
    ka = kb = kInfinity;
  } else if (rates.fast) {
    ka = s * (6 * d * local + kappa * (2 * std::sqrt(lt) + std::sqrt(sg))) / (sg * e);
    kb = 2 * kappa * s * std::sqrt(d) / (sg * e);
  } else {
    ka = kappa * s * (d * local + std::sqrt(lt)) / (lt * e);
    kb = kappa * s * std::sqrt(d) / (lt * e);
  }
  const double v = local * (rates.fast ? (2 * kappa * kappa + 3 * kappa + 1) / (kappa * kappa) : w),
               r = radius > 0 ? radius : 1;
  a1 = w * r;
  a2 = w * ka + s / kappa;
  a3 = w * kb;
  b1 = v * r;
  b2 = v * (ka + d * std::sqrt(facts.block));
  b3 = v * kb + std::sqrt(d * facts.block) / kappa;
}

std::optional<Intervals> Design::least_intervals(double q) const {
  const double u = 0.5 - q * a2, v = 0.5 - q * b3, det = u * v - q * q * a3 * b2;
  if (!feasible || !(u > 0 && det > 0)) return {};
  return Intervals{(a1 * v + q * a3 * b1) / det, (b1 * u + q * b2 * a1) / det};
}

std::optional<int> Design::fewest_bits(kernels::Levels levels) const {
  for (int bits = 1; bits <= 52; ++bits) {
    if (least_intervals(worst_error(bits, levels))) return bits;
  }
  return {};
}

Intervals Design::needed(double q, const Intervals& in) const {
  return {2 * (a1 + q * (a2 * in.variable + a3 * in.gradient)), 2 * (b1 + q * (b2 * in.variable + b3 * in.gradient))};
}

double Design::bound_constant(double q, const Intervals& in) const {
  return radius + q * (ka * in.variable + kb * in.gradient);
}

}  // namespace fewbits::pgm
