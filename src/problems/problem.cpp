#include "problems/problem.hpp"

namespace fewbits {

const Words& problem_kinds() {
  static const Words kinds{"coupled-regression", "mpc", "coupled-file", "consensus", "finite-sum"};
  return kinds;
}

ProblemSource read_problem(const ProblemKeys& keys) {
  const std::array readers{read_coupled_regression, read_mpc, read_coupled_file, read_consensus, read_finite_sum};
  return readers.at(keys.section.choice("kind", problem_kinds(), true))(keys);
}

}  // namespace fewbits
