// What one trial recorded, and how far each number can be trusted.
#pragma once

#include <bit>
#include <cmath>
#include <span>
#include <vector>

#include "batch.hpp"
#include "math/moments.hpp"
#include "support/rounding.hpp"

namespace fewbits {

/// The step from which a metric is random, if it never is.
constexpr Index kNever = INT64_MAX;

struct Trace {
  const double* records;
  Index metrics, stride;
  kernels::Schedule schedule;
  std::span<const double> levels{};      // [row][metric]; see `Setup::rounding_levels`
  std::span<const Index> random_from{};  // of each metric; see `Setup::random_from`

  Index offset(Index metric, Index step) const { return place(metric, step) * stride; }
  double operator()(Index metric, Index step) const { return records[offset(metric, step)]; }
  double last(Index metric) const { return (*this)(metric, schedule.steps); }
  bool has(Index metric, Index step) const {
    return std::bit_cast<std::uint64_t>((*this)(metric, step)) != kernels::kAbsentBits;
  }
  /// All its records, as [row][metric].
  std::vector<double> values() const {
    std::vector<double> all(schedule.rows() * metrics);
    for (Index cell = 0; cell < std::ssize(all); ++cell) all[cell] = records[cell * stride];
    return all;
  }
  /// The recorded step before this one; 0 for step 0.
  Index before(Index step) const { return schedule.step_of(greater(0, schedule.row_of(step) - 1)); }

  /// How much of a value may be due to rounding: 0 for a count, and infinite where the metric says nothing.
  double level(Index metric, Index step) const { return levels[place(metric, step)]; }
  /// The most that the value can be without rounding, which is what the right side of a bound should take.
  double highest(Index metric, Index step) const { return (*this)(metric, step) + level(metric, step); }
  bool was_noise(Index metric, Index step) const { return step > 0 && std::isinf(level(metric, before(step))); }
  bool is_random(Index metric, Index step) const { return step >= random_from[metric]; }

  /// Whether any metric has overflowed, or is NaN.
  bool diverged_at(Index step) const {
    for (Index metric = 0; metric < metrics; ++metric) {
      if (!std::isfinite((*this)(metric, step)) && has(metric, step)) return true;
    }
    return false;
  }
  /// The first recorded step at which that is so, or kNever.
  Index divergence() const {
    for (Index row = 0; row < schedule.rows(); ++row) {
      if (diverged_at(schedule.step_of(row))) return schedule.step_of(row);
    }
    return kNever;
  }

 private:
  Index place(Index metric, Index step) const { return schedule.row_of(step) * metrics + metric; }
};

/// Marks, among the levels of one step, the metrics that rounding alone decides.
inline void mark_as_noise(std::span<double> levels, std::initializer_list<Index> metrics) {
  for (const Index metric : metrics) levels[metric] = kInfinity;
}

}  // namespace fewbits
