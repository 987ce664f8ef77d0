#include <Spectra/SymEigsSolver.h>

#include <Eigen/SparseCholesky>
#include <memory>

#include "problems/linear_algebra.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

struct SpectraOperator {
  using Scalar = double;
  const Operator& apply;
  Index size;

  Index rows() const { return size; }
  Index cols() const { return size; }
  void perform_op(const double* x, double* y) const {
    poll_stop();
    Eigen::Map<Vector>(y, size) = apply(Eigen::Map<const Vector>(x, size));
  }
};

}  // namespace

Operator factor_sparse(Index size, const std::vector<SparseEntry>& lower) {
  using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;
  std::vector<Eigen::Triplet<double, Index>> triplets;
  triplets.reserve(lower.size());
  for (const SparseEntry& entry : lower) triplets.emplace_back(entry.row, entry.column, entry.value);
  Sparse matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  return [factors = std::make_shared<Eigen::SimplicialLDLT<Sparse>>(matrix)](const Vector& right) -> Vector {
    return factors->solve(right);
  };
}

std::optional<Eigenvalue> largest_eigenvalue(const Operator& apply, Index size, double tolerance, Index restarts) {
  SpectraOperator op{apply, size};
  Spectra::SymEigsSolver<SpectraOperator> solver(op, 1, std::min<Index>(size, tolerance > 1e-3 ? 16 : 32));
  solver.init();
  if (solver.compute(Spectra::SortRule::LargestAlge, restarts, tolerance) < 1) return {};
  const Vector vector = solver.eigenvectors().col(0).normalized(), image = apply(vector);
  const double value = vector.dot(image);
  return Eigenvalue{value, (image - value * vector).norm()};
}

}  // namespace fewbits
