// One distributed subgradient trial as the algorithm is written. Column i of a matrix belongs to node i.
#include <Eigen/Core>

#include "methods/dsg/setup.hpp"
#include "methods/reference_draws.hpp"
#include "problems/mixing.hpp"
#include "support/parallel.hpp"

namespace fewbits::dsg {
namespace {

using kernels::Loss;

class Trial {
 public:
  Trial(const DsgSetup& setup, const kernels::Batch& batch, Index i)
      : s_(setup),
        p_(*setup.problem),
        terms_(p_.terms),
        batch_(batch),
        i_(i),
        start_(Vector::Constant(p_.features(), setup.start)),
        optimum_(as_vector(p_.optimum.x)),
        optimal_scores_(p_.model().scores(optimum_)) {
    for (Index j = 0; j < start_.size() && s_.random_start; ++j) {
      start_[j] =
          terms_.lower + (terms_.upper - terms_.lower) * packed_draws({batch.seed, kStart, 0}, batch.trial(i), j, 1)[0];
    }
    q_ = x_ = start_.replicate(1, p_.nodes());
    sum_ = Matrix::Zero(x_.rows(), x_.cols());
    for (Index n = 0; n < p_.nodes(); ++n) {
      mixing_.push_back({n, n, self_weight(p_.graph, terms_.weights, n)});
      for (const Index j : p_.graph.neighbours(n))
        mixing_.push_back({n, j, edge_weight(p_.graph, terms_.weights, n, j)});
    }
  }

  void run() {
    for (Index k = 0;; ++k) {
      poll_stop();
      quantize(k);
      const double share = s_.average == Average::kWeighted ? alpha(k) : 1;
      sum_ += share * x_;
      weights_ += share;
      const Matrix offsets = x_.colwise() - x_.col(0);
      deviation_ = (offsets.colwise() - offsets.rowwise().mean()).norm();
      deviation_sum_ += alpha(k) * deviation_;
      if (batch_.schedule.records(k)) record(k);
      if (k == batch_.schedule.steps) return;

      error_memory_ = s_.sigma * error_memory_ + (x_ - q_).norm();
      step_memory_ = s_.sigma * step_memory_ + alpha(k);
      sent_ += 2 * static_cast<double>(p_.graph.edges() * p_.features() * (s_.bits == kernels::kExact ? 64 : bits(k)));
      Matrix mixed = Matrix::Zero(x_.rows(), x_.cols());
      for (const SparseEntry& w : mixing_) mixed.col(w.row) += w.value * q_.col(w.column);
      if (s_.variant == Variant::kRandom) {
        const double beta = s_.mix_size / std::pow(static_cast<double>(k + 1), s_.mix_decay);
        mixed = (1 - beta) * x_ + beta * mixed;
      } else {
        mixed += x_ - q_;
      }
      x_ = (mixed - alpha(k) * subgradients()).cwiseMax(terms_.lower).cwiseMin(terms_.upper);
    }
  }

 private:
  double alpha(Index k) const { return s_.step_size / std::pow(static_cast<double>(k + 1), s_.decay); }
  int bits(Index k) const {
    if (s_.variant != Variant::kVarying) return s_.bits;
    return std::min(52, s_.bits + static_cast<int>(std::ceil(s_.decay * std::log2(static_cast<double>(k + 1)) - 1e-9)));
  }

  void quantize(Index k) {
    if (s_.bits == kernels::kExact || (s_.variant == Variant::kAdaptive && k == 0)) {
      q_ = x_;
      return;
    }
    const bool adaptive = s_.variant == Variant::kAdaptive;
    const double levels = std::ldexp(1.0, bits(k)) - 1, top = levels / 2, tie = 0x1p-10;
    const double cell = (adaptive ? s_.gamma * alpha(k - 1) : terms_.upper - terms_.lower) / levels;
    for (Index n = 0; n < p_.nodes(); ++n) {
      const Vector u = s_.variant == Variant::kRandom ? packed_draws({batch_.seed, kRounding, k}, batch_.trial(i_),
                                                                     n * ceil_div(x_.rows(), 4), x_.rows())
                                                      : Vector();
      for (Index j = 0; j < x_.rows() && cell > 0; ++j) {
        if (s_.variant == Variant::kRandom) {
          const double z = (x_(j, n) - terms_.lower) / cell;
          const Index code = static_cast<Index>(z) + (u[j] < z - std::floor(z) ? 1 : 0);
          q_(j, n) = terms_.lower + cell * std::min(static_cast<double>(code), levels);
        } else {
          const double centre = adaptive ? q_(j, n) : (terms_.lower + terms_.upper) / 2, z = (x_(j, n) - centre) / cell;
          const auto code = static_cast<Index>(std::clamp(std::ceil(z - tie), 0.5 - top, top + 0.5));
          overflows_ += adaptive && std::abs(z) > top + tie ? 1 : 0;
          q_(j, n) = centre + cell * (static_cast<double>(code) - 0.5);
        }
      }
    }
  }

  Matrix subgradients() const {
    Matrix g = terms_.l2 / static_cast<double>(p_.nodes()) * x_;
    for (Index n = 0; n < p_.nodes(); ++n) {
      for (auto [r, end] = p_.rows_of(n); r < end; ++r) {
        const double t = p_.table.dot(r, &x_(0, n)), y = p_.table.target[r];
        const double sign = t > y ? 1 : t < y ? -1 : 0;
        const double slope = terms_.loss == Loss::kQuadratic  ? 2 * (t - y)
                             : terms_.loss == Loss::kAbsolute ? sign
                                                              : -y / (1 + std::exp(y * t));
        p_.table.add_row_to(r, p_.weight * slope, &g(0, n));
      }
    }
    return g;
  }

  double objective(const Vector& z) const {
    double sum = 0;
    for (Index r = 0; r < p_.table.rows(); ++r) {
      const double t = p_.table.dot(r, z.data()), y = p_.table.target[r];
      sum += terms_.loss == Loss::kQuadratic  ? (t - y) * (t - y)
             : terms_.loss == Loss::kAbsolute ? std::abs(t - y)
                                              : std::max(0.0, -y * t) + std::log1p(std::exp(-std::abs(t)));
    }
    return p_.weight * sum + terms_.l2 / 2 * z.squaredNorm();
  }

  double gap(const Vector& z) const { return p_.model().difference(optimum_, optimal_scores_, z - optimum_); }

  void record(Index k) {
    const Recorder write{batch_, i_, k};
    const Matrix z = s_.average == Average::kLast ? x_ : Matrix(sum_ / weights_);
    const double best = p_.optimum.value, allowed = 6 * error_memory_ + 3 * p_.lipschitz_sum * step_memory_;
    Vector worst;
    double highest = -kInfinity;
    for (const Index n : s_.watched) {
      if (const double value = objective(z.col(n)); !(value <= highest))
        std::tie(highest, worst) = std::pair(value, z.col(n));
    }
    const double worst_gap = gap(worst);
    write(kObjective, highest);
    if (p_.optimum.found()) write(kGap, worst_gap);
    write(kBits, sent_);
    write(kOverflows, overflows_);
    if (p_.optimum.found()) write(kIterateGap, gap(x_.rowwise().mean()));
    if (s_.expansion->unique_optimum)
      write(kSquaredDistance, (z.colwise() - optimum_).colwise().squaredNorm().maxCoeff());
    write(kConsensusError, deviation_);
    write(kConsensusSum, deviation_sum_);
    write(kConsensusRatio, allowed > 0 ? deviation_ / allowed : 0);
    write(kQuantizationError, (x_ - q_).colwise().norm().maxCoeff());
    write(kStartDistance, (start_ - optimum_).squaredNorm());
    if (p_.has_relative_gaps()) write(kRelativeGap, worst_gap / best);
  }

  const DsgSetup& s_;
  const ConsensusProblem& p_;
  const ConsensusTerms& terms_;
  const kernels::Batch& batch_;
  Index i_;
  Vector start_, optimum_, optimal_scores_;
  Matrix x_, q_, sum_;
  std::vector<SparseEntry> mixing_;
  double weights_ = 0, sent_ = 0, overflows_ = 0, deviation_ = 0, deviation_sum_ = 0, error_memory_ = 0,
         step_memory_ = 0;
};

}  // namespace

void DsgSetup::reference(const kernels::Batch& batch, Index i) const { Trial(*this, batch, i).run(); }

}  // namespace fewbits::dsg
