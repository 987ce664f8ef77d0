#include "problems/mixing.hpp"

#include "problems/linear_algebra.hpp"

namespace fewbits {
namespace {

Vector centred(const Vector& x) { return x.array() - x.mean(); }

double converged(const Operator& apply, Index size, double tolerance) {
  const auto found = largest_eigenvalue(apply, size, tolerance, 100000);
  if (!found) throw MachineError("the eigenvalues of the mixing matrix did not converge");
  return found->value;
}

/// 1 - lambda_2, from the largest eigenvalue of the pseudo-inverse of I - W. A graph that mixes slowly has small
/// separators, so its factors stay sparse.
double small_gap(const std::vector<SparseEntry>& lower, Index nodes) {
  std::vector<SparseEntry> grounded;  // without the last node, I - W is positive definite
  for (const SparseEntry& entry : lower) {
    if (entry.row < nodes - 1)
      grounded.push_back({entry.row, entry.column, (entry.row == entry.column ? 1 : 0) - entry.value});
  }
  const Operator solve = factor_sparse(nodes - 1, grounded);
  const auto inverse = [&](const Vector& x) {
    Vector result = Vector::Zero(nodes);
    result.head(nodes - 1) = solve(centred(x).head(nodes - 1));
    return centred(result);
  };
  return 1 / converged(inverse, nodes, 1e-8);
}

}  // namespace

double edge_weight(const Graph& graph, Weights rule, Index i, Index j) {
  const auto degree = static_cast<double>(std::max(graph.degree(i), graph.degree(j)));
  return 1 / (rule == Weights::kLazyMetropolis ? 2 * degree : 1 + degree);
}

double self_weight(const Graph& graph, Weights rule, Index i) {
  double rest = 1;
  for (const Index j : graph.neighbours(i)) rest -= edge_weight(graph, rule, i, j);
  return rest;
}

double second_eigenvalue(const Graph& graph, Weights rule) {
  const Index nodes = graph.nodes();
  std::vector<SparseEntry> lower;
  for (Index i = 0; i < nodes; ++i) {
    lower.push_back({i, i, self_weight(graph, rule, i)});
    for (const Index j : graph.neighbours(i)) {
      if (j < i) lower.push_back({i, j, edge_weight(graph, rule, i, j)});
    }
  }
  if (nodes <= 512) {
    Matrix w = Matrix::Zero(nodes, nodes);
    for (const SparseEntry& entry : lower) w(entry.row, entry.column) = entry.value;
    const Vector values = symmetric_eigenvalues(w);
    return std::max(std::abs(values[0]), std::abs(values[nodes - 2]));
  }
  const auto shifted = [&](double sign) -> Operator {  // I + sign W, without the constant vector
    return [&, sign](const Vector& x) {
      Vector result = x;
      for (const SparseEntry& entry : lower) {
        result[entry.row] += sign * entry.value * x[entry.column];
        if (entry.row != entry.column) result[entry.column] += sign * entry.value * x[entry.row];
      }
      return centred(result);
    };
  };
  const double rough_gap = 2 - converged(shifted(1), nodes, 2e-3);
  const double gap = rough_gap > 0.01 ? 2 - converged(shifted(1), nodes, 1e-7 * rough_gap) : small_gap(lower, nodes);
  // No eigenvalue lies below 2 min W_ii - 1, which is 0 for lazy weights.
  if (rule == Weights::kLazyMetropolis || gap <= 2 / static_cast<double>(1 + graph.largest_degree()))
    return std::abs(1 - gap);
  return std::max(1 - gap, converged(shifted(-1), nodes, 1e-10) - 1);
}

}  // namespace fewbits
