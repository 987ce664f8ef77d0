// One AsyLPG trial as the algorithm is written, with messages as integer codes.
#include <Eigen/Core>
#include <deque>
#include <numeric>

#include "math/passage.hpp"
#include "methods/asylpg/reference_model.hpp"
#include "methods/asylpg/setup.hpp"
#include "methods/reference_draws.hpp"
#include "support/parallel.hpp"

namespace fewbits::asylpg {
namespace {

using kernels::kExact;

/// Stochastic rounding of one vector to b bits.
class Rounding {
 public:
  Rounding(const Vector& v, int bits) : levels_(std::ldexp(1.0, bits - 1) - 1), peak_(v.lpNorm<Eigen::Infinity>()) {
    const Eigen::ArrayXd z = peak_ > 0 ? Eigen::ArrayXd(v / peak_ * levels_) : v.array();
    below_ = z.floor();
    fraction_ = z - below_;
  }
  double cell() const { return peak_ / levels_; }
  double variance_in_cells() const { return (fraction_ * (1 - fraction_)).sum(); }
  double variance() const { return cell() * cell() * variance_in_cells(); }
  Vector draw(const Vector& u) const {
    if (below_.hasNaN()) return below_;
    const Eigen::ArrayXi codes = below_.cast<int>() + (u.array() < fraction_).cast<int>();
    return codes.cast<double>() / levels_ * peak_;
  }

 private:
  double levels_, peak_;
  Eigen::ArrayXd below_, fraction_;
};

class Trial {
 public:
  Trial(const AsylpgSetup& setup, const kernels::Batch& batch, Index i)
      : s_(setup.settings),
        p_(*setup.problem),
        model_(p_.model),
        batch_(batch),
        i_(i),
        step_(setup.step),
        d_(setup.size()),
        all_rows_(p_.model.rows),
        snapshot_(as_vector(p_.start)),
        y_(snapshot_),
        budget_min_(d_) {
    std::iota(all_rows_.begin(), all_rows_.end(), 0);
  }

  void run() {
    for (Index s = 0;; ++s) {
      const double objective = model_.evaluate(*p_.train, all_rows_, snapshot_, &full_) + penalty(snapshot_);
      check_target(objective);
      if (batch_.schedule.records(s)) record(s, objective);
      if (s == batch_.schedule.steps) return;
      epoch(s + 1);
    }
  }

 private:
  void epoch(Index s) {
    const double theta = s_.accelerated ? 2 / static_cast<double>(s + 2) : 1;
    const Index probed = kernels::pick({batch_.seed, kProbeTime, s}, batch_.trial(i_), 0, s_.inner);
    epochs_ += 1;
    sums_ = {};
    std::deque<Vector> recent{s_.accelerated ? Vector(snapshot_ + theta * (y_ - snapshot_))
                                             : snapshot_};  // the newest first
    Vector sum = Vector::Zero(snapshot_.size());
    for (Index t = 0; t < s_.inner; ++t) {
      poll_stop();
      tick_ = (s - 1) * s_.inner + t;
      const Vector& x = recent.front();
      if (s_.has_target && !reached_ && t > 0 && t % s_.target_every == 0)
        check_target(model_.evaluate(*p_.train, all_rows_, x, nullptr) + penalty(x));
      const Vector& p = recent[std::min(t, s_.random_delay ? pick(kLag, 0, s_.tau + 1) : s_.tau)];
      const Vector u = reply(change(send_model(p, theta))) + full_;
      if (s_.probes == Probes::kAll || (s_.probes == Probes::kSample && t == probed)) probe(x, p, u);
      if (s_.accelerated) y_ = prox(y_ - step_ / theta * u, step_ / theta);
      recent.push_front(s_.accelerated ? Vector(snapshot_ + theta * (y_ - snapshot_)) : prox(x - step_ * u, step_));
      if (std::ssize(recent) > s_.tau + 1) recent.pop_back();
      if (s_.accelerated) sum += recent.front();
      updates_ += 1;
    }
    snapshot_ = s_.accelerated ? Vector(sum / static_cast<double>(s_.inner)) : recent.front();
  }

  /// What the worker holds.
  Vector send_model(const Vector& p, double theta) {
    const double dist = theta * (p - snapshot_).squaredNorm();
    sums_.mu_last = 0;
    if (dist == 0) {
      bits_down_ += 1;
      return snapshot_;
    }
    const Vector centre = s_.difference ? snapshot_ : Vector::Zero(p.size());
    int bits = s_.model_bits == kSearch ? kExact : s_.model_bits;
    for (int width = 2; s_.model_bits == kSearch && bits == kExact && width <= 31; ++width) {
      if (Rounding(p - centre, width).variance() <= s_.mu * dist) bits = width;
    }
    sums_.messages += 1;
    sums_.widths += bits == kExact ? 32 : bits;
    bits_down_ += s_.model_bits == kExact ? 32 * d_ : 32 + (bits == kExact ? 32 : bits) * d_;
    if (bits == kExact) return p;
    const Rounding rounding(p - centre, bits);
    sums_.mu_last = rounding.variance() / dist;
    sums_.mu_needed = std::max(sums_.mu_needed, sums_.mu_last);
    mu_so_far_ = std::max(mu_so_far_, sums_.mu_last);
    return centre + rounding.draw(uniforms(kModelRounding));
  }

  /// alpha.
  Vector change(const Vector& held) const {
    std::vector<Index> rows(s_.batch_rows);
    for (Index k = 0; k < s_.batch_rows; ++k) rows[k] = s_.full_batch ? k : pick(kBatchRows, k, p_.model.rows);
    return model_.change(*p_.train, rows, held, snapshot_);
  }

  Vector reply(const Vector& alpha) {
    if (s_.sparse) return sparse_reply(alpha);
    bits_up_ += s_.bits == kExact ? 32 * d_ : 32 + s_.bits * d_;
    if (s_.bits == kExact || alpha.isZero(kernels::kSmallestScale)) return alpha;
    const Rounding rounding(alpha, s_.bits);
    Vector rounded = rounding.draw(uniforms(kReplyRounding));
    sums_.replies += 4 * ((rounded - alpha) / rounding.cell()).squaredNorm() / d_;
    rounding_ratio_ = std::max(rounding_ratio_, rounding.variance_in_cells() / (alpha / rounding.cell()).squaredNorm());
    return rounded;
  }

  Vector sparse_reply(const Vector& alpha) {
    Vector sent = 0 * alpha;
    double kept = 0;
    if (const double total = alpha.lpNorm<1>(); total > 0) {
      const double phi = std::min(s_.budget, total / alpha.lpNorm<Eigen::Infinity>());
      const Vector u = uniforms(kReplyRounding);
      for (Index j = 0; j < alpha.size(); ++j) {
        const double probability = phi * std::abs(alpha[j]) / total;
        if (u[j] >= probability) continue;
        sent[j] = std::copysign(total / phi, alpha[j]);
        kept += 1;
      }
      budget_min_ = std::min(budget_min_, phi);
      const double moment = alpha.isZero(kernels::kSmallestScale) ? 0 : phi * (sent / total).squaredNorm();
      sums_.replies += moment;
      if (kept > 0) sparse_moment_ = std::max(sparse_moment_, std::sqrt(moment * phi / kept));
    }
    const double place = std::ceil(std::log2(d_));
    bits_up_ += s_.bits == kExact ? kept * (place + 32) : 32 + kept * (place + s_.bits);
    sums_.kept += kept;
    return sent;
  }

  void probe(const Vector& x, const Vector& p, const Vector& u) {
    Vector gradient;
    model_.evaluate(*p_.train, all_rows_, x, &gradient);
    sums_.variance += (u - gradient).squaredNorm();
    sums_.drift += (p - x).squaredNorm() + (x - snapshot_).squaredNorm();
    mapping_sum_ += mapping(x, gradient);
    probes_ += 1;
  }

  Index pick(Purpose purpose, Index element, Index n) const {
    return kernels::pick({batch_.seed, purpose, tick_}, batch_.trial(i_), element, n);
  }
  Vector uniforms(Purpose purpose) const {
    return spread_uniforms({batch_.seed, purpose, tick_}, batch_.trial(i_), p_.model.size);
  }
  double penalty(const Vector& x) const { return p_.model.l1 * x.lpNorm<1>() + p_.model.l2 / 2 * x.squaredNorm(); }
  double gap() const {
    const Vector best = as_vector(p_.optimum->x);
    return p_.linear().difference(best, p_.linear().scores(best), snapshot_ - best);
  }
  double mapping(const Vector& x, const Vector& gradient) const {
    return ((x - prox(x - step_ * gradient, step_)) / step_).squaredNorm();
  }
  Vector prox(const Vector& v, double length) const {
    const double threshold = length * p_.model.l1;
    return ((v - v.cwiseMax(-threshold).cwiseMin(threshold)) / (1 + length * p_.model.l2))
        .cwiseMax(p_.model.lower)
        .cwiseMin(p_.model.upper);
  }

  Counters counters() const {
    const auto workers = static_cast<double>(s_.workers);
    const double bits = 64 * d_ * workers * epochs_ + bits_down_ + bits_up_;
    return {bits, updates_,
            s_.compute_time *
                (epochs_ * static_cast<double>(p_.model.rows) + 2 * static_cast<double>(s_.batch_rows) * updates_) /
                workers,
            bits / s_.bandwidth + 2 * s_.latency * (epochs_ + updates_ / workers)};
  }

  void check_target(double objective) { kernels::check_passage(objective < s_.target, counters(), passage_, reached_); }

  void record(Index s, double objective) const {
    const Recorder recorder{batch_, i_, s};
    const auto write = [&](bool defined, std::initializer_list<std::pair<Metric, double>> values) {
      for (const auto& [metric, value] : values) {
        if (defined) recorder(metric, value);
      }
    };
    const Counters now = counters();
    const double inner = static_cast<double>(s_.inner), probes = s_.probes == Probes::kAll ? inner : 1,
                 at_snapshot = mapping(snapshot_, full_);
    write(true, {{kObjective, objective},
                 {kBits, now.bits},
                 {kOverflows, 0},
                 {kGradMap, at_snapshot},
                 {kBitsDown, bits_down_},
                 {kBitsUp, bits_up_},
                 {kUpdates, updates_},
                 {kTimeCompute, now.time_compute},
                 {kTimeNetwork, now.time_network},
                 {kTime, now.time_compute + now.time_network},
                 {kMuNeeded, sums_.mu_needed},
                 {kMuLast, sums_.mu_last},
                 {kMuSoFar, mu_so_far_},
                 {kModelWidth, sums_.widths / std::max(1.0, sums_.messages)}});
    if (p_.optimum) recorder(kGap, gap());
    if (p_.model.test_rows > 0) recorder(kTestError, model_.error_rate(*p_.test, snapshot_));
    write(s_.sparse, {{kSentMoment, sums_.replies / inner},
                      {kKept, sums_.kept / inner},
                      {kBudgetMin, budget_min_},
                      {kSparseMoment, sparse_moment_}});
    write(!s_.sparse && s_.bits != kExact,
          {{kRoundingError, sums_.replies / inner}, {kRoundingRatio, rounding_ratio_}});
    write(s_.probes != Probes::kOff, {{kVariance, sums_.variance / probes},
                                      {kDrift, sums_.drift / probes},
                                      {kGradMapOut, probes_ > 0 ? mapping_sum_ / probes_ : at_snapshot}});
    write(s_.has_target, {{kReached, reached_ ? 1 : 0},
                          {kBitsToTarget, passage_.bits},
                          {kUpdatesToTarget, passage_.updates},
                          {kTimeComputeToTarget, passage_.time_compute},
                          {kTimeNetworkToTarget, passage_.time_network}});
  }

  const Settings& s_;
  const FiniteSumProblem& p_;
  ReferenceModel model_;
  const kernels::Batch& batch_;
  Index i_, tick_ = 0;
  double step_, d_;
  std::vector<Index> all_rows_;
  Vector snapshot_, y_, full_;
  double budget_min_, epochs_ = 0, updates_ = 0, bits_down_ = 0, bits_up_ = 0;
  double mu_so_far_ = 0, rounding_ratio_ = 0, sparse_moment_ = 0, mapping_sum_ = 0, probes_ = 0;
  EpochSums sums_{};
  Counters passage_{};
  bool reached_ = false;
};

}  // namespace

void AsylpgSetup::reference(const kernels::Batch& batch, Index i) const { Trial(*this, batch, i).run(); }

}  // namespace fewbits::asylpg
