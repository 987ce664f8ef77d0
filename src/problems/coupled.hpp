// Problems in which each node owns a block of x, and its quadratic cost f_i reads its neighbours' blocks too.
// The objective is weight * sum_i f_i + l1 |x|_1 + (l2/2) |x|^2 + group sum_i |x_i|, over each node's set.
#pragma once

#include "math/prox.hpp"
#include "problems/linear_algebra.hpp"
#include "problems/problem.hpp"
#include "support/memory.hpp"

namespace fewbits {

/// The keys that all coupled problems share.
struct Regularizer {
  double l1 = 0, l2 = 0, group = 0;
  bool mean = false;  // F is the mean of the f_i, not their sum
  Place group_place;

  static Regularizer read(Section& section, bool mean_by_default);
};

/// The extreme eigenvalues of the Hessian of weight * sum_i f_i.
struct Curvature {
  double smallest, largest;
};

/// The rounding levels at some x.
struct CoupledLevels {
  double point, gradient;  // of x as one step leaves it, and of the weighted local gradients there
  double distance, gap, objective;
};

class CoupledProblem : public Problem {
 public:
  /// A node's cost reads the blocks of its members (itself and its neighbours, ascending), which form its stack.
  struct Node {
    Index block = 0, size = 0;        // where its block starts in x, and m_i
    Index stack = 0, stack_size = 0;  // where its stack starts among those of all nodes, and M_i
    Index hessian = 0;                // where H_i starts in `hessians`
    kernels::SetKind set = kernels::SetKind::kBox;
    Index set_data = 0, faces = 0;

    /// How far apart the rows of H_i lie.
    Index pitch() const { return round_up(stack_size, 8); }
  };

  /// A problem whose costs are all 0 and whose variables are free. Fill it in, then call `solve`.
  CoupledProblem(Graph network, const std::vector<Index>& sizes, const Regularizer& terms);
  MatrixMap<Matrix> hessian(Index i);
  VectorMap<Vector> linear(Index i);
  void set_ball(Index i, const Vector& centre, double radius);
  /// A x_i <= b. False if no point satisfies it.
  bool set_polytope(Index i, const Matrix& a, const Vector& b);
  void solve();

  Index nodes() const { return std::ssize(node); }
  std::vector<std::int32_t> members(Index i) const;
  /// The variable of each entry of a node's stack, ascending.
  std::span<const std::int32_t> reads(Index i) const;
  /// Where the stack of node i holds a variable.
  Index place_in_stack(Index i, Index variable) const;
  MatrixMap<const Matrix> hessian(Index i) const;
  std::span<const double> linear_terms(Index i) const;

  Vector gather(Index i, const Vector& x) const;
  void scatter_add(Index i, const Vector& stack, Vector& x) const;
  /// grad f_i, unweighted.
  Vector local_gradient(Index i, const Vector& stack) const;
  /// Of weight * sum_i f_i.
  Vector gradient(const Vector& x) const;
  Vector hessian_times(const Vector& x) const;
  double objective(const Vector& x) const;
  /// objective(x) - optimum_value, without subtracting them.
  double gap(const Vector& x) const;
  Vector clip(Vector x) const;
  /// With `l2_inside`, the l2 term is part of the prox, and not of the gradient.
  Vector prox(Vector v, double step, bool l2_inside) const;

  // Computed when first asked for.
  /// To about 1e-10 of the largest. `rough` errs on the safe side, and is exact for a small problem.
  Curvature curvature() const;
  /// Of the Hessian of weight * sum_i f_i.
  double squared_frobenius_norm() const;

  /// The sum of those of the H_i, unweighted.
  double squared_local_norms() const;
  /// The norm of weight * H_i.
  double local_norm(Index i) const { return weight * std::max(local[i].largest, -local[i].smallest); }
  /// The optimal value, or 0 if that is lost in rounding.
  std::optional<double> resolved_optimum() const;
  double initial_gap() const;
  /// `distance` is that of x from x*, and `noise` any further error of a step that counts as rounding. The errors of
  /// all steps add up to `magnification` times that of one.
  CoupledLevels levels(double distance, double noise, double magnification) const;
  Index largest_block() const;
  /// The values that one exchange of blocks and of gradients' blocks sends: 2 sum_i degree_i m_i.
  double exchanged_values() const;
  bool has_sets() const { return !set_data.empty(); }
  double bytes() const override;

  Regularizer regularizer;
  double weight;
  Index variables = 0;
  std::vector<Node> node;
  /// Every H_i, by ascending size, with rows that start on cache lines. They are too large to be laid out a second
  /// time.
  Reals hessians;
  std::vector<double> constant;  // c_i
  Reals lower, upper;
  Reals set_data;  // a ball is its centre and radius; a polytope is its faces, each a unit normal and a bound

  // Set by `solve`.
  std::vector<Curvature> local;  // of each H_i
  Curvature rough{};
  Reals start, optimum;  // clip(0), and x*, or the start again if none was found
  Reals slope;           // `gradient` at the optimum
  double optimum_value = 0;
  double largest_local = 0;  // of `local_norm`
  double rounding = 0;       // nu: the rounding level of a point between the start and x*
  bool solved = false, bounded = false;

 private:
  void place_hessians();
  Vector products(const Vector& x, bool with_linear) const;
  Curvature find_curvature(double tolerance) const;
  double find_frobenius_norm() const;
  void find_optimum();
  void find_sizes();

  std::vector<std::int32_t> reads_;
  std::vector<double> linear_;
  double gradients_size_ = 0, slopes_size_ = 0, constants_size_ = 0;  // at x*, for `levels`
  Lazy<Curvature> curvature_;
  Lazy<double> frobenius_norm_;
};

/// The nearest point with A x <= b, where the rows of A have norm 1; none if there is no such point.
std::optional<Vector> project_on_polytope(const Matrix& a, const Vector& b, const Vector& point);

/// Refuses at once what could not fit, before the graph is drawn.
void require_coupled_memory(const Network& network, Index block);

}  // namespace fewbits
