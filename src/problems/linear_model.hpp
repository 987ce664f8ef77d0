// The objective weight * sum_r loss(a_r'x, y_r) + l1 |x|_1 + (l2/2) |x|^2, on a box.
#pragma once

#include <cmath>

#include "data/table.hpp"
#include "problems/linear_algebra.hpp"

namespace fewbits {

/// Of a symmetric matrix.
enum class Triangles : std::uint8_t { kBoth, kLower };

struct LinearModel {
  const Table& table;
  kernels::Loss loss;
  double weight, l1, l2, lower, upper;

  bool is_quadratic() const { return loss == kernels::Loss::kQuadratic || loss == kernels::Loss::kHalfQuadratic; }
  bool is_boxed() const { return std::isfinite(lower) && std::isfinite(upper); }

  VectorMap<const Vector> targets() const;
  Vector scores(const Vector& x) const;
  /// sum_r factors_r a_r.
  Vector combine(const Vector& factors) const;
  /// sum_r factors_r a_r a_r'.
  Matrix outer_products(const Vector& factors, Triangles wanted = Triangles::kBoth) const;
  /// The weighted second derivatives of a smooth loss.
  Vector curvatures(const Vector& scores) const;
  double objective(const Vector& x) const;
  /// objective(x + change) - objective(x), without subtracting nearly equal numbers. `at_x` are the scores of x.
  double difference(const Vector& x, const Vector& at_x, const Vector& change) const;
  /// Of the smooth part: the losses and l2.
  Vector gradient(const Vector& x) const;
  /// The weighted norm of the scores of any x with these magnitudes, if none of their terms cancelled.
  double score_size(const Vector& magnitudes) const;
  /// How many times the squared terms of the scores of x outweigh an objective of this size.
  double cancellation(const Vector& x, double size) const;
  /// The most that the objective can fall within a finite box from x, where it has this subgradient.
  double room_in_box(const Vector& x, const Vector& slope) const;
};

/// The rounding level of a model's objective, on the way from a start to an optimum.
class ObjectiveRounding {
 public:
  ObjectiveRounding() = default;
  ObjectiveRounding(const LinearModel& model, std::span<const double> start, std::span<const double> optimum);

  double level(double objective, double gap, double updates) const;
  double score_size() const { return scores_; }

 private:
  kernels::Loss loss_{};
  double scores_ = 0, root_weight_ = 0, slopes_ = 0;
};

}  // namespace fewbits
