#include "problems/linear_model.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/rounding.hpp"

namespace fewbits {
namespace {

using kernels::Loss;

/// |u + change| - |u|.
double change_of_magnitude(double u, double change) {
  if (u >= 0 && u + change >= 0) return change;
  return u <= 0 && u + change <= 0 ? -change : std::abs(u + change) - std::abs(u);
}

FEWBITS_FUSED double value_of(Loss loss, double score, double y) { return kernels::loss_value(loss, score, y); }
FEWBITS_FUSED double slope_of(Loss loss, double score, double y) { return kernels::loss_slope(loss, score, y); }
FEWBITS_FUSED double exp_of(double x) { return kernels::exp(x); }

}  // namespace

VectorMap<const Vector> LinearModel::targets() const { return as_vector(table.target); }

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

Matrix LinearModel::outer_products(const Vector& factors, Triangles wanted) const {
  require_memory(32 * std::pow(static_cast<double>(table.features), 2),
                 fmt::format("finding an optimum in {} features", table.features));
  Matrix sum = Matrix::Zero(table.features, table.features);
  for (Index r = 0; r < factors.size(); ++r) {
    const auto row = as_vector({table.value.data() + table.start[r], table.value.data() + table.start[r + 1]});
    const std::int32_t* column = table.column.data() + table.start[r];
    for (Index e = 0; e < row.size(); ++e) {
      const Index first = wanted == Triangles::kLower ? e : 0, count = row.size() - first;
      const double factor = factors[r] * row[e];
      auto to = sum.col(column[e]);
      if (row.size() == table.features) {
        to.tail(count) += factor * row.tail(count);
      } else {
        for (Index f = first; f < row.size(); ++f) to[column[f]] += factor * row[f];
      }
    }
  }
  return sum;
}

double LinearModel::objective(const Vector& x) const {
  long double sum = 0;
  for (Index r = 0; r < table.rows(); ++r) sum += value_of(loss, table.dot(r, x.data()), table.target[r]);
  return weight * static_cast<double>(sum) + l1 * x.lpNorm<1>() + l2 / 2 * x.squaredNorm();
}

Vector LinearModel::gradient(const Vector& x) const {
  Vector slopes = scores(x);
  for (Index r = 0; r < slopes.size(); ++r) slopes[r] = weight * slope_of(loss, slopes[r], table.target[r]);
  return combine(slopes) + l2 * x;
}

Vector LinearModel::curvatures(const Vector& scores) const {
  if (loss != Loss::kLogistic) return Vector::Constant(scores.size(), weight * (loss == Loss::kQuadratic ? 2 : 1));
  return scores.unaryExpr([&](double score) {
    const double small = exp_of(-std::abs(score));
    return weight * (std::max(small, 1e-30) / ((1 + small) * (1 + small)));
  });
}

double LinearModel::difference(const Vector& x, const Vector& at_x, const Vector& change) const {
  const Vector moved = scores(change);
  double sum = 0;
  for (Index r = 0; r < moved.size(); ++r) {
    const double y = table.target[r], first = slope_of(loss, at_x[r], y);
    if (is_quadratic()) {
      sum += moved[r] * (first + moved[r] * (loss == Loss::kQuadratic ? 1 : 0.5));
    } else if (loss == Loss::kAbsolute) {
      sum += change_of_magnitude(at_x[r] - y, moved[r]);
    } else if (std::abs(moved[r]) < 1) {
      sum += std::log1p(std::abs(first) * std::expm1(-y * moved[r]));
    } else {
      sum += value_of(loss, at_x[r] + moved[r], y) - value_of(loss, at_x[r], y);
    }
  }
  return weight * sum + l1 * x.binaryExpr(change, &change_of_magnitude).sum() + l2 * change.dot(x + change / 2);
}

double LinearModel::score_size(const Vector& magnitudes) const {
  double squares = 0;
  for (Index r = 0; r < table.rows(); ++r) {
    double size = 0;
    for (Index e = table.start[r]; e < table.start[r + 1]; ++e)
      size += std::abs(table.value[e] * magnitudes[table.column[e]]);
    squares += size * size;
  }
  return std::sqrt(weight * squares);
}

double LinearModel::cancellation(const Vector& x, double size) const { return std::pow(score_size(x), 2) / size; }

double LinearModel::room_in_box(const Vector& x, const Vector& slope) const {
  double room = 0;
  for (Index j = 0; j < x.size(); ++j) {
    const double move = std::clamp(slope[j] == 0 ? 0 : -slope[j] / l2, lower - x[j], upper - x[j]);
    room -= move * (slope[j] + l2 / 2 * move);
  }
  return room;
}

ObjectiveRounding::ObjectiveRounding(const LinearModel& model, std::span<const double> start,
                                     std::span<const double> optimum)
    : loss_(model.loss) {
  const Vector magnitudes = as_vector(start).cwiseAbs() + as_vector(optimum).cwiseAbs();
  scores_ = std::hypot(model.score_size(magnitudes), std::sqrt(model.l2) * magnitudes.norm());
  root_weight_ = std::sqrt(model.weight * static_cast<double>(model.table.rows()));
  slopes_ = model.gradient(as_vector(optimum)).cwiseAbs().dot(magnitudes);
}

double ObjectiveRounding::level(double objective, double gap, double updates) const {
  // Evaluating rounds each score once. The iterate has gathered more, but near the optimum that costs little.
  const double drift = rounding_after(updates);
  const double evaluated = loss_ == Loss::kAbsolute   ? drift * scores_ * root_weight_
                           : loss_ == Loss::kLogistic ? kRoundoff * scores_ * root_weight_
                                                      : rounding_of_square(objective, kRoundoff * scores_);
  return evaluated + drift * slopes_ + rounding_of_square(gap, drift * scores_) + kRoundoff * std::abs(objective);
}

}  // namespace fewbits
