// Lanczos's three-term recurrence, for the largest eigenvalue of a large symmetric operator.
#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "problems/linear_algebra.hpp"
#include "support/random.hpp"

namespace fewbits {
namespace {

/// It keeps two vectors, and never restarts or orthogonalizes again, so a step costs little more than the operator.
/// Rounding then makes copies of eigenvalues that have converged, which leaves the largest as it is.
class Lanczos {
 public:
  Lanczos(Operator apply, Index size);

  /// Takes a few more steps.
  Eigenvalue refine();
  Index steps() const { return std::ssize(diagonal_); }

 private:
  void step();
  /// Of the tridiagonal matrix so far.
  bool exceeds_eigenvalues(double value) const;
  double largest_eigenvalue() const;
  double residual(double eigenvalue) const;

  Operator apply_;
  Vector before_, now_;
  std::vector<double> diagonal_, beside_{0};  // beside_[i] joins rows i - 1 and i
};

Lanczos::Lanczos(Operator apply, Index size) : apply_(std::move(apply)), before_(Vector::Zero(size)), now_(size) {
  Draws draws({0, 0}, Drawn::kGraph);
  for (double& entry : now_) entry = draws.uniform() - 0.5;
  now_.normalize();
}

Eigenvalue Lanczos::refine() {
  constexpr double kExhausted = 1e-6;  // below it, the next vector may be mostly rounding
  const Index until = steps() + 1 + steps() / 64;
  step();
  while (steps() < until && beside_.back() > kExhausted) step();
  const double value = largest_eigenvalue();
  return {value, residual(value)};
}

void Lanczos::step() {
  Vector next = apply_(now_);
  next -= beside_.back() * before_;
  diagonal_.push_back(next.dot(now_));
  next -= diagonal_.back() * now_;
  beside_.push_back(next.norm());
  if (beside_.back() > 0) next *= 1 / beside_.back();
  before_ = std::exchange(now_, std::move(next));
}

bool Lanczos::exceeds_eigenvalues(double value) const {
  double pivot = 1;  // of value I - T, which is positive definite if all are positive
  for (Index i = 0; i < steps() && pivot > 0; ++i) pivot = value - diagonal_[i] - beside_[i] * beside_[i] / pivot;
  return pivot > 0;
}

double Lanczos::largest_eigenvalue() const {
  double low = std::ranges::max(diagonal_), high = low + 2 * std::ranges::max(beside_);
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (low + high) / 2;
    (exceeds_eigenvalues(middle) ? high : low) = middle;
  }
  return low;
}

double Lanczos::residual(double eigenvalue) const {
  // The eigenvector is found from its last entry back, which is the direction in which it grows.
  double after = 0, entry = 1, squared_norm = 1;
  for (Index i = steps() - 1; i > 0; --i) {
    after = std::exchange(entry, ((eigenvalue - diagonal_[i]) * entry - beside_[i + 1] * after) / beside_[i]);
    squared_norm += entry * entry;
  }
  return beside_.back() / std::sqrt(squared_norm);
}

}  // namespace

Eigenvalue largest_eigenvalue_unrestarted(const Operator& apply, Index size,
                                          const std::function<bool(Eigenvalue, Index steps)>& settled) {
  for (Lanczos lanczos(apply, size);;) {
    const Eigenvalue estimate = lanczos.refine();
    if (settled(estimate, lanczos.steps())) return estimate;
  }
}

}  // namespace fewbits
