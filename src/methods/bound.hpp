// A claim about a metric, as a method states it for one trial.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "batch.hpp"

namespace fewbits {

/// What one trial recorded.
struct Trace {
  const double* records;
  Index metrics, stride;
  kernels::Schedule schedule;

  double operator()(Index metric, Index step) const {
    return records[(schedule.row_of(step) * metrics + metric) * stride];
  }
  double last(Index metric) const { return (*this)(metric, schedule.steps); }
};

/// left <= right, to 1e-9 relative, or left < right. It must hold in every trial.
struct Condition {
  std::string_view text;
  double left, right;
  bool strict = false;
  /// Compare instead the largest `left` of any trial, times the largest `factor`, with the least `right`.
  bool pooled = false;
  double factor = 1;

  static Condition below(std::string_view text, double left, double right) { return {text, left, right, true}; }
  /// One without numbers.
  static Condition that(std::string_view text, bool met);
  bool met() const;
};
using Conditions = std::vector<Condition>;

/// The right side at one step: `value`, plus `scaled` times a quantity that is known only once all trials have run.
struct Limit {
  double value, scaled = 0;
  Limit(double fixed, double per_measured = 0) : value(fixed), scaled(per_measured) {}
};

struct Bound {
  std::string_view id, claim;
  Index metric;
  bool sure;
  Conditions conditions;
  /// None where the step is not compared. It is called for the recorded steps, in order.
  std::function<std::optional<Limit>(Index step)> limit;
  double margin = 0, slack = 0;  // an excess is metric > (1 + margin) limit + slack
  /// The quantity that `Limit::scaled` multiplies is the largest of the first over all trials, times that of the
  /// second.
  std::array<double, 2> measured{0, 0};
  bool has_scaled = false;
};

Conditions operator+(Conditions a, const Conditions& b);

}  // namespace fewbits
