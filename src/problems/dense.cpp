#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <memory>

#include "problems/linear_algebra.hpp"

namespace fewbits {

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
