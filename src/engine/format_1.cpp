#include "engine/format_1.hpp"

namespace fewbits {
namespace {

struct SureCell {
  double ratio, limit;
  std::int32_t compared, exceeded;
};
static_assert(sizeof(SureCell) == 24);

/// The excess is the metric less the limit and less its slack.
enum OldColumn : std::uint8_t { kLimit, kExcess, kScaled, kExcessPlusScaled };

bool is_finite(const Moments& values) { return std::isfinite(estimate(values).mean); }

/// An overflow was stored as an excess, and cannot be told from a real one at the same step.
StepTally from_sure(const SureCell& cell, const Moments& metric) {
  if (cell.compared == 0) return {};
  if (!is_finite(metric)) return {.worst = {}, .diverged = cell.compared};
  const double past = cell.exceeded > 0 ? kInfinity : std::min(0.0, metric.max - cell.limit);
  const double left = cell.limit > 0 ? cell.ratio * cell.limit : metric.max;
  return {{past, left, cell.limit}, cell.ratio, cell.limit, cell.compared, 0, 0, 0, 0, cell.exceeded};
}

void take_means(std::span<const Moments> old, const Tally& tally, Index metric, Index row, BoundTally& bound) {
  const std::int32_t count = old[kExcess].count;
  if (count == 0) return;
  StepTally& step = bound.steps[row];
  (is_finite(old[kExcess]) ? step.compared : step.diverged) = count;
  step.binary = tally.metrics[metric] == "reached" ? step.compared : 0;
  step.random = !tally.identical && (row > 0 || step.binary > 0) ? step.compared : 0;
  bound.cell(row, BoundTally::kLeft) = tally.cells[row * tally.metric_count() + metric];
  bound.cell(row, BoundTally::kRight) = old[kLimit];
  bound.cell(row, BoundTally::kDifference) = old[kExcess];
  add_times(bound.cell(row, BoundTally::kSlack), 0, count);
  if (!bound.statement.has_scaled) return;
  bound.cell(row, BoundTally::kScaled) = old[kScaled];
  bound.cell(row, BoundTally::kDifferencePlusScaled) = old[kExcessPlusScaled];
}

}  // namespace

void read_format_1_steps(RecordReader& reader, const Value& header, const Tally& tally, BoundTally& bound) {
  const Index rows = tally.schedule.rows(), metric = header["metric"].as<Index>();
  bound.statement.left = tally.metrics.at(metric);
  bound.statement.kind = header["sure"].as<bool>() ? Kind::kSure : Kind::kExpectation;
  bound.steps.resize(rows);
  bound.cells.resize(rows * bound.columns());
  std::vector<SureCell> sure;
  std::vector<Moments> means;
  for (Index row = 0; row < rows; ++row) {
    if (bound.statement.kind == Kind::kSure) {
      reader.read(sure, 1);
      bound.steps[row] = from_sure(sure[0], tally.cells[row * tally.metric_count() + metric]);
    } else {
      reader.read(means, bound.statement.has_scaled ? 4 : 2);
      take_means(means, tally, metric, row, bound);
    }
  }
}

}  // namespace fewbits
