#include "methods/recipe/instance.hpp"

#include <Eigen/Core>
#include <numbers>

#include "problems/curvature.hpp"
#include "problems/mixing.hpp"
#include "support/parallel.hpp"

namespace fewbits::recipe {
namespace {

using kernels::Loss;

class ProblemConstants {
 public:
  explicit ProblemConstants(const ConsensusProblem& problem)
      : p_(problem), terms_(problem.terms), n_(static_cast<double>(problem.nodes())) {}

  double operator()(const std::string& name) const {
    const std::scoped_lock lock(mutex_);
    if (!known_.contains(name)) known_[name] = compute(name);
    return known_.at(name);
  }

 private:
  double compute(const std::string& name) const {
    if (name == "n") return n_;
    if (name == "d") return static_cast<double>(p_.features());
    if (name == "l1") return terms_.l1;
    if (name == "l2") return terms_.l2;
    if (name == "pi") return std::numbers::pi;
    if (name == "unconstrained") return terms_.l1 == 0 && std::isinf(terms_.lower) && std::isinf(terms_.upper) ? 1 : 0;
    if (name == "reliable") return terms_.faults.any() ? 0 : 1;
    if (name == "zeta" || name == "optimum_norm") return of_optimum(name);
    if (name == "lambda_2" || name == "lambda_n" || name == "sigma") return of_mixing(name);
    return name[0] == '_' ? for_rounding(name) : of_curvature(name);
  }

  double of_mixing(const std::string& name) const {
    if (has_server(p_)) throw Undefined{"a network with edges", "choose another kind"};
    if (name == "lambda_2") return second_largest_eigenvalue(p_.graph, terms_.weights);
    return name == "lambda_n" ? least_eigenvalue(p_.graph, terms_.weights) : p_.sigma();
  }

  double of_curvature(const std::string& name) const {
    const bool quadratic = terms_.loss == Loss::kQuadratic;
    if (name == "mu") return terms_.l2 + n_ * (p_.convexity() - terms_.l2 / n_);
    if (name == "mu_f")
      return terms_.l2 + (quadratic ? 2 * p_.weight * least_curvature(p_.table, 0, p_.table.rows()) : 0);
    if (terms_.loss == Loss::kAbsolute) throw Undefined{"a smooth loss", "choose one"};
    if (name == "L_f") return terms_.l2 + curvature() * largest_curvature(p_.table, 0, p_.table.rows());
    Vector each(p_.nodes());
    for (Index i = 0; i < p_.nodes(); ++i) {
      poll_stop();
      each[i] = terms_.l2 + n_ * curvature() * largest_curvature(p_.table, p_.first_row[i], p_.first_row[i + 1]);
    }
    known_["L"] = each.maxCoeff();
    known_["L_rms"] = each.stableNorm() / std::sqrt(n_);
    return known_.at(name);
  }

  double of_optimum(const std::string& name) const {
    if (!p_.optimum.found()) throw Undefined{"a problem with an optimum", "raise l2"};
    const Vector x = as_vector(p_.optimum.x);
    if (name == "optimum_norm") return x.norm();
    double squares = 0;
    for (Index i = 0; i < p_.nodes(); ++i) {
      poll_stop();
      Vector gradient = terms_.l2 * x;
      for (Index r = p_.first_row[i]; r < p_.first_row[i + 1]; ++r) {
        const double slope = kernels::loss_slope(terms_.loss, p_.table.dot(r, x.data()), p_.table.target[r]);
        p_.table.add_row_to(r, n_ * p_.weight * slope, gradient.data());
      }
      squares += gradient.squaredNorm();
    }
    return std::sqrt(squares / n_);
  }

  double for_rounding(const std::string& name) const {
    const auto& anchor = derived<Anchor>(p_);
    if (name == "_anchor_value") return anchor.value;
    if (name == "_anchor_norm") return norm(anchor.x);
    const double error = p_.optimum.found() ? p_.optimum.error : 0;
    if (name == "_value_error") return error;
    if (name == "_optimum_error") return terms_.l2 > 0 ? std::sqrt(2 * error / terms_.l2) : 0;
    return name == "_stiffness" ? stiffness() : slope_at(anchor);
  }

  /// At least L, and cheaper.
  double stiffness() const {
    double largest = 0;
    for (Index i = 0; i < p_.nodes(); ++i) {
      double trace = 0;
      for (Index r = p_.first_row[i]; r < p_.first_row[i + 1]; ++r) trace += p_.table.squared_norm(r);
      largest = std::max(largest, trace);
    }
    return terms_.l2 + n_ * curvature() * largest;
  }

  /// At least the norm of any subgradient of the objective there.
  double slope_at(const Anchor& anchor) const {
    double slope = p_.model().gradient(as_vector(anchor.x).head(p_.features())).norm();
    for (Index r = 0; r < p_.table.rows() && terms_.loss == Loss::kAbsolute; ++r)
      slope += p_.weight * std::sqrt(p_.table.squared_norm(r));
    return slope + terms_.l1 * std::sqrt(static_cast<double>(p_.features()));
  }

  /// The largest second derivative of a weighted loss.
  double curvature() const { return p_.weight * (terms_.loss == Loss::kQuadratic ? 2 : 0.25); }

  const ConsensusProblem& p_;
  const ConsensusTerms& terms_;
  double n_;
  mutable std::mutex mutex_;
  mutable std::map<std::string, double> known_;
};

}  // namespace

Anchor::Anchor(const ConsensusProblem& problem) {
  if (problem.optimum.found()) x = problem.optimum.x;
  x.resize(round_up(problem.features(), 8));
  for (Index r = 0; r < problem.table.rows(); ++r) {
    scores.push_back(problem.table.dot(r, x.data()));
    losses.push_back(kernels::loss_value(problem.terms.loss, scores.back(), problem.table.target[r]));
  }
  value = problem.optimum.found() ? problem.optimum.value : problem.model().objective(Vector::Zero(problem.features()));
}

double problem_constant(const ConsensusProblem& problem, const std::string& name) {
  return derived<ProblemConstants>(problem)(name);
}

}  // namespace fewbits::recipe
