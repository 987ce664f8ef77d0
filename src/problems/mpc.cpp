// `mpc`: distributed model predictive control, condensed to a quadratic program in the inputs.
#include <Eigen/Core>

#include "problems/coupled.hpp"
#include "problems/node_file.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

/// z(t+1) = A z(t) + B v(t), where v(t) stacks the inputs of the node and its neighbours.
struct Subsystem {
  Matrix a, b;
  Vector state;
  std::vector<double> lower, upper;  // of each of its own inputs
};

struct Control {
  Regularizer regularizer;
  Index horizon;
  double state_weight, input_weight, terminal_weight;
};

std::shared_ptr<CoupledProblem> condense(Graph graph, const std::vector<Subsystem>& plant, const Control& control) {
  std::vector<Index> sizes(plant.size());
  for (std::size_t i = 0; i < plant.size(); ++i) sizes[i] = std::ssize(plant[i].lower) * control.horizon;
  auto problem = std::make_shared<CoupledProblem>(std::move(graph), sizes, control.regularizer);
  parallel_for(problem->nodes(), [&](Index i) {
    const Subsystem& system = plant[i];
    const std::vector<std::int32_t> members = problem->members(i);
    const Index states = system.a.rows(), stack = problem->node[i].stack_size;
    Matrix response = Matrix::Zero(states, stack),
           weighted(states * control.horizon, stack);  // z(t) = free + response x
    Vector free = system.state;
    problem->constant[i] = control.state_weight * free.squaredNorm();
    for (Index t = 0; t < control.horizon; ++t) {
      response = system.a * response;
      free = system.a * free;
      Index input = 0;
      for (const Index j : members) {
        const Index count = std::ssize(plant[j].lower);
        response.middleCols(input * control.horizon + t * count, count) = system.b.middleCols(input, count);
        if (j == i)
          problem->hessian(i)
              .diagonal()
              .segment(input * control.horizon, sizes[i])
              .setConstant(2 * control.input_weight);
        input += count;
      }
      const double weight = t + 1 == control.horizon ? control.terminal_weight : control.state_weight;
      weighted.middleRows(t * states, states) = std::sqrt(weight) * response;
      problem->linear(i) += 2 * weight * response.transpose() * free;
      problem->constant[i] += weight * free.squaredNorm();
    }
    problem->hessian(i) += 2 * gram(weighted);
    for (Index j = 0; j < sizes[i]; ++j) {
      problem->lower[problem->node[i].block + j] = system.lower[j % system.lower.size()];
      problem->upper[problem->node[i].block + j] = system.upper[j % system.upper.size()];
    }
  });
  problem->solve();
  return problem;
}

Matrix normal_matrix(Index rows, Index columns, Draws& draws) {
  Matrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = draws.normal();
  return matrix;
}

/// Gram-Schmidt on a Gaussian matrix is uniform on the orthogonal group.
Matrix orthogonal_matrix(Index size, Draws& draws) {
  Matrix q = normal_matrix(size, size, draws);
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < 2 * j; ++k) q.col(j) -= q.col(k % j).dot(q.col(j)) * q.col(k % j);
    q.col(j).normalize();
  }
  return q;
}

ProblemSource read_plant(const ProblemKeys& keys, const Control& control, double lower, double upper) {
  keys.section.finish();
  NodeFile file(keys.inputs.read(keys.section, "path"));
  std::vector<Index> counts(file.nodes());
  for (Index i = 0; i < file.nodes(); ++i)
    counts[i] = file.node(i).integer("inputs", {}, 1, limits::kBlock / control.horizon);
  std::vector<Subsystem> plant(file.nodes());
  for (Index i = 0; i < file.nodes(); ++i) {
    Section& node = file.node(i);
    Index inputs = counts[i];
    for (const Index j : file.graph.neighbours(i)) inputs += counts[j];
    plant[i].state = file.vector(node.optional("state"), node.place(), "state", -1);
    const Index states = plant[i].state.size();
    plant[i].a = file.matrix(node.optional("A"), node.place(), "A", states, states);
    plant[i].b = file.matrix(node.optional("B"), node.place(), "B, over the node's own and its neighbours' inputs,",
                             states, inputs);
    plant[i].lower.assign(counts[i], lower);
    plant[i].upper.assign(counts[i], upper);
    file.read_box(i, plant[i].lower, plant[i].upper);
    node.finish();
  }
  return {[=, graph = file.graph](const Seed&) { return condense(graph, plant, control); }};
}

}  // namespace

ProblemSource read_mpc(const ProblemKeys& keys) {
  Section& section = keys.section;
  const Control control{Regularizer::read(section, false), section.integer("horizon", 11, 1, limits::kBlock),
                        section.real("state_weight", 1, kNotNegative), section.real("input_weight", 1, kNotNegative),
                        section.real("terminal_weight", 1, kNotNegative)};
  const double lower = section.real("input_min", -0.4, {-kInfinity, 1e308, false, true});
  const double upper = section.real("input_max", 0.3, {std::max(lower, -1e308), kInfinity, false, true});
  if (!section.optional("path").is_null()) return read_plant(keys, control, lower, upper);

  const Index states = section.integer("states", 3, 1, 10000),
              inputs = section.integer("inputs", 2, 1, limits::kBlock / control.horizon);
  const double radius = section.real("spectral_radius", 1.02, kNotNegative),
               gain = section.real("input_gain", 0.215, kNotNegative);
  const double scale = section.real("state_scale", 2, kNotNegative);
  section.finish();
  const Network network = keys.network();
  require_coupled_memory(network, inputs * control.horizon);
  require_memory(8.0 * static_cast<double>(network.nodes * states * states),
                 fmt::format("a plant of {} states a node", states));
  const auto draw = [=](const Seed& seed) {
    Graph graph = network.draw(seed);
    std::vector<Subsystem> plant(graph.nodes());
    parallel_for(graph.nodes(), [&](Index i) {
      Draws draws(seed, Drawn::kNode, i);
      const Matrix a = radius * orthogonal_matrix(states, draws),
                   b = normal_matrix(states, (graph.degree(i) + 1) * inputs, draws);
      const double norm = std::sqrt(symmetric_eigenvalues(gram(b.transpose())).maxCoeff());
      plant[i] = {a, b * (gain / norm), scale * normal_matrix(states, 1, draws), std::vector(inputs, lower),
                  std::vector(inputs, upper)};
    });
    return condense(std::move(graph), plant, control);
  };
  return {draw, true};
}

}  // namespace fewbits
