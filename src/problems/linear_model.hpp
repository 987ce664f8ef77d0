// Minimising weight * sum_r loss(a_r'x, y_r) + l1 |x|_1 + (l2/2) |x|^2 over a box.
#pragma once

#include "data/table.hpp"
#include "problems/linear_algebra.hpp"

namespace fewbits {

struct LinearModel {
  const Table& table;
  kernels::Loss loss;
  double weight, l1, l2, lower, upper;

  Vector scores(const Vector& x) const;
  /// sum_r factors_r a_r.
  Vector combine(const Vector& factors) const;
  /// sum_r factors_r a_r a_r'.
  Matrix outer_products(const Vector& factors) const;
  double objective(const Vector& x) const;
  /// Of the smooth part: the losses and l2.
  Vector gradient(const Vector& x) const;
};

struct Optimum {
  Vector x;
  double value;
  bool converged;  // else there may be none, and this is the best point seen
};

/// Projected Newton for the smooth losses, and an interior point method for the absolute one, which needs l1 = 0 and
/// a finite box.
Optimum minimise(const LinearModel& model);
Optimum minimise_absolute(const LinearModel& model);

}  // namespace fewbits
