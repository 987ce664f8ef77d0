// Damped, projected Newton for the smooth losses.
#include <Eigen/Core>
#include <algorithm>
#include <ranges>

#include "problems/optimum.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

using kernels::Loss;

/// The quadratic model at one point, on the face of the box (and, with l1, the orthant) that the point may move in.
class NewtonModel {
 public:
  NewtonModel(const LinearModel& model, const Vector& x, bool dense)
      : slope(model.gradient(x)),
        model_(model),
        x_(x),
        scores_(model.scores(x)),
        curvature_(model.curvatures(scores_)),
        diagonal_(Vector::Constant(x.size(), model.l2)),
        low_(x.size()),
        high_(x.size()) {
    const Table& table = model.table;
    for (Index r = 0; r < table.rows(); ++r) {
      for (Index e = table.start[r]; e < table.start[r + 1]; ++e)
        diagonal_[table.column[e]] += curvature_[r] * table.value[e] * table.value[e];
    }
    if (dense) hessian_ = model.outer_products(curvature_, Triangles::kLower);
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

  double difference(const Vector& change) const { return model_.difference(x_, scores_, change); }

  /// Whether no variable could lower the objective by `negligible` on its own.
  bool is_stationary(double negligible) const {
    const auto gains = [&](Index j) {
      const double room = slope[j] > 0 ? -low_[j] : high_[j], size = std::abs(slope[j]);
      return size * std::min(room, size / diagonal_[j]) > negligible;
    };
    return std::ranges::none_of(std::views::iota(Index{0}, x_.size()), gains);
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

/// Whether x can move in this direction for ever, and lower some losses without raising any.
bool separates(const LinearModel& model, const Vector& direction) {
  const Vector margins = model.scores(direction).cwiseProduct(model.targets());
  const double noise = 1e-10 * direction.lpNorm<Eigen::Infinity>();
  return margins.minCoeff() >= -1e-10 * margins.maxCoeff() &&
         (std::isinf(model.lower) || direction.minCoeff() >= -noise) &&
         (std::isinf(model.upper) || direction.maxCoeff() <= noise);
}

}  // namespace

Optimum minimise_smooth(const LinearModel& model) {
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
      if (runs_off && !model.is_boxed() && (separates(model, change) || separates(model, x)))
        return {x, model.objective(x), Optimum::kSeparable};
      if (last && !runs_off)
        return {x, model.objective(x), local.is_stationary(1e-16 * scale) ? Optimum::kFound : Optimum::kNotFound};
      progress = std::abs(promised) / scale;
      damping = std::max(kLeastDamping, damping / 10);
      break;
    }
  }
  const double value = model.objective(x);
  const double room = model.is_boxed() && model.l1 == 0 ? model.room_in_box(x, model.gradient(x)) : kInfinity;
  if (room <= 1e-13 * value + 1e-26 * first) return {x, std::max(0.0, value - room), Optimum::kFound, room};
  return {x, value, Optimum::kNotFound};
}

}  // namespace fewbits
