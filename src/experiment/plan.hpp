// An experiment that has been checked, with its sweeps expanded into cases and its files read.
#pragma once

#include <deque>

#include "experiment/experiment.hpp"
#include "methods/method.hpp"

namespace fewbits {

struct PlannedCase {
  std::string name, label, method_name;
  const Family* family = nullptr;
  Value table;  // its keys, with no lists left
  std::shared_ptr<Section> section;
  std::shared_ptr<const Method> method;
};

/// A [[bound]] table.
struct UserBound {
  Statement statement;
  std::string formula, assumption;
  std::vector<double> values;  // by step, in place of a formula; NaN is not compared
  std::vector<std::string> cases;
  Index from_step = 0, to_step = kNever;
  Place metric_place, formula_place, assumption_place;

  bool applies_to(const PlannedCase& planned) const;
};

class Plan {
 public:
  explicit Plan(const Experiment& experiment);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  ~Plan() = default;

  /// Reads a method table without lists.
  PlannedCase read_case(Value table) const;

  std::uint64_t seed = 0;
  Index trials = 0;
  double confidence = 0;
  bool resampled = false;
  ProblemSource source;
  std::vector<PlannedCase> cases;
  std::vector<UserBound> bounds;
  Value filled;  // the experiment with every default
  Inputs inputs;

 private:
  void read_methods(const Value& tables);
  void read_bounds(const Value& tables);

  std::string file_, kind_;
  std::deque<Section> sections_;
};

}  // namespace fewbits
