#include "problems/mixing.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "problems/linear_algebra.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"

namespace fewbits {
namespace {

constexpr Index kDenseNodes = 512;       // up to which all eigenvalues are found
constexpr Index kRestartedNodes = 5000;  // past which a restarted basis costs far more than the products with W
constexpr double kSmallGap = 0.01;       // below which factoring I - W may be the quicker way
constexpr double kGapTolerance = 1e-7;   // of a residual, as a share of the gap; an eigenvalue errs by about its square
constexpr double kNegativeTolerance = 1e-10;
constexpr std::string_view kActivity = "finding how fast the network mixes";

/// Adds weight x[j] for each j in turn. The fewer the instructions, the more of these scattered loads are under way.
double with_entries(double sum, double weight, std::span<const std::int32_t> places, const double* x) {
  for (; places.size() >= 4; places = places.subspan(4))
    sum = sum + weight * x[places[0]] + weight * x[places[1]] + weight * x[places[2]] + weight * x[places[3]];
  for (const Index place : places) sum += weight * x[place];
  return sum;
}

/// W. A row whose neighbours all have one weight stores it once, which halves what a product reads of a regular graph.
class MixingMatrix {
 public:
  MixingMatrix(const Graph& graph, Weights rule) : graph_(graph), rule_(rule) {
    for (Index i = 0; i < graph.nodes(); ++i) {
      poll_stop();
      weights_.push_back(self_weight(graph, rule, i));
      const auto row = std::ssize(weights_);
      for (const Index j : graph.neighbours(i)) weights_.push_back(edge_weight(graph, rule, i, j));
      if (std::equal(weights_.begin() + row + 1, weights_.end(), weights_.begin() + row)) weights_.resize(row + 1);
      first_.push_back(std::ssize(weights_));
    }
  }

  const Graph& graph() const { return graph_; }
  Index nodes() const { return graph_.nodes(); }

  std::vector<SparseEntry> lower_triangle() const {
    std::vector<SparseEntry> lower;
    for (Index i = 0; i < nodes(); ++i) {
      lower.push_back({i, i, weights_[first_[i]]});
      for (const Index j : graph_.neighbours(i)) {
        if (j < i) lower.push_back({i, j, edge_weight(graph_, rule_, i, j)});
      }
    }
    return lower;
  }

  /// I + sign W, without the constant vector.
  Operator shifted(double sign) const {
    return [this, sign](const Vector& x) {
      constexpr Index kBlock = 8192;
      Vector result(nodes());
      parallel_for(ceil_div(nodes(), kBlock), [&](Index block) {
        multiply_rows(block * kBlock, lesser((block + 1) * kBlock, nodes()), sign, x.data(), result.data());
      });
      result.array() -= result.mean();
      return result;
    };
  }

 private:
  void multiply_rows(Index first, Index end, double sign, const double* x, double* result) const {
    for (Index i = first; i < end; ++i) {
      const double* weight = &weights_[first_[i]];
      const auto neighbours = graph_.neighbours(i);
      __builtin_prefetch(neighbours.data() + 256, 0, 0);  // past the outer cache, which is then left to x
      double sum = x[i] + sign * weight[0] * x[i];
      if (first_[i + 1] - first_[i] == 2) {
        sum = with_entries(sum, sign * weight[1], neighbours, x);
      } else {
        for (const Index j : neighbours) sum += sign * *++weight * x[j];
      }
      result[i] = sum;
    }
  }

  const Graph& graph_;
  Weights rule_;
  std::vector<Index> first_{0};
  std::vector<double> weights_;  // a node's own, and then its neighbours'
};

[[noreturn]] void give_up() { throw MachineError("the eigenvalues of the mixing matrix did not converge"); }

double restarted(const Operator& apply, Index size, double tolerance) {
  const auto found = largest_eigenvalue(apply, size, tolerance, 100000);
  if (!found) give_up();
  return found->value;
}

/// The largest eigenvalue, once its residual is at most tolerance(value), or nothing once hopeless(value, steps).
std::optional<double> unrestarted(const Operator& apply, Index size, const std::function<double(double)>& tolerance,
                                  const std::function<bool(double, Index)>& hopeless) {
  const auto converged = [&](Eigenvalue found) { return found.residual <= tolerance(found.value); };
  double fraction = 0;
  const Eigenvalue last = largest_eigenvalue_unrestarted(apply, size, [&](Eigenvalue found, Index steps) {
    if (converged(found) || hopeless(found.value, steps)) return true;
    constexpr double kSteady = 1e-3;  // from about here, a residual falls by one factor in each step
    fraction = std::max(fraction, std::log(found.residual / kSteady) / std::log(tolerance(found.value) / kSteady));
    report_progress(kActivity, std::min(fraction, 1.0));
    return false;
  });
  return converged(last) ? std::optional(last.value) : std::nullopt;
}

/// 1 - lambda_2, from the largest eigenvalue of the pseudo-inverse of I - W.
double gap_by_factoring(const MixingMatrix& w) {
  const Index nodes = w.nodes();
  std::vector<SparseEntry> grounded;  // without the last node, I - W is positive definite
  for (const SparseEntry& entry : w.lower_triangle()) {
    if (entry.row < nodes - 1)
      grounded.push_back({entry.row, entry.column, (entry.row == entry.column ? 1 : 0) - entry.value});
  }
  const Operator solve = factor_sparse(nodes - 1, grounded);
  const auto centred = [](const Vector& x) -> Vector { return x.array() - x.mean(); };
  const auto inverse = [&](const Vector& x) {
    Vector result = Vector::Zero(nodes);
    result.head(nodes - 1) = solve(centred(x).head(nodes - 1));
    return centred(result);
  };
  return 1 / restarted(inverse, nodes, 1e-8);
}

/// About how many products with W cost as much as factoring I - W, which is dense on the nodes that cut the graph in
/// two. Each level of a breadth-first search cuts it, and a graph with few cycles needs no more than it has of them.
double products_in_factoring(const Graph& graph) {
  std::vector<Index> depth(graph.nodes(), -1), level_size(graph.nodes() + 1);
  const auto components = graph.components();
  depth[0] = 0;
  for (const Index node : components[0]) {
    ++level_size[depth[node]];
    for (const Index other : graph.neighbours(node)) {
      if (depth[other] < 0) depth[other] = depth[node] + 1;
    }
  }
  const auto cut = static_cast<double>(lesser(std::ranges::max(level_size), graph.edges() - graph.nodes() + 1));
  return cut * cut * cut / static_cast<double>(10 * graph.nodes() + 2 * graph.edges());
}

/// 1 - lambda_2.
double spectral_gap(const MixingMatrix& w) {
  if (w.nodes() <= kRestartedNodes) {
    const double rough = 2 - restarted(w.shifted(1), w.nodes(), 2e-3);
    return rough > kSmallGap ? 2 - restarted(w.shifted(1), w.nodes(), kGapTolerance * rough) : gap_by_factoring(w);
  }
  const double patience = std::min(products_in_factoring(w.graph()), 30000.0);
  const auto top = unrestarted(
      w.shifted(1), w.nodes(), [](double value) { return 2 * kGapTolerance * (2 - value); },
      [&](double value, Index steps) { return 2 - value <= kSmallGap && static_cast<double>(steps) > patience; });
  return top ? 2 - *top : gap_by_factoring(w);
}

double most_negative_eigenvalue(const MixingMatrix& w) {
  if (w.nodes() <= kRestartedNodes) return 1 - restarted(w.shifted(-1), w.nodes(), kNegativeTolerance);
  const auto top = unrestarted(
      w.shifted(-1), w.nodes(), [](double) { return kNegativeTolerance; },
      [](double, Index steps) { return steps > 1000000; });
  if (!top) give_up();
  return 1 - *top;
}

/// Ascending.
Vector all_eigenvalues(const MixingMatrix& w) {
  Matrix dense = Matrix::Zero(w.nodes(), w.nodes());
  for (const SparseEntry& entry : w.lower_triangle()) dense(entry.row, entry.column) = entry.value;
  return symmetric_eigenvalues(dense);
}

}  // namespace

double edge_weight(const Graph& graph, Weights rule, Index i, Index j) {
  if (rule == Weights::kGiven) return graph.weight(i, j);
  const auto degree = static_cast<double>(std::max(graph.degree(i), graph.degree(j)));
  return 1 / (rule == Weights::kLazyMetropolis ? 2 * degree : 1 + degree);
}

double self_weight(const Graph& graph, Weights rule, Index i) {
  double rest = 1;
  for (const Index j : graph.neighbours(i)) rest -= edge_weight(graph, rule, i, j);
  return rest;
}

double second_eigenvalue(const Graph& graph, Weights rule) {
  report_progress(kActivity, 0);
  const MixingMatrix w(graph, rule);
  if (w.nodes() <= kDenseNodes) {
    const Vector values = all_eigenvalues(w);
    return std::max(std::abs(values[0]), std::abs(values[w.nodes() - 2]));
  }
  const double gap = spectral_gap(w);
  // No eigenvalue lies below 2 min W_ii - 1, which is 0 for lazy weights.
  if (rule == Weights::kLazyMetropolis ||
      (rule == Weights::kMetropolis && gap <= 2 / static_cast<double>(1 + graph.largest_degree())))
    return std::abs(1 - gap);
  return std::max(1 - gap, -most_negative_eigenvalue(w));
}

double second_largest_eigenvalue(const Graph& graph, Weights rule) {
  report_progress(kActivity, 0);
  const MixingMatrix w(graph, rule);
  return w.nodes() <= kDenseNodes ? all_eigenvalues(w)[w.nodes() - 2] : 1 - spectral_gap(w);
}

double least_eigenvalue(const Graph& graph, Weights rule) {
  report_progress(kActivity, 0);
  const MixingMatrix w(graph, rule);
  return w.nodes() <= kDenseNodes ? all_eigenvalues(w)[0] : most_negative_eigenvalue(w);
}

}  // namespace fewbits
