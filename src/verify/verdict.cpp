#include "verify/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace fewbits {
namespace {

/// What comparing the curves shows, whatever the assumptions say.
struct Comparison {
  Index steps = 0, exceeded_at = -1, undecided_at = -1, tightest_at = -1;
  double tightest = -kInfinity, trials_needed = 0;
  Index exceeding_trials = 0;
  std::vector<double> curve;

  void note_ratio(Index step, double ratio) {
    if (step > 0 && ratio > tightest) std::tie(tightest, tightest_at) = std::pair(ratio, step);
  }
};

Comparison compare_surely(const Tally& tally, const BoundTally& bound) {
  Comparison result;
  for (Index row = 0; row < tally.schedule.rows(); ++row) {
    const SureCell& cell = bound.sure_cells[row];
    result.curve.push_back(cell.compared > 0 ? cell.limit : NAN);
    if (cell.compared == 0) continue;
    ++result.steps;
    result.note_ratio(tally.schedule.step_of(row), cell.ratio);
    if (cell.exceeded > 0 && result.exceeded_at < 0)
      std::tie(result.exceeded_at, result.exceeding_trials) = std::pair(tally.schedule.step_of(row), cell.exceeded);
  }
  return result;
}

/// The mean and standard error of metric - bound. With a measured factor c, that is a - c b, whose variance follows
/// from those of a, b and a + b.
Estimate excess_at(const Tally& tally, const BoundTally& bound, Index row, double& limit) {
  const auto column = [&](Index c) { return estimate(bound.cells[row * bound.columns() + c], tally.identical); };
  Estimate excess = column(BoundTally::kExcess);
  limit = column(BoundTally::kLimit).mean;
  if (!bound.has_scaled) return excess;
  const Estimate scaled = column(BoundTally::kScaled);
  const double c = bound.measured[0] * bound.measured[1], a = excess.standard_error, b = scaled.standard_error;
  const double both = column(BoundTally::kExcessPlusScaled).standard_error;
  const double variance = b == 0 ? a * a : a * a + c * c * b * b - c * (both * both - a * a - b * b);
  limit += c * scaled.mean;
  excess.mean -= c * scaled.mean;
  excess.standard_error = variance < 0 ? 0 : std::sqrt(variance);
  return excess;
}

Comparison compare_means(const Tally& tally, const BoundTally& bound, double risk) {
  Comparison result;
  const Index rows = tally.schedule.rows();
  for (Index row = 0; row < rows; ++row) result.steps += bound.cells[row * bound.columns()].count > 0 ? 1 : 0;
  const double tail = risk / static_cast<double>(2 * std::max<Index>(1, result.steps)),
               limiting = student_quantile(1000, tail);
  double quantile = 0;
  for (Index row = 0, quantile_count = 0; row < rows; ++row) {
    const Estimate excess = excess_at(tally, bound, row, result.curve.emplace_back());
    if (excess.count == 0) continue;
    if (excess.count != quantile_count)
      quantile = student_quantile(std::max<Index>(1, (quantile_count = excess.count) - 1), tail);
    const Index step = tally.schedule.step_of(row);
    const double reach = quantile * excess.standard_error;
    if (result.curve.back() > 0) result.note_ratio(step, tally.at(row, bound.metric).mean / result.curve.back());
    if (excess.mean - reach > 0 && result.exceeded_at < 0) result.exceeded_at = step;
    if (excess.mean + reach <= 0) continue;
    const auto count = static_cast<double>(excess.count);
    const double needed =
        excess.count == 1 ? 16
                          : std::max(count + 1, count * std::pow(limiting * excess.standard_error / excess.mean, 2));
    if (result.undecided_at < 0 || needed > result.trials_needed)
      std::tie(result.undecided_at, result.trials_needed) = std::pair(step, needed);
  }
  return result;
}

/// Lists the assumptions with their numbers, and returns the first that fails.
std::string check_assumptions(const Tally& tally, const BoundTally& bound, Value& list) {
  std::string failure;
  for (std::size_t c = 0; c < bound.assumptions.size(); ++c) {
    const auto& [text, strict, pooled] = bound.assumptions[c];
    const ConditionNumbers& worst = bound.numbers[c];
    const double left = worst.left * worst.factor;
    const bool met = worst.failures == 0 && (!pooled || Condition{text, left, worst.right, strict}.met());
    std::string numbers =
        std::isinf(left) && worst.right == 0 ? "" : fmt::format("{:.4g} against {:.4g}", left, worst.right);
    if (worst.failures > 0 && worst.failures < tally.trials)
      numbers += fmt::format("{}in {} of {} trials", numbers.empty() ? "" : ", ", worst.failures, tally.trials);
    list.push(Value::Table{{"text", text}, {"met", met}, {"numbers", numbers}, {"left", left}, {"right", worst.right}});
    if (!met && failure.empty())
      failure = fmt::format("needs {}{}", text, numbers.empty() ? "" : fmt::format(" ({})", numbers));
  }
  return failure;
}

}  // namespace

double share_of_risk(Index look) { return 1 / static_cast<double>(look * (look + 1)); }

std::optional<std::string> heavy_tail_warning(const Tally& tally, Index metric) {
  const double enough = std::min(30.0, static_cast<double>(tally.trials) / 5);
  double fewest = enough;
  Index where = -1;
  for (Index row = 0; row < tally.schedule.rows(); ++row) {
    const Estimate values = tally.at(row, metric);
    const double first = std::abs(tally.at(0, 0).mean);  // what is left of a gap at rounding level says nothing
    if (values.min >= 0 && values.max > 1e-12 * first && effective_trials(values) < fewest)
      std::tie(fewest, where) = std::pair(effective_trials(values), row);
  }
  if (where < 0) return {};
  return fmt::format(
      "about {:.0f} of {} trials carry the mean of {} at step {}, so its confidence limits may be too narrow; run more "
      "trials",
      fewest, tally.trials, tally.metrics[metric], tally.schedule.step_of(where));
}

Judgement judge(const Tally& tally, const BoundTally& bound, double risk) {
  Value assumptions = Value::List();
  const std::string failure = check_assumptions(tally, bound, assumptions);
  Comparison found = bound.sure ? compare_surely(tally, bound) : compare_means(tally, bound, risk);
  const std::string diverged = fmt::format("{} of {} trials diverged", tally.diverged, tally.trials);
  std::string verdict = "not-applicable", reason = failure;
  Value needed;
  if (!failure.empty()) {
  } else if (found.steps == 0) {
    reason = "there is no recorded step at which it says anything";
  } else if (found.exceeded_at >= 0) {
    verdict = "violated";
    reason = fmt::format("first at step {}{}", found.exceeded_at,
                         bound.sure ? fmt::format(", in {} of {} trials", found.exceeding_trials, tally.trials) : "");
  } else if (tally.diverged > 0) {
    verdict = bound.sure ? "not-applicable" : "inconclusive";
    reason = diverged;
  } else if (found.undecided_at >= 0) {
    verdict = "inconclusive";
    if (found.trials_needed < 1e15) needed = static_cast<Index>(std::ceil(found.trials_needed));
    reason = fmt::format("too close at step {}; {}", found.undecided_at,
                         needed.is_null() ? "no number of trials may decide"
                                          : fmt::format("about {} trials would decide", needed.brief()));
  } else {
    verdict = "holds";
  }
  const auto step_or_null = [](Index step) { return step < 0 ? Value() : Value(step); };
  Value summary = Value::Table{{"id", bound.id},
                               {"verdict", verdict},
                               {"reason", reason},
                               {"claim", bound.claim},
                               {"metric", tally.metrics[bound.metric]},
                               {"kind", bound.sure ? "sure" : "expectation"},
                               {"assumptions", assumptions},
                               {"steps_compared", found.steps},
                               {"largest_ratio", found.tightest_at < 0 ? Value() : Value(found.tightest)},
                               {"largest_ratio_step", step_or_null(found.tightest_at)},
                               {"first_excess_step", step_or_null(found.exceeded_at)},
                               {"trials_needed", needed}};
  if (!bound.sure && failure.empty() && found.steps > 0)
    summary.set("warning", heavy_tail_warning(tally, bound.metric));
  return {std::move(summary), std::move(found.curve)};
}

}  // namespace fewbits
