// Eigen's types by name only, and the decompositions that set-up needs. A source that computes includes <Eigen/Core>.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "math/target.hpp"

namespace Eigen {
template <class, int, int, int, int, int>
class Matrix;
template <class, int, class>
class Map;
template <int, int>
class Stride;
}  // namespace Eigen

namespace fewbits {

using Vector = Eigen::Matrix<double, -1, 1, 0, -1, 1>;
using Matrix = Eigen::Matrix<double, -1, -1, 0, -1, -1>;
template <class V>
using VectorMap = Eigen::Map<V, 0, Eigen::Stride<0, 0>>;
/// Its columns may lie further apart than they are long.
template <class M>
using MatrixMap = Eigen::Map<M, 0, Eigen::Stride<-1, 0>>;
using Operator = std::function<Vector(const Vector&)>;

VectorMap<const Vector> as_vector(std::span<const double> values);
double norm(std::span<const double> values);
double squared_distance(std::span<const double> a, std::span<const double> b);

/// Ascending. Reads the lower triangle.
Vector symmetric_eigenvalues(const Matrix& matrix);
/// A solver for a positive semidefinite matrix. Reads the lower triangle.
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

/// The same by the three-term recurrence alone, which suits a large operator. It goes on until `settled` says so of an
/// estimate, which never exceeds the true value by more than rounding, and returns that estimate.
Eigenvalue largest_eigenvalue_unrestarted(const Operator& apply, Index size,
                                          const std::function<bool(Eigenvalue, Index steps)>& settled);

}  // namespace fewbits
