// AsyLPG, its sparse and accelerated forms, and their baselines: Yu, Wu and Huang's Algorithms 1 to 3.
#pragma once

#include "methods/method.hpp"
#include "problems/finite_sum.hpp"

namespace fewbits::asylpg {

using namespace kernels::asylpg;

class AsylpgSetup : public Setup {
 public:
  Value constants() const override;
  Shape shape() const override;
  std::shared_ptr<void> lay_out(Workspace& workspace, Setups all, const kernels::Batch& batch) const override;
  void reference(const kernels::Batch& batch, Index i) const override;
  std::vector<Bound> bounds(const Trace& trace) const override;
  Index random_from(Index metric, bool resampled) const override;

  double size() const { return static_cast<double>(problem->model.size); }
  /// Delta, with K levels to a side, or with 2^b - 1 as printed.
  double delta(bool printed = false) const;
  /// C / (mu + 1), given the least budget phi.
  double noise_factor(double phi, bool printed = false) const;
  /// 8 m^2 + 2 tau^2.
  double delay_factor() const;
  /// The least sigma = 1 / (eta L) that condition (C) admits.
  double least_sigma(double mu) const;
  /// Fills what `Instance::expansion` points to.
  void expand_objective();

  std::shared_ptr<const FiniteSumProblem> problem;
  Settings settings{};
  Index steps = 0;
  double step = 0;
  double ends_size = 0;  // |x0| + |x*|, for the rounding levels

 private:
  void add_rounding(const Trace& trace, Index s, std::span<double> levels) const override;

  std::vector<double> expansion_;
};

/// The loss of some rows and its gradient, with plain Eigen.
class ReferenceModel {
 public:
  explicit ReferenceModel(const Model& model) : model_(model) {}

  /// The mean loss; also sets the mean gradient, if asked for.
  double evaluate(const Table& table, std::span<const Index> rows, const Vector& x, Vector* gradient) const;
  /// The mean gradient at x, less that at `base`.
  Vector change(const Table& table, std::span<const Index> rows, const Vector& x, const Vector& base) const;
  double error_rate(const Table& table, const Vector& x) const;

 private:
  struct Forward {
    Matrix inputs, hidden, logits;  // a column for each row
  };
  /// Of a linear model's loss, at this score.
  double slope(double score, double target) const;
  Forward forward(const Table& table, std::span<const Index> rows, const Vector& x) const;
  double network(const Table& table, std::span<const Index> rows, const Vector& x, Vector* gradient) const;

  Model model_;
};

}  // namespace fewbits::asylpg
