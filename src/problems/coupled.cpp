// The data of a coupled problem, and evaluating it.
#include "problems/coupled.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace fewbits {

using kernels::SetKind;

Regularizer Regularizer::read(Section& section, bool mean_by_default) {
  const bool first = section.choice("scale", mean_by_default ? Words{"mean", "sum"} : Words{"sum", "mean"}) == 0;
  return {section.real("l1", 0, kNotNegative), section.real("l2", 0, kNotNegative),
          section.real("group", 0, kNotNegative), first == mean_by_default, section.place("group")};
}

void require_coupled_memory(const Network& network, Index block) {
  const double stack = (network.mean_degree + 1) * static_cast<double>(block);
  require_memory(8 * stack * stack * static_cast<double>(network.nodes),
                 fmt::format("a problem of {} nodes that read about {:.0f} variables each", network.nodes, stack));
}

CoupledProblem::CoupledProblem(Graph network, const std::vector<Index>& sizes, const Regularizer& terms)
    : regularizer(terms),
      weight(terms.mean ? 1 / static_cast<double>(sizes.size()) : 1),
      node(sizes.size()),
      constant(sizes.size()) {
  graph = std::move(network);
  Index stacked = 0;
  double entries = 0;
  for (Index i = 0; i < nodes(); ++i) {
    Index stack = sizes[i];
    for (const Index j : graph.neighbours(i)) stack += sizes[j];
    entries += static_cast<double>(stack) * static_cast<double>(round_up(stack, 8) + 4);
    node[i] = {.block = variables, .size = sizes[i], .stack = stacked, .stack_size = stack};
    variables += sizes[i];
    stacked += stack;
  }
  if (variables > limits::kVariables)
    fail({"[problem]"}, "{} variables are more than the limit of {}", variables, limits::kVariables);
  require_memory(8 * entries, fmt::format("a problem of {} nodes, of which the largest has {} neighbours,", nodes(),
                                          graph.largest_degree()));
  place_hessians();
  linear_.resize(stacked);
  lower.resize(variables, -kInfinity);
  upper.resize(variables, kInfinity);
  reads_.reserve(stacked);
  for (Index i = 0; i < nodes(); ++i) {
    for (const Index j : members(i)) {
      for (Index e = 0; e < node[j].size; ++e) reads_.push_back(static_cast<std::int32_t>(node[j].block + e));
    }
  }
}

void CoupledProblem::place_hessians() {
  std::vector<Index> order(nodes());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index i) { return node[i].stack_size; });
  Index end = 0;
  for (const Index i : order) node[i].hessian = std::exchange(end, end + node[i].pitch() * node[i].stack_size);
  hessians.resize(end);
}

std::vector<std::int32_t> CoupledProblem::members(Index i) const {
  std::vector<std::int32_t> all(graph.neighbours(i).begin(), graph.neighbours(i).end());
  all.insert(std::ranges::lower_bound(all, i), static_cast<std::int32_t>(i));
  return all;
}

std::span<const std::int32_t> CoupledProblem::reads(Index i) const {
  return std::span(reads_).subspan(node[i].stack, node[i].stack_size);
}

Index CoupledProblem::place_in_stack(Index i, Index variable) const {
  return std::ranges::lower_bound(reads(i), variable) - reads(i).begin();
}

MatrixMap<Matrix> CoupledProblem::hessian(Index i) {
  return {&hessians[node[i].hessian], node[i].stack_size, node[i].stack_size, {node[i].pitch(), 0}};
}

MatrixMap<const Matrix> CoupledProblem::hessian(Index i) const {
  return {&hessians[node[i].hessian], node[i].stack_size, node[i].stack_size, {node[i].pitch(), 0}};
}

VectorMap<Vector> CoupledProblem::linear(Index i) { return {&linear_[node[i].stack], node[i].stack_size}; }

std::span<const double> CoupledProblem::linear_terms(Index i) const {
  return std::span(linear_).subspan(node[i].stack, node[i].stack_size);
}

void CoupledProblem::set_ball(Index i, const Vector& centre, double radius) {
  node[i].set = SetKind::kBall;
  node[i].set_data = std::ssize(set_data);
  set_data.insert(set_data.end(), centre.begin(), centre.end());
  set_data.push_back(radius);
}

bool CoupledProblem::set_polytope(Index i, const Matrix& a, const Vector& b) {
  Node& own = node[i];
  own.set_data = std::ssize(set_data);
  for (Index face = 0; face < a.rows(); ++face) {
    const double length = a.row(face).norm();
    if (length == 0 && b[face] < 0) return false;
    if (length == 0) continue;
    for (Index j = 0; j < own.size; ++j) set_data.push_back(a(face, j) / length);
    set_data.push_back(b[face] / length);
    ++own.faces;
  }
  if (own.faces == 0) return true;
  own.set = SetKind::kPolytope;
  const Matrix faces = Eigen::Map<const Matrix>(&set_data[own.set_data], own.size + 1, own.faces).transpose();
  return project_on_polytope(faces.leftCols(own.size), faces.col(own.size), Vector::Zero(own.size)).has_value();
}

Vector CoupledProblem::gather(Index i, const Vector& x) const {
  Vector stack(node[i].stack_size);
  for (Index e = 0; e < stack.size(); ++e) stack[e] = x[reads_[node[i].stack + e]];
  return stack;
}

void CoupledProblem::scatter_add(Index i, const Vector& stack, Vector& x) const {
  for (Index e = 0; e < stack.size(); ++e) x[reads_[node[i].stack + e]] += stack[e];
}

Vector CoupledProblem::local_gradient(Index i, const Vector& stack) const {
  return hessian(i) * stack + as_vector(linear_terms(i));
}

Vector CoupledProblem::products(const Vector& x, bool with_linear) const {
  std::vector<Vector> stacks(nodes());
  parallel_for(
      nodes(), [&](Index i) { stacks[i] = hessian(i).selfadjointView<Eigen::Lower>() * gather(i, x); },
      hessians.size() > 100000);
  Vector sum = Vector::Zero(variables);
  for (Index i = 0; i < nodes(); ++i) {
    if (with_linear) stacks[i] += as_vector(linear_terms(i));
    scatter_add(i, stacks[i], sum);
  }
  return weight * sum;
}

Vector CoupledProblem::gradient(const Vector& x) const { return products(x, true); }
Vector CoupledProblem::hessian_times(const Vector& x) const { return products(x, false); }

double CoupledProblem::objective(const Vector& x) const {
  double costs = 0, norms = 0;
  for (Index i = 0; i < nodes(); ++i) {
    const Vector stack = gather(i, x);
    costs += stack.dot(local_gradient(i, stack / 2)) + constant[i];
    norms += x.segment(node[i].block, node[i].size).norm();
  }
  return weight * costs + regularizer.l1 * x.lpNorm<1>() + regularizer.l2 / 2 * x.squaredNorm() +
         regularizer.group * norms;
}

double CoupledProblem::gap(const Vector& x) const {
  const auto best = as_vector(optimum);
  const Vector apart = x - best;
  double norms = 0;
  for (const Node& each : node)
    norms += x.segment(each.block, each.size).norm() - best.segment(each.block, each.size).norm();
  return apart.dot(as_vector(slope) + hessian_times(apart) / 2 + regularizer.l2 / 2 * (x + best)) +
         regularizer.l1 * (x.cwiseAbs() - best.cwiseAbs()).sum() + regularizer.group * norms;
}

Vector CoupledProblem::clip(Vector x) const {
  for (Index j = 0; j < variables && bounded; ++j) x[j] = std::clamp(x[j], lower[j], upper[j]);
  for (Index i = 0; i < nodes() && has_sets(); ++i) {
    const Index size = node[i].size;
    auto block = x.segment(node[i].block, size);
    const Eigen::Map<const Matrix> set(set_data.data() + node[i].set_data, size + 1, std::max<Index>(1, node[i].faces));
    if (node[i].set == SetKind::kBall) {
      const Vector centre = set.col(0).head(size), offset = block - centre;
      if (offset.norm() > set(size, 0)) block = centre + offset * (set(size, 0) / offset.norm());
    } else if (node[i].set == SetKind::kPolytope) {
      block = project_on_polytope(set.topRows(size).transpose(), set.row(size).transpose(), block).value_or(block);
    }
  }
  return x;
}

Vector CoupledProblem::prox(Vector v, double step, bool l2_inside) const {
  const double threshold = step * regularizer.l1, radius = step * regularizer.group;
  v -= v.cwiseMax(-threshold).cwiseMin(threshold);
  for (Index i = 0; i < nodes() && radius > 0; ++i) {
    auto block = v.segment(node[i].block, node[i].size);
    block *= block.norm() > radius ? 1 - radius / block.norm() : 0;
  }
  if (l2_inside) v /= 1 + step * regularizer.l2;
  return clip(std::move(v));
}

Index CoupledProblem::largest_block() const { return std::ranges::max(node, {}, &Node::size).size; }

double CoupledProblem::exchanged_values() const { return 2 * static_cast<double>(std::ssize(reads_) - variables); }

double CoupledProblem::bytes() const {
  return 8 * static_cast<double>(hessians.size() + 4 * linear_.size() + 7 * variables);
}

}  // namespace fewbits
