// Which metrics of AsyLPG and its relatives are random, and their rounding levels.
#include "methods/asylpg/setup.hpp"

namespace fewbits::asylpg {

Index AsylpgSetup::random_from(Index metric, bool resampled) const {
  const bool fixed_down = settings.model_bits != kSearch && !(settings.random_delay && settings.tau > 0);
  switch (metric) {
    case kObjective:
    case kGap:
    case kGradMap:
    case kGradMapOut:
    case kTestError:
      return resampled ? 0 : 1;
    case kOverflows:
    case kUpdates:
    case kTimeCompute:
      return kNever;
    case kBitsDown:
    case kModelWidth:
      return fixed_down ? kNever : 1;
    case kBitsUp:
      return settings.sparse ? 1 : kNever;
    case kBits:
    case kTimeNetwork:
    case kTime:
      return fixed_down && !settings.sparse ? kNever : 1;
    default:
      return 1;
  }
}

void AsylpgSetup::add_rounding(const Trace& trace, Index s, std::span<double> levels) const {
  const double objective = trace(kObjective, s), updates = trace(kUpdates, s);
  const double of_objective =
      problem->is_network()
          ? rounding_after(updates)
          : problem->rounding.level(objective, problem->optimum ? trace(kGap, s) : objective, updates);
  for (const Metric metric : {kObjective, kGap}) levels[metric] += of_objective;
  if (problem->optimum) levels[kGap] += problem->optimum->error;

  const auto stride_at = [&](Index at) { return step * std::sqrt(trace(kGradMap, at)); };
  const double extent = ends_size + std::max(stride_at(0), stride_at(s));
  const double point = kRoundoff * extent, smoothness = problem->is_network() ? 1 / step : problem->smoothness;
  const double slopes = problem->model.loss == kernels::Loss::kLogistic ? 4 : 2 * objective;  // squared, of a row
  const double gradient = smoothness * point + kRoundoff * std::sqrt(smoothness * slopes);
  const auto add_square = [&](Metric metric, double level) {
    levels[metric] += rounding_of_square(trace(metric, s), level);
  };
  add_square(kGradMap, gradient + point / step);
  add_square(kGradMapOut, gradient + point / step);
  if (s == 0) return;
  add_square(kVariance, gradient);
  add_square(kDrift, point);
  if (!settings.sparse && settings.bits != kernels::kExact) {
    const double cells = kernels::two_to(settings.bits - 1), of_position = kRoundoff * cells;
    add_square(kRoundingError, of_position);
    levels[kRoundingRatio] += size() * of_position / (cells * cells);
  }

  // Once x barely moves, rounding decides whether a model equals the snapshot, and the replies are made of it.
  const bool stalled_before = trace.was_noise(kBits, s);
  if (!stalled_before && stride_at(s) >= point) return;
  mark_as_noise(levels, {kBits, kBitsDown, kBitsUp, kTimeNetwork, kTime, kMuNeeded, kMuLast, kModelWidth,
                         kRoundingError, kRoundingRatio, kKept, kBudgetMin, kSparseMoment});
  if (trace.was_noise(kBitsToTarget, s) || trace(kReached, trace.before(s)) == 0)
    mark_as_noise(levels, {kBitsToTarget, kTimeNetworkToTarget});
}

}  // namespace fewbits::asylpg
