// The loss of some rows and its gradient, with plain Eigen.
#pragma once

#include "data/table.hpp"
#include "math/model.hpp"
#include "problems/linear_algebra.hpp"

namespace fewbits::asylpg {

class ReferenceModel {
 public:
  explicit ReferenceModel(const kernels::Model& model) : model_(model) {}

  /// The mean loss; also sets the mean gradient, if asked for.
  double evaluate(const Table& table, std::span<const Index> rows, const Vector& x, Vector* gradient) const;
  /// The mean gradient at x, less that at `base`.
  Vector change(const Table& table, std::span<const Index> rows, const Vector& x, const Vector& base) const;
  double error_rate(const Table& table, const Vector& x) const;

 private:
  struct Forward;
  /// Of a linear model's loss, at this score.
  double slope(double score, double target) const;
  Forward forward(const Table& table, std::span<const Index> rows, const Vector& x) const;
  double network(const Table& table, std::span<const Index> rows, const Vector& x, Vector* gradient) const;

  kernels::Model model_;
};

}  // namespace fewbits::asylpg
