// `coupled-regression`: f_i(z) = |A_i z - y_i|^2 with Gaussian A_i.
#include <Eigen/Core>

#include "problems/coupled.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace fewbits {

ProblemSource read_coupled_regression(const ProblemKeys& keys) {
  Section& section = keys.section;
  const Regularizer regularizer = Regularizer::read(section, true);
  const Index block = section.integer("block_size", 10, 1, limits::kBlock),
              rows = section.integer("rows", 80, 1, limits::kRows);
  const double noise = section.real("noise", 0, kNotNegative);
  const double deviation =
      section.real_or("entry_std", "auto", kPositive).number.value_or(1 / std::sqrt(static_cast<double>(rows)));
  const double lower = section.real("lower", -kInfinity, {-kInfinity, 1e308, false, true});
  const double upper = section.real("upper", kInfinity, {std::max(lower, -1e308), kInfinity, false, true});
  section.finish();
  const Network network = keys.network();
  require_coupled_memory(network, block);
  require_memory(8 * (network.mean_degree + 1) * static_cast<double>(block * rows),
                 fmt::format("a node's {} rows", rows));

  const auto draw = [=](const Seed& seed) {
    auto problem =
        std::make_shared<CoupledProblem>(network.draw(seed), std::vector<Index>(network.nodes, block), regularizer);
    std::ranges::fill(problem->lower, lower);
    std::ranges::fill(problem->upper, upper);
    Vector truth(problem->variables);
    Draws truth_draws(seed, Drawn::kTruth);
    for (double& entry : truth) entry = truth_draws.normal();
    parallel_for(problem->nodes(), [&](Index i) {
      Draws draws(seed, Drawn::kNode, i);
      Matrix a(rows, problem->node[i].stack_size);
      for (double& entry : a.reshaped()) entry = deviation * draws.normal();
      Vector y = a * problem->gather(i, truth);
      for (double& entry : y) entry += noise * draws.normal();
      problem->hessian(i) = 2 * gram(a);
      problem->linear(i) = -2 * a.transpose() * y;
      problem->constant[i] = y.squaredNorm();
    });
    problem->solve();
    return problem;
  };
  return {draw, true};
}

}  // namespace fewbits
