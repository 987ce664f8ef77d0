// A problem, and the [problem] table that it is drawn from.
#pragma once

#include <functional>
#include <memory>

#include "network/network.hpp"
#include "support/lazy.hpp"

namespace fewbits {

/// Data, constants and an optimum. It knows no method.
class Problem {
 public:
  virtual ~Problem() = default;
  /// About what it takes, with what a family derives from it.
  virtual double bytes() const = 0;

  Graph graph;  // has no nodes in a master-worker problem
  Value data;   // the size of the data table, if there is one
  Notes notes;
  LazyByType derivations;
};

/// Derived(problem), such as a family's layout of it: made on first use, and shared by all cases.
template <class Derived, class Kind>
const Derived& derived(const Kind& problem) {
  return problem.derivations.template get<Derived>(problem);
}

struct ProblemSource {
  std::function<std::shared_ptr<const Problem>(const Seed&)> draw;
  bool random = false;  // whether instances differ
};

struct ProblemKeys {
  Section& section;
  Inputs& inputs;
  std::function<Network()> network;  // reads the [network] table
  std::string_view non_recipe;       // a method of the experiment that is no recipe, if there is one
};

const Words& problem_kinds();
/// The sections must outlive the result, whose errors name their lines.
ProblemSource read_problem(const ProblemKeys& keys);

ProblemSource read_coupled_regression(const ProblemKeys& keys);
ProblemSource read_coupled_file(const ProblemKeys& keys);
ProblemSource read_mpc(const ProblemKeys& keys);
ProblemSource read_consensus(const ProblemKeys& keys);
ProblemSource read_finite_sum(const ProblemKeys& keys);

}  // namespace fewbits
