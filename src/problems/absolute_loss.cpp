// Least absolute deviations with l2 on a box, by a primal-dual interior point method.
//
// A residual is `over` - `under`, and its multiplier u lies in [-w, w]. Each inequality pairs a slack with a
// multiplier, and their products are driven to 0 together. Eliminating all else leaves a system in x alone.
#include <Eigen/Core>
#include <algorithm>

#include "problems/optimum.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

using Entries = Eigen::ArrayXd;

struct Inequality {
  Entries slack, multiplier;
  Entries slack_change, multiplier_change;

  /// Completes the Newton step towards slack * multiplier = `goal`; returns the longest step that stays positive.
  double aim(const Entries& change, double goal) {
    slack_change = change;
    multiplier_change = (goal - multiplier * change) / slack - multiplier;
    return 1 / std::max({1e-9, (-slack_change / slack).maxCoeff(), (-multiplier_change / multiplier).maxCoeff()});
  }
  void move(double length) {
    slack += length * slack_change;
    multiplier += length * multiplier_change;
  }
};

/// What rounding leaves of each entry of a subgradient that should be 0.
Vector rounding_of_slopes(const LinearModel& model) {
  Vector sizes = Vector::Zero(model.table.features);
  for (Index e = 0; e < model.table.nonzeros(); ++e) sizes[model.table.column[e]] += std::abs(model.table.value[e]);
  return 2e-15 * model.weight * sizes;
}

/// No point of the box does better, since w |t| >= u t. Small products alone prove nothing, if the steps were inexact.
double lower_bound(const LinearModel& model, const Entries& multipliers, const Vector& noise) {
  const Vector u = multipliers.max(-model.weight).min(model.weight), slope = model.combine(u);
  return -u.dot(model.targets()) -
         model.room_in_box(Vector::Zero(slope.size()), slope - slope.cwiseMax(-noise).cwiseMin(noise));
}

}  // namespace

Optimum minimise_absolute(const LinearModel& model) {
  const Index rows = model.table.rows(), size = model.table.features;
  const Entries y = model.targets();
  Vector x = Vector::Constant(size, (model.lower + model.upper) / 2);
  Optimum best{x, model.objective(x), Optimum::kFound};
  const double first = best.value, count = 2 * static_cast<double>(rows + size), half = (model.upper - model.lower) / 2;
  if (first == 0) return best;
  const Entries start = model.scores(x).array() - y, room = Entries::Constant(rows, model.weight);
  const double mean = first / static_cast<double>(rows);
  Inequality over{room, start.max(0) + mean / model.weight, {}, {}},
      under{room, mean / model.weight - start.min(0), {}, {}};
  Inequality low{Entries::Constant(size, half), Entries::Constant(size, mean / half), {}, {}}, high = low;
  const Vector noise = rounding_of_slopes(model);
  double centring = 0.5, least = 0;
  for (int iteration = 0; iteration < 200; ++iteration) {
    poll_stop();
    least = std::max(least, lower_bound(model, (under.slack - over.slack) / 2, noise));
    double gap = 0;
    for (const Inequality* pair : {&over, &under, &low, &high}) gap += (pair->slack * pair->multiplier).sum();
    if (!(gap > 1e-15 * best.value + 1e-19 * first)) break;
    const double goal = centring * gap / count;
    const Entries u = (under.slack - over.slack) / 2,
                  ease = (over.multiplier / over.slack + under.multiplier / under.slack).inverse();
    const Entries miss = model.scores(x).array() - y - goal / over.slack + goal / under.slack;
    Matrix system = model.outer_products(ease, Triangles::kLower);
    system.diagonal().array() += model.l2 + low.multiplier / low.slack + high.multiplier / high.slack;
    const Vector scale = system.diagonal().cwiseSqrt().cwiseInverse();
    system = scale.asDiagonal() * system * scale.asDiagonal();
    system.diagonal().array() += 1e-15;
    const Vector right =
        (goal / low.slack - goal / high.slack).matrix() - model.l2 * x - model.combine(u + ease * miss);
    const Vector change = scale.cwiseProduct(factor_semidefinite(system)(scale.cwiseProduct(right)));
    if (!change.allFinite()) break;
    const Entries u_change = ease * (model.scores(change).array() + miss);
    const double length = std::min(1.0, 0.995 * std::min({over.aim(-u_change, goal), under.aim(u_change, goal),
                                                          low.aim(change, goal), high.aim(-change, goal)}));
    for (Inequality* pair : {&over, &under, &low, &high}) pair->move(length);
    x = (x + length * change).cwiseMax(model.lower).cwiseMin(model.upper);
    centring = std::clamp((1 - length) * (1 - length), 0.05, 0.8);
    if (const double value = model.objective(x); value < best.value) best = {x, value, Optimum::kFound};
  }
  best.error = std::abs(best.value - least) + 1e-15 * best.value;
  if (!(best.error <= 5e-11 * best.value)) best.status = Optimum::kNotFound;
  return best;
}

}  // namespace fewbits
