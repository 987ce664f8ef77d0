// An experiment that has been checked, with its sweeps expanded into cases and its files read.
#pragma once

#include <deque>

#include "experiment/experiment.hpp"
#include "experiment/recipes.hpp"
#include "experiment/user_bound.hpp"
#include "methods/method.hpp"

namespace fewbits {

struct PlannedCase {
  std::string name, label, method_name;
  const Family* family = nullptr;
  Value table;  // its keys, with no lists left
  std::shared_ptr<Section> section;
  std::shared_ptr<const Method> method;

  bool is_bound_by(const UserBound& bound) const;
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
  /// Gives the tables with every default. `recipe` is empty for the experiment's own.
  Value read_bounds(const Value& tables, const std::string& file, const std::string& recipe);

  std::string file_, kind_;
  std::deque<Section> sections_;
  Recipes recipes_;
};

}  // namespace fewbits
