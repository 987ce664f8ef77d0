// Which metrics of the SVRG methods are random, and their rounding levels.
#include "methods/svrg/setup.hpp"

namespace fewbits::svrg {

Index SvrgSetup::random_from(Index metric, bool resampled) const {
  if (metric == kObjective || metric == kGap || metric == kDistance) return resampled ? 0 : 1;
  if (metric != kBits) return quantized() || (metric == kGamma && error_size > 0) ? 1 : kNever;
  const auto heard = [](const CoupledProblem::Node& node) { return node.stack_size - node.size; };
  const auto [fewest, most] = std::ranges::minmax(problem->node, {}, heard);
  return refined && heard(fewest) != heard(most) ? 1 : kNever;
}

/// How far x is from x* or, without one, about how far it has come.
double SvrgSetup::distance_bound(const Trace& trace, Index s) const {
  if (problem->solved) return trace(kDistance, s);
  return std::sqrt(std::abs(trace(kObjective, s) - trace(kObjective, 0)) * step * static_cast<double>(s * inner));
}

void SvrgSetup::add_rounding(const Trace& trace, Index s, std::span<double> levels) const {
  const double distance = std::max(distance_bound(trace, s), distance_bound(trace, trace.before(s)));
  const auto count = static_cast<double>(inner);
  const double updates = count * static_cast<double>(s);
  const double magnification =
      mu > 0 ? std::max(1.0, smoothness / mu) + std::min(updates, 1 / (step * mu)) : 1 + updates;

  // Once r stops at its floor, which the algorithm does not have, the quantizers' errors count as rounding.
  const Epoch& epoch = epochs_[greater(0, s - 1)];
  const bool floored = quantized() && s > 0 && epoch.ratio <= kLeastRatio;
  const auto cell = [&](Message m) { return epoch.interval[m].cell; };
  const double cells = cell(kOuterX) + cell(kInnerX) + step * (cell(kOuterGradient) + cell(kInnerGradient));
  const CoupledLevels at = problem->levels(
      distance, floored ? cells * std::sqrt(static_cast<double>(problem->variables)) : 0, magnification);
  levels[kObjective] += at.objective;
  levels[kGap] += at.gap;
  levels[kDistance] += at.distance;
  if (s == 0 || (!quantized() && error_size == 0)) return;

  const CoupledLevels carried = problem->levels(distance, 0, 1);
  const double gradient = static_cast<double>(problem->nodes()) * carried.gradient;
  levels[kGamma] += rounding_of_square(trace(kGamma, s), std::sqrt(count) * gradient);
  double in_cells = 0, in_intervals = 0;
  for (const Message m : {kOuterX, kOuterGradient, kInnerX, kInnerGradient}) {
    if (cell(m) == 0) continue;
    const double level = m == kOuterX || m == kInnerX ? carried.point : gradient;
    in_cells = std::max(in_cells, level / cell(m));
    in_intervals = std::max(in_intervals, level / epoch.interval[m].half);
  }
  levels[kQuantMse] += in_cells / 100;  // one value is rounded a few times, not some hundred
  levels[kRangeUse] += in_intervals;
  if (floored || in_cells > 1) mark_as_noise(levels, {kGamma});
  if (in_cells > 1) mark_as_noise(levels, {kQuantMse});
  if (in_intervals > 1) mark_as_noise(levels, {kOverflows, kRangeUse});
}

}  // namespace fewbits::svrg
