// Which metrics of the distributed subgradient methods are random, and their rounding levels.
#include "methods/dsg/setup.hpp"

namespace fewbits::dsg {

Index DsgSetup::random_from(Index metric, bool resampled) const {
  const bool quantized = bits != kernels::kExact, adaptive = variant == Variant::kAdaptive;
  switch (metric) {
    case kBits:
      return kNever;
    case kOverflows:
      return quantized && adaptive ? 1 : kNever;
    case kQuantizationError:
      return !quantized ? kNever : adaptive ? 1 : 0;
    case kConsensusError:
    case kConsensusSum:
    case kConsensusRatio:
      return 1;
    default:
      return resampled || random_start ? 0 : 1;
  }
}

/// About the largest norm among the vectors that a node's step adds up.
double DsgSetup::size_of_copy(const Trace& trace, Index k) const {
  const double root = std::sqrt(static_cast<double>(problem->features())), box = root * box_size();
  const double travelled = norm(problem->optimum.x) + std::sqrt(trace(kStartDistance, 0)) + trace(kConsensusError, k) +
                           root * step_size * problem->largest_entry;
  if (bits == kernels::kExact) return std::min(box, travelled);
  if (variant != Variant::kAdaptive) return box;
  return std::min(box, travelled) + root * gamma * step_size / (kernels::two_to(bits) - 1);
}

void DsgSetup::add_rounding(const Trace& trace, Index k, std::span<double> levels) const {
  const auto steps = static_cast<double>(k);
  const double size = size_of_copy(trace, k), point = kRoundoff * size, drift = rounding_after(steps) * size;
  const double objective = trace(kObjective, k), gap = problem->optimum.found() ? trace(kGap, k) : objective;
  double of_gap = rounding.level(objective, gap, steps) + problem->optimum.error;
  if (has_hessian()) of_gap += kRoundoff / 100 * rounding.score_size() * rounding.score_size();
  for (const Metric metric : {kObjective, kGap, kIterateGap}) levels[metric] += of_gap;
  levels[kRelativeGap] += of_gap / problem->optimum.value;
  const double of_optimum = problem->terms.l2 > 0 ? std::sqrt(2 * problem->optimum.error / problem->terms.l2) : 0;
  levels[kSquaredDistance] += rounding_of_square(trace(kSquaredDistance, k), drift + of_optimum);
  if (bits != kernels::kExact) levels[kQuantizationError] += point;
  if (k == 0) return;

  const Index row = schedule.row_of(k);
  const double spread = point * std::sqrt(static_cast<double>(problem->nodes())) * std::min(steps, 1 / (1 - sigma));
  levels[kConsensusError] += spread;
  levels[kConsensusSum] += spread * sums().first[row];
  levels[kConsensusRatio] +=
      (1 + 6 * trace(kConsensusRatio, k)) * spread / (3 * problem->lipschitz_sum * sums().memory[row]);
  const double window = gamma * step_size * kernels::power(steps, -decay);
  if (variant == Variant::kAdaptive && bits != kernels::kExact && window < point) mark_as_noise(levels, {kOverflows});
}

}  // namespace fewbits::dsg
