#include <Eigen/Core>
#include <numeric>

#include "methods/asylpg/reference_model.hpp"

namespace fewbits::asylpg {

struct ReferenceModel::Forward {
  Matrix inputs, hidden, logits;  // a column for each row
};

using ConstMap = Eigen::Map<const Matrix>;

ReferenceModel::Forward ReferenceModel::forward(const Table& table, std::span<const Index> rows,
                                                const Vector& x) const {
  Forward f{Matrix::Zero(model_.features + 1, std::ssize(rows)), {}, {}};
  for (Index i = 0; i < f.inputs.cols(); ++i) table.add_row_to(rows[i], 1, &f.inputs(0, i));
  f.inputs.row(model_.features).setOnes();
  f.hidden = (ConstMap(x.data(), model_.hidden, model_.features + 1) * f.inputs).cwiseMax(0);
  f.logits = ConstMap(&x[model_.second_layer()], model_.hidden, model_.classes).transpose() * f.hidden;
  f.logits.colwise() += x.tail(model_.classes);
  return f;
}

double ReferenceModel::network(const Table& table, std::span<const Index> rows, const Vector& x,
                               Vector* gradient) const {
  const Forward f = forward(table, rows, x);
  Matrix errors(f.logits.rows(), f.logits.cols());
  double loss = 0;
  for (Index i = 0; i < errors.cols(); ++i) {
    const auto label = static_cast<Index>(table.target[rows[i]]);
    const Vector shifted = f.logits.col(i).array() - f.logits.col(i).maxCoeff(), odds = shifted.array().exp();
    loss += std::log(odds.sum()) - shifted[label];
    errors.col(i) = odds / odds.sum() - Vector::Unit(model_.classes, label);
  }
  if (gradient == nullptr) return loss;
  const Matrix back = ConstMap(&x[model_.second_layer()], model_.hidden, model_.classes) * errors;
  const Matrix deltas = (f.hidden.array() > 0).select(back, 0);
  Eigen::Map<Matrix>(gradient->data(), model_.hidden, model_.features + 1).noalias() += deltas * f.inputs.transpose();
  Eigen::Map<Matrix>(gradient->data() + model_.second_layer(), model_.hidden, model_.classes).noalias() +=
      f.hidden * errors.transpose();
  gradient->tail(model_.classes) += errors.rowwise().sum();
  return loss;
}

double ReferenceModel::slope(double score, double target) const {
  return model_.loss == kernels::Loss::kLogistic ? -target / (1 + std::exp(target * score)) : score - target;
}

Vector ReferenceModel::change(const Table& table, std::span<const Index> rows, const Vector& x,
                              const Vector& base) const {
  if (model_.hidden > 0) {
    Vector now, before;
    evaluate(table, rows, x, &now);
    evaluate(table, rows, base, &before);
    return now - before;
  }
  Vector sum = Vector::Zero(model_.size);
  for (const Index row : rows) {  // row by row, or a saturated one would swallow the others' change
    const double y = table.target[row];
    table.add_row_to(row, slope(table.dot(row, x.data()), y) - slope(table.dot(row, base.data()), y), sum.data());
  }
  return sum / static_cast<double>(rows.size());
}

double ReferenceModel::evaluate(const Table& table, std::span<const Index> rows, const Vector& x,
                                Vector* gradient) const {
  if (gradient != nullptr) gradient->setZero(model_.size);
  double loss = 0;
  for (std::size_t first = 0; first < rows.size() && model_.hidden > 0; first += 256) {
    loss += network(table, rows.subspan(first, std::min<std::size_t>(256, rows.size() - first)), x, gradient);
  }
  for (std::size_t i = 0; i < rows.size() && model_.hidden == 0; ++i) {
    const double t = table.dot(rows[i], x.data()), y = table.target[rows[i]];
    const bool logistic = model_.loss == kernels::Loss::kLogistic;
    loss += logistic ? std::max(0.0, -y * t) + std::log1p(std::exp(-std::abs(t))) : (t - y) * (t - y) / 2;
    if (gradient != nullptr) table.add_row_to(rows[i], slope(t, y), gradient->data());
  }
  if (gradient != nullptr) *gradient /= static_cast<double>(rows.size());
  return loss / static_cast<double>(rows.size());
}

double ReferenceModel::error_rate(const Table& table, const Vector& x) const {
  double wrong = 0;
  for (Index row = 0; row < table.rows(); ++row) {
    Index guess = 0;
    if (model_.hidden > 0) {
      forward(table, {&row, 1}, x).logits.col(0).maxCoeff(&guess);
    } else {
      guess = table.dot(row, x.data()) > 0 ? 1 : -1;
    }
    wrong += static_cast<double>(guess) == table.target[row] ? 0 : 1;
  }
  return wrong / static_cast<double>(table.rows());
}

}  // namespace fewbits::asylpg
