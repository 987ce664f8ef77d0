// One SVRG trial as the algorithm is written: every variable moves at every step, and messages are integer codes.
#include <Eigen/Core>

#include "methods/reference_draws.hpp"
#include "methods/svrg/setup.hpp"
#include "support/parallel.hpp"

namespace fewbits::svrg {
namespace {

struct Link {
  int bits;
  double overflows = 0, squared_error = 0, count = 0, use = 0;

  Vector send(const Vector& z, const Vector& midpoint, double length, const Vector& u) {
    if (bits == kernels::kExact) return z;
    const Index top = (Index{1} << bits) - 1;
    const double d = length / static_cast<double>(top);
    overflows += static_cast<double>(((z - midpoint).array().abs() > length / 2).count());
    if (length == 0) return midpoint;
    Vector result(z.size());
    for (Index j = 0; j < z.size(); ++j) {
      const double level = std::floor((z[j] - midpoint[j] + length / 2) / d + u[j]);
      const Index code = level > 0 ? static_cast<Index>(std::min(level, static_cast<double>(top))) : 0;
      result[j] = std::isnan(level) ? level : midpoint[j] - length / 2 + (static_cast<double>(code) + 0.5 - u[j]) * d;
    }
    squared_error += ((result - z) / d).squaredNorm();
    count += static_cast<double>(z.size());
    use = std::max(use, 2 * (z - midpoint).lpNorm<Eigen::Infinity>() / length);
    return result;
  }
};

}  // namespace

void SvrgSetup::reference(const kernels::Batch& batch, Index i) const {
  const CoupledProblem& p = *problem;
  const Index trial = batch.trial(i), nodes = p.nodes();
  const auto gradient = [&](Index l, const Vector& stack) -> Vector { return scale() * p.local_gradient(l, stack); };
  const auto dither = [&](std::uint32_t purpose, Index tick, Index size) {
    return quantized() || purpose == kInjected ? spread_uniforms({batch.seed, purpose, tick}, trial, size)
                                               : Vector::Zero(size).eval();
  };
  Vector snapshot = as_vector(p.start), sent_snapshot = Vector::Zero(p.variables);
  std::vector<Vector> sent(nodes);
  for (Index l = 0; l < nodes; ++l) sent[l] = Vector::Zero(p.node[l].stack_size);
  Link link{bits};
  double values = 0, gamma = 0;

  for (Index s = 0;; ++s) {
    if (batch.schedule.records(s)) {
      const Recorder record{batch, i, s};
      record(kObjective, p.objective(snapshot));
      if (p.solved) record(kGap, p.gap(snapshot));
      if (p.solved) record(kDistance, (snapshot - as_vector(p.optimum)).norm());
      record(kBits, refined ? values * (quantized() ? bits : 64) : 0);
      record(kOverflows, link.overflows);
      record(kGamma, gamma);
      if (refined) record(kQuantMse, link.count > 0 ? link.squared_error / link.count : 0);
      if (refined) record(kRangeUse, link.use);
    }
    if (s == steps) return;
    poll_stop();
    const double r = std::max(std::pow(kappa, static_cast<double>(s + 1) / 2), kLeastRatio);
    const bool measured = batch.schedule.records(s + 1) && (quantized() || error_size > 0);
    link = {bits, link.overflows};
    gamma = 0;

    sent_snapshot = link.send(snapshot, sent_snapshot, interval[kOuterX] * r, dither(kOuterX, s, p.variables));
    const Vector u = dither(kOuterGradient, s, layout->stacked);
    Vector h = Vector::Zero(p.variables);
    for (Index l = 0; l < nodes; ++l) {
      sent[l] = link.send(gradient(l, p.gather(l, sent_snapshot)), sent[l], interval[kOuterGradient] * r,
                          u.segment(layout->node[l].stack, sent[l].size()));
      p.scatter_add(l, sent[l] / static_cast<double>(nodes), h);
    }
    values += p.exchanged_values();
    const Vector full = measured ? p.gradient(snapshot) : Vector();

    Vector x = snapshot, sum = Vector::Zero(p.variables);
    for (Index tick = s * inner; tick < (s + 1) * inner; ++tick) {
      const Index l = kernels::pick({batch.seed, kPick, tick}, trial, 0, nodes), size = sent[l].size();
      const Vector z =
          link.send(p.gather(l, x), p.gather(l, sent_snapshot), interval[kInnerX] * r, dither(kInnerX, tick, size));
      const Vector g =
          link.send(gradient(l, z), sent[l], interval[kInnerGradient] * r, dither(kInnerGradient, tick, size));
      Vector v = h;
      p.scatter_add(l, g - sent[l], v);
      if (error_size > 0) {
        const double reach =
            error_size * std::sqrt(3 * std::pow(kappa, static_cast<double>(s)) / static_cast<double>(p.variables));
        v.array() += reach * (2 * (dither(kInjected, tick, p.variables).array() + 0x1p-33) - 1);
      }
      if (measured) {
        Vector w = full;
        p.scatter_add(l, gradient(l, p.gather(l, x)) - gradient(l, p.gather(l, snapshot)), w);
        gamma += (v - w).squaredNorm();
      }
      x = p.prox(x - step * v, step, true);
      sum += x;
      values += 2 * static_cast<double>(p.node[l].stack_size - p.node[l].size);
    }
    snapshot = sum / static_cast<double>(inner);
  }
}

}  // namespace fewbits::svrg
