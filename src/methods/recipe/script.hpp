// One case of a recipe as text: the recipe with the case's keys, and a formula for each metric.
#pragma once

#include "language/recipe.hpp"

namespace fewbits::recipe {

using language::Term;

/// The counters, as the formulas of the metrics call them. Each adds up what all nodes know to have happened, or with
/// `own` what each node knows of itself.
struct Counter {
  std::string common, own;
};
inline const Counter kBitsUp{"_up", "_own_up"}, kOverflows{"_overflows", "_own_overflows"};
inline const std::string kBitsDown = "_down";

struct Metric {
  std::string name;
  Term term;
  std::optional<Index> level_of{};  // the metric whose rounding level this hidden one is
};

struct Script {
  /// `given` has the case's own parameters and compressors.
  explicit Script(language::Recipe given);

  language::Recipe recipe;
  std::vector<Metric> metrics;  // those of every recipe, the recipe's own, and then the hidden ones
  Index common_metrics = 0;
};

/// A formula that bounds how much of a metric may be due to rounding; null if none is. It reads the variable `_size`.
Term rounding_level(const language::Recipe& recipe, const Term& metric);
/// A level from here on stands for an infinite one, which would mark the trial as diverged.
constexpr double kEndlessLevel = 1e100;

}  // namespace fewbits::recipe
