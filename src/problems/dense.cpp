#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <memory>

#include "problems/linear_algebra.hpp"

namespace fewbits {

VectorMap<const Vector> as_vector(std::span<const double> values) { return {values.data(), std::ssize(values)}; }

double norm(std::span<const double> values) { return as_vector(values).norm(); }

double squared_distance(std::span<const double> a, std::span<const double> b) {
  return (as_vector(a) - as_vector(b)).squaredNorm();
}

Vector symmetric_eigenvalues(const Matrix& matrix) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(matrix, Eigen::EigenvaluesOnly).eigenvalues();
}

Operator factor_semidefinite(const Matrix& matrix) {
  return [factors = std::make_shared<Eigen::LDLT<Matrix>>(matrix)](const Vector& right) -> Vector {
    return factors->solve(right);
  };
}

Vector least_squares(const Matrix& matrix, const Vector& right) { return matrix.colPivHouseholderQr().solve(right); }

Matrix gram(const Matrix& matrix) {
  Matrix lower = Matrix::Zero(matrix.cols(), matrix.cols());
  lower.selfadjointView<Eigen::Lower>().rankUpdate(matrix.transpose());
  return lower.selfadjointView<Eigen::Lower>();
}

}  // namespace fewbits
