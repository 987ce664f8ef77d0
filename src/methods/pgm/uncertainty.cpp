// Which metrics of the proximal gradient methods are random, and their rounding levels.
#include "methods/pgm/setup.hpp"

namespace fewbits::pgm {

Index PgmSetup::random_from(Index metric, bool resampled) const {
  if (metric == kObjective || metric == kGap || metric == kDistance) return resampled ? 0 : 1;
  return quantized() && metric != kBits ? 1 : kNever;  // an injected error has a fixed norm
}

void PgmSetup::add_rounding(const Trace& trace, Index k, std::span<double> of_step) const {
  const double distance = std::max(trace(kDistance, k), trace(kDistance, trace.before(k)));
  // Once the intervals stop shrinking, as they do not in the algorithm, the quantizers' errors count as rounding.
  const bool floored = quantized() && k > 0 && shrinkage(k - 1) > kernels::whole_power(kappa, k - 1);
  const double errors =
      floored ? q() * shrinkage(k - 1) * facts.reach * std::sqrt(static_cast<double>(problem->variables)) : 0;
  const CoupledLevels at =
      problem->levels(distance, errors * (intervals.variable + step * intervals.gradient), 1 / rates[0].gamma);
  of_step[kObjective] += at.objective;
  of_step[kGap] += at.gap;
  of_step[kDistance] += at.distance;
  if (k == 0) return;
  of_step[kGradientError] += at.gradient + errors * intervals.gradient;
  if (!quantized()) return;
  const CoupledLevels carried = problem->levels(distance, 0, 1);
  const double in_intervals =
      std::max(carried.point / intervals.variable, carried.gradient / intervals.gradient) / shrinkage(k - 1);
  of_step[kRangeUse] += in_intervals / 100;  // one value is rounded a few times, not some hundred
  if (in_intervals > 0.5) mark_as_noise(of_step, {kOverflows});
}

}  // namespace fewbits::pgm
