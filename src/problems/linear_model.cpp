#include "problems/linear_model.hpp"

#include <algorithm>

#include "support/parallel.hpp"

namespace fewbits {

using kernels::Loss;

Vector LinearModel::scores(const Vector& x) const {
  Vector t(table.rows());
  for (Index r = 0; r < t.size(); ++r) t[r] = table.dot(r, x.data());
  return t;
}

Vector LinearModel::combine(const Vector& factors) const {
  Vector sum = Vector::Zero(table.features);
  for (Index r = 0; r < factors.size(); ++r) table.add_row_to(r, factors[r], sum.data());
  return sum;
}

Matrix LinearModel::outer_products(const Vector& factors) const {
  require_memory(32 * std::pow(static_cast<double>(table.features), 2),
                 fmt::format("finding an optimum in {} features", table.features));
  Matrix sum = Matrix::Zero(table.features, table.features);
  for (Index r = 0; r < factors.size(); ++r) {
    for (Index e = table.start[r]; e < table.start[r + 1]; ++e)
      table.add_row_to(r, factors[r] * table.value[e], &sum(0, table.column[e]));
  }
  return sum;
}

double LinearModel::objective(const Vector& x) const {
  long double sum = 0;
  for (Index r = 0; r < table.rows(); ++r) sum += kernels::loss_value(loss, table.dot(r, x.data()), table.target[r]);
  return weight * static_cast<double>(sum) + l1 * x.lpNorm<1>() + l2 / 2 * x.squaredNorm();
}

Vector LinearModel::gradient(const Vector& x) const {
  Vector slopes = scores(x);
  for (Index r = 0; r < slopes.size(); ++r) slopes[r] = weight * kernels::loss_slope(loss, slopes[r], table.target[r]);
  return combine(slopes) + l2 * x;
}

namespace {

/// The quadratic model at one point, on the face of the box (and, with l1, the orthant) that the point may move in.
class NewtonModel {
 public:
  NewtonModel(const LinearModel& model, const Vector& x, bool dense)
      : slope(model.gradient(x)),
        model_(model),
        x_(x),
        scores_(model.scores(x)),
        curvature_(scores_.size()),
        diagonal_(Vector::Constant(x.size(), model.l2)),
        low_(x.size()),
        high_(x.size()) {
    const Table& table = model.table;
    for (Index r = 0; r < table.rows(); ++r) {
      const double small = model.loss == Loss::kLogistic ? kernels::exp(-std::abs(scores_[r])) : 0;
      curvature_[r] =
          model.weight * (model.loss == Loss::kLogistic    ? std::max(small, 1e-30) / ((1 + small) * (1 + small))
                          : model.loss == Loss::kQuadratic ? 2
                                                           : 1);
      for (Index e = table.start[r]; e < table.start[r + 1]; ++e)
        diagonal_[table.column[e]] += curvature_[r] * table.value[e] * table.value[e];
    }
    if (dense) hessian_ = model.outer_products(curvature_);
    for (Index j = 0; j < x.size(); ++j) {
      const double side = x[j] != 0                       ? std::copysign(1.0, x[j])
                          : std::abs(slope[j]) > model.l1 ? -std::copysign(1.0, slope[j])
                                                          : 0;
      slope[j] += side * model.l1;
      low_[j] = (model.l1 > 0 && side >= 0 ? std::max(model.lower, 0.0) : model.lower) - x[j];
      high_[j] = (model.l1 > 0 && side <= 0 ? std::min(model.upper, 0.0) : model.upper) - x[j];
      const bool blocked = (low_[j] >= 0 && slope[j] >= 0) || (high_[j] <= 0 && slope[j] <= 0);
      if (!blocked && diagonal_[j] > 0) free_.push_back(j);
    }
  }

  /// The damped Newton step. Variables that would leave the face are pinned to it, and the rest solved for again.
  Vector step(double damping, double tolerance) const {
    Vector change = Vector::Zero(x_.size());
    std::vector<Index> free = free_;
    for (int round = 0; round < (damping < 1 ? 6 : 1) && !free.empty(); ++round) {
      change(free).setZero();
      const Vector right = -(round == 0 ? slope : Vector(slope + times(change)))(free);
      const Vector solution = solve(free, right, damping, tolerance);
      change(free) = solution.cwiseMax(low_(free)).cwiseMin(high_(free));
      if (solution == change(free)) break;
      std::erase_if(free, [&](Index j) { return change[j] == low_[j] || change[j] == high_[j]; });
    }
    return change;
  }

  /// objective(x + change) - objective(x), without subtracting nearly equal numbers.
  double difference(const Vector& change) const {
    const Vector moved = model_.scores(change);
    double sum = 0;
    for (Index r = 0; r < moved.size(); ++r) {
      const double y = model_.table.target[r], first = kernels::loss_slope(model_.loss, scores_[r], y);
      if (model_.loss != Loss::kLogistic) {
        sum += moved[r] * (first + moved[r] * (model_.loss == Loss::kQuadratic ? 1 : 0.5));
      } else if (std::abs(moved[r]) < 1) {
        sum += std::log1p(std::abs(first) * std::expm1(-y * moved[r]));
      } else {
        sum += kernels::loss_value(model_.loss, scores_[r] + moved[r], y) -
               kernels::loss_value(model_.loss, scores_[r], y);
      }
    }
    const Vector signs = (2 * x_ + change).cwiseSign();
    return model_.weight * sum + change.dot(model_.l1 * signs + model_.l2 * (x_ + change / 2));
  }

  Vector slope;  // of the whole objective, on the face

 private:
  Vector times(const Vector& v) const {
    return model_.combine(curvature_.cwiseProduct(model_.scores(v))) + model_.l2 * v;
  }

  /// Scaled by the diagonal, so that the units of the features do not matter. Large systems use conjugate gradients.
  Vector solve(const std::vector<Index>& free, const Vector& right, double damping, double tolerance) const {
    const Vector scale = diagonal_(free).cwiseSqrt().cwiseInverse();
    if (hessian_.size() > 0) {
      Matrix scaled = scale.asDiagonal() * Matrix(hessian_(free, free)) * scale.asDiagonal();
      scaled.diagonal().setConstant(1 + damping);
      return scale.cwiseProduct(factor_semidefinite(scaled)(scale.cwiseProduct(right)));
    }
    Vector solution = Vector::Zero(right.size()), residual = scale.cwiseProduct(right), direction = residual,
           whole = Vector::Zero(x_.size());
    const double enough = tolerance * tolerance * residual.squaredNorm();
    for (int k = 0; k < 1000 && residual.squaredNorm() > enough; ++k) {
      poll_stop();
      whole(free) = scale.cwiseProduct(direction);
      const Vector image = scale.cwiseProduct(times(whole)(free)) + damping * direction;
      const double before = residual.squaredNorm(), length = before / direction.dot(image);
      solution += length * direction;
      residual -= length * image;
      direction = residual + residual.squaredNorm() / before * direction;
    }
    return scale.cwiseProduct(solution);
  }

  const LinearModel& model_;
  Vector x_, scores_, curvature_, diagonal_, low_, high_;
  Matrix hessian_;
  std::vector<Index> free_;
};

}  // namespace

Optimum minimise(const LinearModel& model) {
  if (model.loss == Loss::kAbsolute) return minimise_absolute(model);
  const auto features = static_cast<double>(model.table.features),
             nonzeros = static_cast<double>(model.table.nonzeros());
  const bool dense = features <= 1000 && nonzeros * nonzeros / static_cast<double>(model.table.rows()) < 1e9;
  constexpr double kLeastDamping = 1e-12;
  Vector x = Vector::Constant(model.table.features, std::clamp(0.0, model.lower, model.upper));
  const double first = model.objective(x);
  double damping = 1e-3, progress = 1;
  for (int iteration = 0; iteration < 300 && damping < 1e12; ++iteration) {
    poll_stop();
    const NewtonModel local(model, x, dense);
    const double scale = model.objective(x) + 1e-10 * first;
    for (; damping < 1e12; damping *= 30) {
      const Vector change = local.step(damping, std::clamp(std::sqrt(progress), 1e-5, 3e-2));
      const double promised = -local.slope.dot(change);
      const bool negligible = std::abs(promised) <= 1e-19 * scale,
                 last = negligible && (damping <= 1e-9 || promised == 0);
      const bool accepted = negligible || (promised > 0 && local.difference(change) <= -1e-3 * promised);
      if (!accepted) continue;
      x = (x + change).cwiseMax(model.lower).cwiseMin(model.upper);
      // On separable data the loss keeps falling towards 0 while the scores run off at a steady pace.
      const bool runs_off = model.loss == Loss::kLogistic && model.l1 + model.l2 == 0 &&
                            model.scores(change).lpNorm<Eigen::Infinity>() > 1e-4;
      if (last && !runs_off) return {x, model.objective(x), true};
      progress = std::abs(promised) / scale;
      damping = std::max(kLeastDamping, damping / 10);
      break;
    }
  }
  return {x, model.objective(x), false};
}

}  // namespace fewbits
