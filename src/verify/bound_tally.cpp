#include "verify/bound_tally.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace fewbits {
namespace {

void join(ConditionNumbers& to, const ConditionNumbers& from) {
  to = {std::max(to.left, from.left + 0.0), std::max(to.factor, from.factor), std::min(to.right, from.right + 0.0),
        to.failures + from.failures};
}

void join(SureCell& to, const SureCell& from) {
  to = {std::max(to.ratio, from.ratio), std::max(to.limit, from.limit + 0.0), to.compared + from.compared,
        to.exceeded + from.exceeded};
}

void add_times(Moments& moments, double value, std::int32_t times) {
  if (times == 1) return moments.add(value);
  Moments one;
  one.add(value);
  moments.merge(one, times);
}

}  // namespace

BoundTally::BoundTally(const Bound& bound, Index rows)
    : id(bound.id),
      claim(bound.claim),
      metric(bound.metric),
      sure(bound.sure),
      has_scaled(bound.has_scaled),
      numbers(bound.conditions.size()),
      sure_cells(sure ? rows : 0),
      cells(sure ? 0 : rows * columns()) {
  for (const Condition& condition : bound.conditions)
    assumptions.push_back({std::string(condition.text), condition.strict, condition.pooled});
}

void BoundTally::add(const Bound& bound, const Trace& trace, std::int32_t times) {
  for (std::size_t c = 0; c < numbers.size(); ++c) {
    const Condition& condition = bound.conditions[c];
    join(numbers[c], {condition.left, condition.factor, condition.right, condition.met() ? 0 : times});
  }
  for (int i = 0; i < 2; ++i) measured[i] = std::max(measured[i], bound.measured[i]);
  for (Index row = 0; row < trace.schedule.rows(); ++row) {
    const Index step = trace.schedule.step_of(row);
    const double value = trace(metric, step);
    const std::optional<Limit> limit = bound.limit(step);
    if (!limit || std::bit_cast<std::uint64_t>(value) == kernels::kAbsentBits) continue;
    const double allowed = limit->value + bound.margin * std::abs(limit->value) + bound.slack,
                 scaled = (1 + bound.margin) * limit->scaled;
    if (sure) {
      const bool within = value <= allowed;
      join(sure_cells[row], {allowed > 0 && value == value ? value / allowed
                             : within                      ? 0
                                                           : kInfinity,
                             limit->value, times, within ? 0 : times});
      continue;
    }
    const std::array values{limit->value, value - allowed, scaled, value - allowed + scaled};
    for (Index c = 0; c < columns(); ++c) add_times(cells[row * columns() + c], values[c], times);
  }
}

void BoundTally::merge(const BoundTally& other) {
  for (std::size_t c = 0; c < numbers.size(); ++c) join(numbers[c], other.numbers.at(c));
  for (int i = 0; i < 2; ++i) measured[i] = std::max(measured[i], other.measured[i]);
  for (std::size_t i = 0; i < sure_cells.size(); ++i) join(sure_cells[i], other.sure_cells.at(i));
  for (std::size_t i = 0; i < cells.size(); ++i) cells[i].merge(other.cells.at(i));
}

}  // namespace fewbits
