// The layout of a coupled problem, and evaluating it.
#include "problems/coupled.hpp"

#include <algorithm>
#include <numeric>

#include "math/polytope.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace fewbits {

using kernels::CoupledMember;
using kernels::CoupledNode;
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
  const auto narrow = [](Index n) { return static_cast<std::int32_t>(n); };
  double entries = 0;
  for (Index i = 0; i < nodes(); ++i) {
    Index stack = sizes[i];
    for (const Index j : graph.neighbours(i)) stack += sizes[j];
    entries += static_cast<double>(stack) * static_cast<double>(round_up(stack, 8) + 3);
    node[i] = {narrow(variables),
               narrow(sizes[i]),
               0,
               narrow(graph.degree(i) + 1),
               narrow(stack),
               narrow(lines),
               SetKind::kBox,
               0,
               0,
               0,
               0,
               0};
    variables += sizes[i];
    for (Index left = sizes[i]; left > 0; left -= 8) lines += kernels::field_width(left) / 2;
  }
  if (variables > limits::kVariables)
    fail({"[problem]"}, "{} variables are more than the limit of {}", variables, limits::kVariables);
  require_memory(8 * entries, fmt::format("a problem of {} nodes, of which the largest has {} neighbours,", nodes(),
                                          graph.largest_degree()));

  std::vector<std::int32_t> order(nodes());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index i) { return node[i].stack_size; });
  Index stacked = 0, hessians = 0;
  for (const std::int32_t i : order) {
    node[i].stack = stacked;
    node[i].hessian = hessians;
    if (classes_.empty() || classes_.back().stack_size != node[i].stack_size)
      classes_.push_back({node[i].stack_size, 0, stacked, hessians});
    ++classes_.back().count;
    stacked += node[i].pitch();
    hessians += node[i].pitch() * node[i].stack_size;
    stack_node_.resize(stacked / 8, i);
  }
  hessian_.resize(hessians);
  linear_.resize(stacked);
  live_.resize(stacked);
  variable_.resize(stacked, -1);
  lower.resize(variables, -kInfinity);
  upper.resize(variables, kInfinity);

  for (std::int32_t i = 0; i < nodes(); ++i) {
    node[i].first_member = narrow(std::ssize(member_));
    std::vector<std::int32_t> members(graph.neighbours(i).begin(), graph.neighbours(i).end());
    members.insert(std::ranges::lower_bound(members, i), i);
    for (const std::int32_t j : members) member_.push_back({j, node[j].block, node[j].size, node[j].line, 0});
    owner_.resize(owner_.size() + node[i].size, i);
  }
  std::vector<Index> filled(nodes());  // node i is the next member of each of its members, since both orders ascend
  for (const CoupledNode& each : node) {
    Index entry = each.stack;
    for (const CoupledMember& member : std::span(member_).subspan(each.first_member, each.members)) {
      member_[node[member.node].first_member + filled[member.node]++].mirror = entry;
      std::iota(&variable_[entry], &variable_[entry] + member.size, member.block);
      std::fill_n(&live_[entry], member.size, 1);
      entry += member.size;
    }
  }
}

CoupledProblem::HessianMap CoupledProblem::hessian(Index i) {
  return {&hessian_[node[i].hessian], node[i].stack_size, node[i].stack_size, Eigen::OuterStride<>(node[i].pitch())};
}

CoupledProblem::ConstHessianMap CoupledProblem::hessian(Index i) const {
  return {&hessian_[node[i].hessian], node[i].stack_size, node[i].stack_size, Eigen::OuterStride<>(node[i].pitch())};
}

Eigen::Map<Vector> CoupledProblem::linear(Index i) { return {&linear_[node[i].stack], node[i].stack_size}; }

void CoupledProblem::set_ball(Index i, const Vector& centre, double radius) {
  node[i].set = SetKind::kBall;
  node[i].set_data = std::ssize(set_data_);
  set_data_.insert(set_data_.end(), centre.begin(), centre.end());
  set_data_.push_back(radius);
}

bool CoupledProblem::set_polytope(Index i, const Matrix& a, const Vector& b) {
  CoupledNode& own = node[i];
  own.set_data = std::ssize(set_data_);
  for (Index face = 0; face < a.rows(); ++face) {
    const double norm = a.row(face).norm();
    if (norm == 0 && b[face] < 0) return false;
    if (norm == 0) continue;
    for (Index j = 0; j < own.size; ++j) set_data_.push_back(a(face, j) / norm);
    set_data_.push_back(b[face] / norm);
    ++own.faces;
  }
  if (own.faces == 0) return true;
  own.set = SetKind::kPolytope;
  own.set_scratch = std::exchange(set_scratch_, set_scratch_ + kernels::polytope_scratch(own.size));
  const Matrix faces = Eigen::Map<const Matrix>(&set_data_[own.set_data], own.size + 1, own.faces).transpose();
  return project_on_polytope(faces.leftCols(own.size), faces.col(own.size), Vector::Zero(own.size)).has_value();
}

Vector CoupledProblem::gather(Index i, const Vector& x) const {
  Vector stack(node[i].stack_size);
  for (Index e = 0; e < stack.size(); ++e) stack[e] = x[variable_[node[i].stack + e]];
  return stack;
}

void CoupledProblem::scatter_add(Index i, const Vector& stack, Vector& x) const {
  for (Index e = 0; e < stack.size(); ++e) x[variable_[node[i].stack + e]] += stack[e];
}

Vector CoupledProblem::local_gradient(Index i, const Vector& stack) const {
  return hessian(i) * stack + Eigen::Map<const Vector>(&linear_[node[i].stack], stack.size());
}

Vector CoupledProblem::products(const Vector& x, bool with_linear) const {
  std::vector<Vector> stacks(nodes());
  parallel_for(
      nodes(), [&](Index i) { stacks[i] = hessian(i).selfadjointView<Eigen::Lower>() * gather(i, x); },
      hessian_.size() > 100000);
  Vector sum = Vector::Zero(variables);
  for (Index i = 0; i < nodes(); ++i) {
    if (with_linear) stacks[i] += Eigen::Map<const Vector>(&linear_[node[i].stack], node[i].stack_size);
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
  const Vector apart = x - optimum;
  const Eigen::Map<const Vector> slope(padded_slope_.data(), variables);
  double norms = 0;
  for (const CoupledNode& each : node)
    norms += x.segment(each.block, each.size).norm() - optimum.segment(each.block, each.size).norm();
  return apart.dot(slope + hessian_times(apart) / 2 + regularizer.l2 / 2 * (x + optimum)) +
         regularizer.l1 * (x.cwiseAbs() - optimum.cwiseAbs()).sum() + regularizer.group * norms;
}

Vector CoupledProblem::clip(Vector x) const {
  for (Index j = 0; j < variables && bounded; ++j) x[j] = std::clamp(x[j], lower[j], upper[j]);
  for (Index i = 0; i < nodes() && has_sets(); ++i) {
    const Index size = node[i].size;
    auto block = x.segment(node[i].block, size);
    const Eigen::Map<const Matrix> set(set_data_.data() + node[i].set_data, size + 1,
                                       std::max<Index>(1, node[i].faces));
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

double CoupledProblem::squared_frobenius_norm() const {
  // Each row of F's Hessian is assembled alone, from the stacks that hold its variable.
  double total = 0;
  std::vector<double> row(variables);
  for (Index j = 0; j < variables; ++j) {
    const CoupledNode& own = node[owner_[j]];
    const auto members = std::span(member_).subspan(own.first_member, own.members);
    for (const CoupledMember& member : members) {
      const CoupledNode& other = node[member.node];
      const double* from = &hessian_[other.hessian + (member.mirror - other.stack + j - own.block) * other.pitch()];
      for (Index e = 0; e < other.stack_size; ++e) row[variable_[other.stack + e]] += from[e];
    }
    for (const CoupledMember& member : members) {
      const CoupledNode& other = node[member.node];
      for (Index e = 0; e < other.stack_size; ++e)
        total += std::pow(std::exchange(row[variable_[other.stack + e]], 0), 2);
    }
  }
  return weight * weight * total;
}

Index CoupledProblem::largest_block() const { return std::ranges::max(node, {}, &CoupledNode::size).size; }

double CoupledProblem::exchanged_values() const {
  double values = 0;
  for (const CoupledNode& each : node) values += 2.0 * (each.members - 1) * each.size;
  return values;
}

double CoupledProblem::bytes() const {
  return 8 * static_cast<double>(hessian_.size() + 3 * linear_.size() + 7 * variables);
}

kernels::CoupledView CoupledProblem::view(Workspace& workspace) const {
  return {nodes(),
          variables,
          std::ssize(linear_),
          round_up(classes_.back().stack_size, 8),
          workspace.constant(node),
          workspace.constant(member_),
          workspace.constant(owner_),
          workspace.constant(variable_),
          workspace.constant(stack_node_),
          workspace.constant(hessian_),
          workspace.constant(linear_),
          workspace.constant(live_),
          workspace.constant(lower),
          workspace.constant(upper),
          workspace.constant(set_data_),
          workspace.constant(padded_optimum_),
          workspace.constant(padded_slope_),
          weight,
          regularizer.l1,
          regularizer.l2,
          regularizer.group,
          optimum_value,
          bounded,
          solved};
}

void CoupledProblem::widen(kernels::StackShape& shape, const kernels::CoupledView& view) const {
  if (shape.nodes == 0) shape = {nodes(), 0, 0, classes_.data(), std::ssize(classes_), view.hessian};
  shape.stacked = std::max(shape.stacked, view.stacked);
  shape.widest = std::max(shape.widest, view.widest);
}

}  // namespace fewbits
