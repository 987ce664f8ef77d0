// The decompositions that set-up needs, behind functions so that each is compiled once.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>
#include <vector>

#include "math/target.hpp"

namespace fewbits {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Operator = std::function<Vector(const Vector&)>;

/// Ascending. Reads the lower triangle.
Vector symmetric_eigenvalues(const Matrix& matrix);
/// A solver for a positive semidefinite matrix.
Operator factor_semidefinite(const Matrix& matrix);
Vector least_squares(const Matrix& matrix, const Vector& right);
/// A' A.
Matrix gram(const Matrix& matrix);

struct SparseEntry {
  Index row, column;
  double value;
};
/// A solver for a sparse positive definite matrix, given its lower triangle.
Operator factor_sparse(Index size, const std::vector<SparseEntry>& lower);

struct Eigenvalue {
  double value, residual;  // a true eigenvalue lies within `residual` of `value`
};
/// The largest eigenvalue of a symmetric operator, with a residual of at most `tolerance` times its size, by Lanczos.
std::optional<Eigenvalue> largest_eigenvalue(const Operator& apply, Index size, double tolerance, Index restarts);

}  // namespace fewbits
