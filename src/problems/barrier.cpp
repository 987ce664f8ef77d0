// The careful solver: Newton's method on a logarithmic barrier, whose weight mu goes to 0.
//
// Collinear columns make sums cancel, so x, the scores, the gradient and the Newton system have quadruple precision.
// A row's own slope and curvature need none: rounding them is like rounding its target.
#include <Eigen/Core>
#include <algorithm>

#include "problems/optimum.hpp"
#include "support/progress.hpp"

namespace fewbits {
namespace {

#ifdef __SIZEOF_FLOAT128__
__extension__ using Wide = __float128;
#else
using Wide = long double;
#endif
using Real = long double;
using Wides = std::vector<Wide>;
using kernels::Loss;

constexpr double kMostOperations = 2e9, kFewestIterations = 20;
constexpr int kMostIterations = 600;

struct Derivatives {
  Real slope, curvature;
};

/// Of size |u|, smoothed by a barrier on its epigraph. That costs at most 2 mu at the minimum.
Derivatives smoothed_magnitude(Real u, Real size, Real mu) {
  const Real root = std::hypot(mu, size * u), scale = size / (mu + root);
  return {scale * size * u, scale * size * mu / root};
}

/// Solves a positive definite system by L D L', given its lower triangle row by row. An unknown whose pivot is lost in
/// rounding is left at 0.
Wides solve(Wides matrix, Wides right) {
  const Index size = std::ssize(right);
  Wides scaled(size);
  for (Index i = 0; i < size; ++i) {
    Wide* row = &matrix[i * size];
    const Wide least = row[i] * Wide(1e-30);
    for (Index j = 0; j <= i; ++j) {
      Wide entry = row[j];
      for (Index k = 0; k < j; ++k) entry -= scaled[k] * matrix[j * size + k];
      scaled[j] = entry;
      row[j] = j < i ? entry / matrix[j * size + j] : entry > least ? entry : Wide(kInfinity);
    }
    for (Index j = 0; j < i; ++j) right[i] -= row[j] * right[j];
  }
  for (Index i = size - 1; i >= 0; --i) {
    right[i] /= matrix[i * size + i];
    for (Index j = i + 1; j < size; ++j) right[i] -= matrix[j * size + i] * right[j];
  }
  return right;
}

class Barrier {
 public:
  explicit Barrier(const LinearModel& model)
      : model_(model), table_(model.table), size_(table_.features), unit_(size_), x_(size_) {
    for (Index e = 0; e < table_.nonzeros(); ++e) unit_[table_.column[e]] += std::pow(Real{table_.value[e]}, 2);
    Real targets = 0;
    for (const double y : table_.target) targets += Real{y} * y;
    for (Index j = 0; j < size_; ++j) {
      unit_[j] = unit_[j] > 0 && targets > 0 ? std::sqrt(targets / unit_[j]) : 1;
      const Wide inset = std::min(unit_[j], (Real{model.upper} - model.lower) / 2);
      x_[j] = std::min(std::max(Wide(0), model.lower + inset), model.upper - inset);
    }
    // The absolute loss has its box to hold x. It must cross the flat directions early, while mu keeps the others soft.
    if (model.loss == Loss::kAbsolute) std::ranges::fill(unit_, kInfinity);
    scores_ = scores_of(x_);
  }

  Optimum minimise() {
    const double most = std::min<double>(kMostIterations, kMostOperations / operations_of_iteration());
    if (most < kFewestIterations) return result(Optimum::kNotFound);
    const Real first = objective(),
               at_zero = model_.objective(Vector::Constant(size_, std::clamp(0.0, model_.lower, model_.upper)));
    const bool smooth =
        model_.loss != Loss::kAbsolute && model_.l1 == 0 && std::isinf(model_.lower) && std::isinf(model_.upper);
    mu_ = (smooth ? 1e-12L : 1) * first / static_cast<Real>(size_ + table_.rows());
    Wides stage_began = scores_;
    for (int iteration = 0; iteration < most && mu_ > 0; ++iteration) {
      report_progress("finding the optimum of badly scaled data", iteration / most);
      const Real decrement = newton_step();
      if (!std::isfinite(decrement)) break;
      if (decrement > mu_ / 10) continue;
      if (bias() <= 1e-15L * objective() + 1e-26L * std::min(first, at_zero))
        return result(runs_off(stage_began) ? Optimum::kSeparable : Optimum::kFound);
      stage_began = scores_;
      mu_ /= 30;
    }
    return result(Optimum::kNotFound);
  }

 private:
  double operations_of_iteration() const {
    double sum = std::pow(static_cast<double>(size_), 3) / 6;
    for (Index r = 0; r < table_.rows(); ++r) {
      const auto length = static_cast<double>(table_.start[r + 1] - table_.start[r]);
      sum += 20 + length * (2 + (model_.is_quadratic() ? 1 / kFewestIterations : 1) * length / 2);
    }
    return sum;
  }

  Wides scores_of(const Wides& x) const {
    Wides scores(table_.rows());
    for (Index r = 0; r < table_.rows(); ++r) {
      for (Index e = table_.start[r]; e < table_.start[r + 1]; ++e) scores[r] += table_.value[e] * x[table_.column[e]];
    }
    return scores;
  }

  Derivatives of_row(Index r, Wide score) const {
    const Real y = table_.target[r], weight = model_.weight, residual = static_cast<Real>(score - table_.target[r]);
    if (model_.loss == Loss::kAbsolute) return smoothed_magnitude(residual, weight, mu_);
    const Real factor = model_.loss == Loss::kQuadratic ? 2 * weight : weight;
    if (model_.loss != Loss::kLogistic) return {factor * residual, factor};
    const Real margin = y * static_cast<Real>(score), small = std::exp(-std::abs(margin));
    return {-weight * y * (margin > 0 ? small : 1) / (1 + small), weight * small / ((1 + small) * (1 + small))};
  }

  /// An l1 term that vanishes with mu keeps x small in the directions that no row sees.
  Derivatives of_variable(Index j, Wide x) const {
    Derivatives sum = smoothed_magnitude(static_cast<Real>(x), model_.l1 + 2 * mu_ / unit_[j], mu_);
    const Real push_up = 1 / static_cast<Real>(x - model_.lower), push_down = 1 / static_cast<Real>(model_.upper - x);
    sum.slope += model_.l2 * static_cast<Real>(x) + mu_ * (push_down - push_up);
    sum.curvature += model_.l2 + mu_ * (push_down * push_down + push_up * push_up);
    return sum;
  }

  Wides hessian_of_rows() const {
    Wides hessian(size_ * size_);
    for (Index r = 0; r < table_.rows(); ++r) {
      const Wide curvature = of_row(r, scores_[r]).curvature;
      for (Index e = table_.start[r]; e < table_.start[r + 1]; ++e) {
        const Wide factor = curvature * table_.value[e];
        for (Index f = table_.start[r]; f <= e; ++f)
          hessian[table_.column[e] * size_ + table_.column[f]] += factor * table_.value[f];
      }
    }
    return hessian;
  }

  /// Returns the squared Newton decrement.
  Real newton_step() {
    if (rows_hessian_.empty() || !model_.is_quadratic()) rows_hessian_ = hessian_of_rows();
    Wides hessian = rows_hessian_, descent(size_);
    for (Index r = 0; r < table_.rows(); ++r) {
      const Wide slope = of_row(r, scores_[r]).slope;
      for (Index e = table_.start[r]; e < table_.start[r + 1]; ++e)
        descent[table_.column[e]] -= slope * table_.value[e];
    }
    for (Index j = 0; j < size_; ++j) {
      const Derivatives own = of_variable(j, x_[j]);
      descent[j] -= own.slope;
      hessian[j * size_ + j] += own.curvature;
    }
    const Wides change = solve(std::move(hessian), descent), moved = scores_of(change);
    Wide decrement = 0;
    for (Index j = 0; j < size_; ++j) decrement += descent[j] * change[j];
    const Wide length = search_line(change, moved, static_cast<Real>(decrement));
    for (Index j = 0; j < size_; ++j) x_[j] += length * change[j];
    for (Index r = 0; r < table_.rows(); ++r) scores_[r] += length * moved[r];
    return static_cast<Real>(decrement);
  }

  /// Bisects on the slope, which starts at -decrement, until it is a small part of that.
  Wide search_line(const Wides& change, const Wides& moved, Real decrement) const {
    const auto slope_at = [&](Wide length) -> Real {
      Real sum = 0;
      for (Index j = 0; j < size_; ++j) {
        const Wide x = x_[j] + length * change[j];
        if (!(x > model_.lower && x < model_.upper)) return kInfinity;
        sum += of_variable(j, x).slope * static_cast<Real>(change[j]);
      }
      for (Index r = 0; r < table_.rows(); ++r)
        sum += of_row(r, scores_[r] + length * moved[r]).slope * static_cast<Real>(moved[r]);
      return sum;
    };
    Wide low = 0, high = kInfinity, length = 1;
    for (int turn = 0; turn < 100; ++turn) {
      const Real slope = slope_at(length);
      if (std::abs(slope) <= decrement / 10) return length;
      (slope < 0 ? low : high) = length;
      length = high == kInfinity ? 2 * low : (low + high) / 2;
    }
    return low;
  }

  Real objective() const {
    Real losses = 0, penalty = 0;
    for (Index r = 0; r < table_.rows(); ++r) {
      const Real residual = static_cast<Real>(scores_[r] - table_.target[r]),
                 margin = table_.target[r] * static_cast<Real>(scores_[r]);
      losses += model_.loss == Loss::kLogistic   ? std::max(0.0L, -margin) + std::log1p(std::exp(-std::abs(margin)))
                : model_.loss == Loss::kAbsolute ? std::abs(residual)
                                                 : residual * residual * (model_.loss == Loss::kQuadratic ? 1 : 0.5L);
    }
    for (const Wide x : x_) {
      const Real size = std::abs(static_cast<Real>(x));
      penalty += size * (model_.l1 + model_.l2 / 2 * size);
    }
    return model_.weight * losses + penalty;
  }

  /// How far the barrier's minimum can lie above the optimum.
  Real bias() const {
    Real count = model_.loss == Loss::kAbsolute ? 2 * static_cast<Real>(table_.rows()) : 0;
    for (Index j = 0; j < size_; ++j) count += 4 + 2 * std::abs(static_cast<Real>(x_[j])) / unit_[j];
    return mu_ * count;
  }

  /// On separable data the scores grow by ln 30 with each fall of mu.
  bool runs_off(const Wides& before) const {
    const auto stays = [](Wide a, Wide b) { return std::abs(static_cast<Real>(a - b)) < 1; };
    return model_.loss == Loss::kLogistic && model_.l1 + model_.l2 == 0 && !model_.is_boxed() &&
           !std::ranges::equal(scores_, before, stays);
  }

  Optimum result(Optimum::Status status) const {
    Vector x(size_);
    for (Index j = 0; j < size_; ++j) x[j] = static_cast<double>(x_[j]);
    const Real least = std::max(0.0L, objective() - bias());  // so that no gap is negative
    return {x, static_cast<double>(least), x.allFinite() ? status : Optimum::kNotFound, static_cast<double>(bias())};
  }

  const LinearModel& model_;
  const Table& table_;
  Index size_;
  std::vector<Real> unit_;  // of each variable: the size at which its column matches the targets
  Wides x_, scores_, rows_hessian_;
  Real mu_ = 0;
};

}  // namespace

Optimum minimise_carefully(const LinearModel& model) { return Barrier(model).minimise(); }

}  // namespace fewbits
