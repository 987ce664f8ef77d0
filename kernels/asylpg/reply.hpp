// The second message of an update: the worker's reply, fused with the master's proximal step.
#pragma once

#include <utility>

#include "asylpg/messages.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

/// The entries of a vector, each taken through `prepare`. SIMD code must ask for its quads in order, since it works one
/// ahead: that splits a chain of dependent instructions that is too long for a processor to overlap with the next.
template <class V, class Prepare>
class PreparedQuads {
 public:
  FEWBITS_HD PreparedQuads(const double* v, Index size, Prepare prepare)
      : v_(v), last_(quad_count(size) - kLanes), prepare_(prepare) {
    if constexpr (kLanes > 1) next_ = prepare_(load<Words>(v));
  }

  /// What `over_words` covers of quad q at entry j.
  FEWBITS_HD auto operator()(Index q, Index j) {
    if constexpr (kLanes == 1) {
      return prepare_(v_[j]);
    } else {
      return std::exchange(next_, prepare_(load<Words>(v_ + quad_entry(lesser(q + kLanes, last_), 0))));
    }
  }

 private:
  static constexpr Index kLanes = Lanes<V>::count;
  using Words = Pack<V, 4, 8>;

  const double* v_;
  Index last_;
  Prepare prepare_;
  Words next_{0.0};
};

/// prox(v, e), without the operations of terms that the model lacks.
class ModelProx {
 public:
  FEWBITS_HD ModelProx(const Model& model, double step)
      : prox_(make_prox(step, model.l1, model.l2, 0)),
        lower_(model.lower),
        upper_(model.upper),
        size_(model.size),
        lasso_(model.l1 > 0),
        boxed_(lower_ > -kInfinity || upper_ < kInfinity) {}

  /// Of the entries from j on, keeping the padding 0.
  template <class V>
  FEWBITS_HD V operator()(V v, Index j) const {
    v = without_box(v);
    if (boxed_) v = clamp(v, V(lower_), V(upper_));
    return zero_past(v, j, size_);
  }
  template <class V>
  FEWBITS_HD V without_box(V v) const {
    return (lasso_ ? soft_threshold(v, prox_.threshold) : v) * V(prox_.shrink);
  }
  FEWBITS_HD bool is_boxed() const { return boxed_; }

 private:
  Prox prox_;
  double lower_, upper_;
  Index size_;
  bool lasso_, boxed_;
};

/// The norms of alpha, which its code needs. A worker that was sent only a flag replies with 0.
struct MeasureChange : Moment {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    double* change = args.alpha(t)[trial];
    const bool sparse = args.settings.sparse;
    Totals<double, 1, 1> norms{};
    if (args.ledger[trial]->flagged) {
      team.entries(args.model.size, [&](Index j) { store(change + j, V(0.0)); });
    } else if (sparse || args.settings.bits != kExact) {
      norms = team.template reduce<1, 1>(args.model.size, [&](Index q, auto& part) FEWBITS_FLAT {
        over_words(q, Four<V>{}, [&]<class P>(Index j, P) FEWBITS_FLAT {
          const P size = abs(load<P>(change + j));
          if (sparse) add_term(part.at[0], size);
          raise_to(part.at[1], size);
        });
      });
    }
    if (!team.leader()) return;
    args.findings[trial]->magnitudes = norms.at[0];
    args.findings[trial]->peak = norms.at[1];
  }
};

/// The worker replies with alpha, rounded or sparsified, and the master takes its proximal step.
struct Reply : Moment {
  enum Sum : std::uint8_t {
    kSpread,
    kError,
    kNorm,
    kMoved,
    kPeak
  };  // the sparse method counts kept entries as kSpread

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    const Settings& settings = args.settings;
    const Index size = args.model.size;
    const double magnitudes = args.findings[trial]->magnitudes, peak = args.findings[trial]->peak;
    const auto d = static_cast<double>(size);
    Ledger& ledger = *args.ledger[trial];

    const auto as_it_is = [](auto alpha) FEWBITS_FLAT { return alpha; };
    if (settings.sparse) {
      const double phi = min(settings.budget, magnitudes / peak), kept_size = peak > 0 ? magnitudes / phi : 0;
      const double per_unit = peak >= kSmallestScale ? phi / magnitudes : 0;
      const auto total = step<true>(team, args, trial, as_it_is, [&]<class P>(P alpha, P u, auto& part) FEWBITS_FLAT {
        const P sent = sparsify(alpha, kept_size, u, part.at[kSpread]);
        add_square(part.at[kNorm], sent * P(per_unit));
        return sent;
      });
      if (!team.leader()) return;
      int place = 0;
      while ((Index{1} << place) < size) ++place;
      const double kept = total.at[kSpread];
      ledger.bits_up += settings.bits == kExact ? kept * (place + 32) : 32 + kept * (place + settings.bits);
      ledger.epoch.kept += kept;
      if (peak > 0) {
        ledger.budget_min = min(phi, ledger.budget_min);
        ledger.epoch.replies += total.at[kNorm] / phi;
      }
      // Unbiased entries of size c are kept with probability |alpha_j| / c, which makes the second moment c |alpha|_1.
      if (kept > 0) ledger.sparse_moment = max(sqrt(total.at[kNorm] / kept), ledger.sparse_moment);
    } else if (settings.bits == kExact) {
      step<false>(team, args, trial, as_it_is, [](auto alpha, auto, auto&) { return alpha; });
      if (team.leader()) ledger.bits_up += 32 * d;
    } else {
      const Grid grid = make_grid(peak, settings.bits);
      const bool recorded = args.batch.schedule.records(s);
      const auto position = [grid](auto alpha) FEWBITS_FLAT { return grid_position(alpha, grid); };
      const auto round = [grid, recorded]<class P>(P z, P u, auto& part) FEWBITS_FLAT {
        P fraction(0.0);
        const P code = round_randomly(z, u, fraction);
        add_spread(fraction, part.at[kSpread]);
        if (recorded) add_square(part.at[kError], code - z);
        add_square(part.at[kNorm], z);
        return code * P(grid.cell);
      };
      const auto total = !Team::kThreaded && is_plain(args, trial)
                             ? step<true, !Team::kThreaded>(team, args, trial, position, round)
                             : step<true>(team, args, trial, position, round);
      if (!team.leader()) return;
      ledger.bits_up += 32 + settings.bits * d;
      ledger.epoch.replies += 4 * total.at[kError] / d;
      if (total.at[kNorm] > 0) ledger.rounding_ratio = max(total.at[kSpread] / total.at[kNorm], ledger.rounding_ratio);
    }
  }

  /// The usual step, for which a CPU has a loop with fewer branches.
  FEWBITS_HD bool is_plain(const Args& args, Index trial) const {
    return !args.settings.accelerated && !args.settings.difference && !ModelProx(args.model, 1).is_boxed() &&
           !probed(args, trial);
  }

  /// u = code(prepare(alpha)) + F, and x_(t+1) = prox(x_t - eta u), or its accelerated form.
  template <bool random, bool plain = false, class Team, class Prepare, class Code>
  FEWBITS_APART Totals<double, kPeak, 1> step(const Team& team, const Args& args, Index trial, Prepare prepare,
                                              Code code) const {
    using V = typename Team::Real;
    const Model model = args.model;
    const bool accelerated = args.settings.accelerated, difference = args.settings.difference,
               probe = probed(args, trial);
    const double length = args.instance(trial).step / theta;
    const ModelProx prox(model, length);
    auto draws = draws_of_quads<V>(stream(args, kReplyRounding), args.batch.trial(trial), model.size);
    const double *snapshot = args.snapshot[trial], *full = args.full_gradient[trial];
    const double* from = accelerated ? args.y[trial] : args.iterate(t)[trial];
    double *change = args.alpha(t)[trial], *next = args.iterate(t + 1)[trial], *y = args.y[trial],
           *sum = args.sum[trial];
    double* estimate = args.probe_estimate[trial];
    const double pull = theta;
    PreparedQuads<V, Prepare> prepared(change, model.size, prepare);
    const auto total = team.template reduce<kPeak, 1>(model.size, [&](Index q, auto& part) FEWBITS_FLAT {
      fetch_later_quads<V>(q, full, snapshot, from);
      over_words(q, random ? draws(q) : Four<V>{}, [&]<class P>(Index j, P draw) FEWBITS_FLAT {
        const P u = code(prepared(q, j), draw, part) + load<P>(full + j), anchor = load<P>(snapshot + j);
        const P moved = fma(P(-length), u, load<P>(from + j));
        P x = plain ? prox.without_box(moved) : prox(moved, j);
        if (!plain && accelerated) {
          store(y + j, x);
          x = fma(P(pull), x - anchor, anchor);
          store(sum + j, load<P>(sum + j) + x);
        }
        if (!plain && probe) store(estimate + j, u);
        store(next + j, x);
        if (Team::kThreaded) store(change + j, P(0.0));
        add_square(part.at[kMoved], x - anchor);
        raise_to(part.at[kPeak], abs(!plain && difference ? x - anchor : x));
      });
    });
    if (team.leader()) {
      note(args, trial, t + 1, total.at[kMoved], total.at[kPeak]);
      args.ledger[trial]->updates += 1;
    }
    return total;
  }
};

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
