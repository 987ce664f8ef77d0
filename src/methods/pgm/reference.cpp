// One proximal gradient trial as the algorithm is written, with messages as integer codes.
#include <Eigen/Core>

#include "methods/pgm/setup.hpp"
#include "methods/reference_draws.hpp"
#include "support/parallel.hpp"

namespace fewbits::pgm {
namespace {

using kernels::Levels;

struct Link {
  int bits;
  Levels levels;
  double overflows = 0, use = 0;

  Vector send(const Vector& v, const Vector& midpoint, double length, const kernels::Stream& stream, Index trial,
              Index first_block) {
    const double half = std::ldexp(1.0, bits - 1), cell = length / (2 * half - (levels == Levels::kDithered ? 1 : 0));
    const Vector u = levels == Levels::kDithered
                         ? Vector(packed_draws(stream, trial, first_block, v.size()).array() - 0.5)
                         : Vector::Zero(v.size());
    overflows += static_cast<double>(((v - midpoint).array().abs() > length / 2).count());
    if (v != midpoint) use = std::max(use, 2 * (v - midpoint).lpNorm<Eigen::Infinity>() / length);
    if (cell == 0) return midpoint;
    if (v.hasNaN()) return v;
    Vector result(v.size());
    for (Index j = 0; j < v.size(); ++j) {
      const double t = (v[j] - midpoint[j]) / cell;
      const bool printed = levels == Levels::kPrinted;
      const auto code = static_cast<Index>(printed ? std::copysign(std::min(std::floor(std::abs(t) + 0.5), half), t)
                                                   : std::clamp(std::floor(t + u[j]), -half, half - 1));
      result[j] = midpoint[j] + cell * (static_cast<double>(code) + (printed ? 0 : 0.5 - u[j]));
    }
    return result;
  }
};

Vector unit_error(const PgmSetup& setup, const Vector& y, const kernels::Stream& stream, Index trial) {
  const CoupledProblem& p = *setup.problem;
  const Vector optimum = as_vector(p.optimum);
  Vector direction =
      setup.direction == Direction::kOutward && y != optimum ? Vector(optimum - y) : Vector::Ones(p.variables);
  for (Index i = 0; i < p.nodes() && setup.direction == Direction::kRandom; ++i) {
    direction.segment(p.node[i].block, p.node[i].size) =
        packed_draws(stream, trial, p.node[i].block, p.node[i].size, true);
  }
  return direction.normalized();
}

}  // namespace

void PgmSetup::reference(const kernels::Batch& batch, Index i) const {
  const CoupledProblem& p = *problem;
  const Index trial = batch.trial(i);
  const auto local = [&](Index n, const Vector& at) -> Vector {
    return p.weight * p.local_gradient(n, p.gather(n, at));
  };
  Vector x = as_vector(p.start), x_old = x, sent = x, projected_old = x, errors_old = Vector::Zero(p.nodes());
  std::vector<Vector> sent_gradient(p.nodes());
  for (Index n = 0; n < p.nodes(); ++n) sent_gradient[n] = local(n, x);
  Link link{bits, levels};
  double error = 0, error_bound = 0;
  std::array<double, 2> r{recursion(false).start, recursion(true).start};

  for (Index k = 0;; ++k) {
    if (batch.schedule.records(k)) {
      const Recorder record{batch, i, k};
      record(kObjective, p.objective(x));
      record(kGap, p.gap(x));
      record(kBits, static_cast<double>(k) * bits_per_iteration());
      record(kOverflows, link.overflows);
      record(kDistance, (x - as_vector(p.optimum)).norm());
      record(kGradientError, error);
      if (refined) record(kRangeUse, link.use);
      record(kErrorBound, error_bound);
      record(kRecursion, r[0]);
      record(kPrintedRecursion, r[1]);
    }
    if (k == batch.schedule.steps) return;
    poll_stop();
    const Vector y = x + momentum * (x - x_old);
    Vector g = Vector::Zero(p.variables);
    if (quantized()) {
      link.use = error_bound = 0;
      Vector errors(p.nodes());
      for (Index n = 0; n < p.nodes(); ++n) {
        const Index block = p.node[n].block, size = p.node[n].size;
        sent.segment(block, size) =
            link.send(x.segment(block, size), sent.segment(block, size), intervals.variable * shrinkage(k),
                      {batch.seed, kVariableDither, k}, trial, block);
        errors[n] = (sent - x).segment(block, size).norm();
      }
      const Vector projected = p.clip(sent), ahead = projected + momentum * (projected - projected_old);
      const Vector felt = (1 + momentum) * errors + momentum * errors_old;
      for (Index n = 0; n < p.nodes(); ++n) {
        const Vector exact = local(n, ahead);
        sent_gradient[n] = link.send(exact, sent_gradient[n], intervals.gradient * shrinkage(k),
                                     {batch.seed, kGradientDither, k}, trial, layout->node[n].stack / 4);
        p.scatter_add(n, sent_gradient[n], g);
        error_bound +=
            p.local_norm(n) * (felt[n] + felt(p.graph.neighbours(n)).sum()) + (sent_gradient[n] - exact).norm();
      }
      if (batch.audit || batch.schedule.records(k + 1)) error = (g - p.gradient(y)).norm();
      projected_old = projected;
      errors_old = errors;
    } else {
      error = error_size * std::pow(kappa, static_cast<double>(k));
      g = p.gradient(y);
      if (error > 0) g += error * unit_error(*this, y, {batch.seed, kErrorDirection, k}, trial);
    }
    x_old = std::exchange(x, p.prox(y - step * (g + p.regularizer.l2 * y), step, false));
    for (int form = 0; form < 2; ++form)
      r[form] = recursion(form == 1).rate * r[form] + recursion(form == 1).gain * error;
  }
}

}  // namespace fewbits::pgm
