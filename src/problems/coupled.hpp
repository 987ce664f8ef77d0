// Problems in which each node owns a block of x, and its quadratic cost f_i reads its neighbours' blocks too.
// The objective is weight * sum_i f_i + l1 |x|_1 + (l2/2) |x|^2 + group sum_i |x_i|, over each node's set.
#pragma once

#include <mutex>

#include "coupled/view.hpp"
#include "problems/linear_algebra.hpp"
#include "problems/problem.hpp"
#include "support/memory.hpp"
#include "support/workspace.hpp"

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
  using HessianMap = Eigen::Map<Matrix, 0, Eigen::OuterStride<>>;
  using ConstHessianMap = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

  /// Lays out a problem whose costs are all 0 and whose variables are free. Fill it in, then call `solve`.
  CoupledProblem(Graph network, const std::vector<Index>& sizes, const Regularizer& terms);
  HessianMap hessian(Index i);
  Eigen::Map<Vector> linear(Index i);
  void set_ball(Index i, const Vector& centre, double radius);
  /// A x_i <= b. False if no point satisfies it.
  bool set_polytope(Index i, const Matrix& a, const Vector& b);
  void solve();

  Index nodes() const { return std::ssize(node); }
  ConstHessianMap hessian(Index i) const;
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

  /// To about 1e-10 of the largest; computed on first use. `rough` errs on the safe side, and is exact if small.
  Curvature curvature() const;
  /// The norm of weight * H_i.
  double local_norm(Index i) const { return weight * std::max(local[i].largest, -local[i].smallest); }
  /// `distance` is that of x from x*, and `noise` any further error of a step that counts as rounding. The errors of
  /// all steps add up to `magnification` times that of one.
  CoupledLevels levels(double distance, double noise, double magnification) const;
  double squared_frobenius_norm() const;
  Index largest_block() const;
  /// The values that one exchange of blocks and of gradients' blocks sends: 2 sum_i degree_i m_i.
  double exchanged_values() const;
  bool has_sets() const { return !set_data_.empty(); }
  Index set_scratch() const { return set_scratch_; }

  double bytes() const override;
  kernels::CoupledView view(Workspace& workspace) const;
  /// Widens `shape` to hold this instance; the first call also sets the size classes.
  void widen(kernels::StackShape& shape, const kernels::CoupledView& view) const;

  Regularizer regularizer;
  double weight;
  Index variables = 0, lines = 0;  // `lines` is the end of `CoupledNode::line`
  std::vector<kernels::CoupledNode> node;
  std::vector<double> constant;  // c_i
  Reals lower, upper;

  // Set by `solve`.
  std::vector<Curvature> local;  // of each H_i
  Curvature rough{};
  Vector start, optimum;  // clip(0), and x*, or the start again if none was found
  double optimum_value = 0;
  double largest_local = 0;  // of `local_norm`
  double rounding = 0;       // nu: the rounding level of a point between the start and x*
  bool solved = false, bounded = false;

 private:
  Vector products(const Vector& x, bool with_linear) const;
  Curvature find_curvature(double tolerance) const;
  void find_optimum();
  void find_sizes();

  std::vector<kernels::CoupledMember> member_;
  std::vector<std::int32_t> owner_, variable_, stack_node_;
  std::vector<kernels::SizeClass> classes_;
  Reals hessian_, linear_, live_, set_data_, padded_optimum_, padded_slope_;
  Index set_scratch_ = 0;
  double gradients_size_ = 0, slopes_size_ = 0, constants_size_ = 0;  // at x*, for `levels`
  mutable std::once_flag curvature_found_;
  mutable Curvature curvature_{};
};

/// The nearest point with A x <= b, where the rows of A have norm 1; none if there is no such point.
std::optional<Vector> project_on_polytope(const Matrix& a, const Vector& b, const Vector& point);

/// Refuses at once what could not fit, before the graph is drawn.
void require_coupled_memory(const Network& network, Index block);

}  // namespace fewbits
