// What recipes need to know of one instance of the problem. All cases share it.
#pragma once

#include "problems/consensus.hpp"

namespace fewbits::recipe {

/// Thrown for a constant that this case does not have.
struct Undefined {
  std::string need, remedy;  // such as "an unbiased compressor" and "choose one"
};

/// The point from which the objective is measured: the optimum, or 0 if none was found.
struct Anchor {
  explicit Anchor(const ConsensusProblem& problem);

  std::vector<double> x;               // padded with zeros to a multiple of 8 entries
  std::vector<double> scores, losses;  // of each row
  double value = 0;
};

inline bool has_server(const ConsensusProblem& problem) { return problem.graph.edges() == 0; }

/// One of `language::problem_constants`, or a hidden one for the rounding levels. Throws Undefined.
double problem_constant(const ConsensusProblem& problem, const std::string& name);

}  // namespace fewbits::recipe
