#include "problems/curvature.hpp"

#include <Eigen/Core>

#include "problems/linear_algebra.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

constexpr Index kDenseGram = 200;  // up to which all eigenvalues are found

/// A A'.
Matrix products_of_rows(const Table& table, Index first, Index end) {
  Matrix products(end - first, end - first);
  Vector row = Vector::Zero(table.features);
  for (Index r = first; r < end; ++r) {
    table.add_row_to(r, 1, row.data());
    for (Index other = first; other < end; ++other) products(other - first, r - first) = table.dot(other, row.data());
    table.add_row_to(r, -1, row.data());
  }
  return products;
}

/// A'A.
Matrix products_of_columns(const Table& table, Index first, Index end) {
  require_memory(32 * std::pow(static_cast<double>(table.features), 2),
                 fmt::format("finding the curvature in {} features", table.features));
  Matrix products = Matrix::Zero(table.features, table.features);
  for (Index r = first; r < end; ++r) {
    poll_stop();
    for (Index e = table.start[r]; e < table.start[r + 1]; ++e)
      table.add_row_to(r, table.value[e], &products(0, table.column[e]));
  }
  return products;
}

}  // namespace

double largest_curvature(const Table& table, Index first, Index end) {
  if (table.start[first] == table.start[end]) return 0;
  if (lesser(end - first, table.features) <= kDenseGram) {
    const auto products = end - first < table.features ? products_of_rows : products_of_columns;
    return symmetric_eigenvalues(products(table, first, end)).maxCoeff();
  }
  double trace = 0;  // which scales the operator to about 1
  for (Index r = first; r < end; ++r) trace += table.squared_norm(r);
  const auto times = [&](const Vector& v) {
    poll_stop();
    Vector result = Vector::Zero(v.size());
    for (Index r = first; r < end; ++r) table.add_row_to(r, table.dot(r, v.data()) / trace, result.data());
    return result;
  };
  const Eigenvalue top = largest_eigenvalue_unrestarted(times, table.features, [](Eigenvalue found, Index steps) {
    return !(found.residual > 1e-11 * found.value) || steps > 3000;
  });
  return trace * (top.value + top.residual);
}

double least_curvature(const Table& table, Index first, Index end) {
  if (end - first < table.features) return 0;
  const Vector values = symmetric_eigenvalues(products_of_columns(table, first, end));
  return values[0] < 1e-12 * values.maxCoeff() ? 0 : values[0];
}

}  // namespace fewbits
