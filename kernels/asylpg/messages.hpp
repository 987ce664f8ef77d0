// The two messages of an update, each fused into as few passes over the model as its maxima allow.
#pragma once

#include "asylpg/gradients.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

/// body(entry, word) for the four registers of quad q. Padding makes all of them readable.
template <class F>
FEWBITS_HD void over_quad(Index q, F body) {
  FEWBITS_UNROLL
  for (int word = 0; word < 4; ++word) body(quad_entry(q, word), word);
}

/// prox(v, e) of the entries from j on, keeping the padding 0.
template <class V>
FEWBITS_HD V model_prox(const Model& model, const Prox& prox, V v, Index j) {
  return zero_past(clamp(elastic(v, prox), V(model.lower), V(model.upper)), j, model.size);
}

/// Update t of epoch s.
struct Moment {
  Index s, t;
  double theta;

  FEWBITS_HD Stream stream(const Args& args, Purpose purpose) const {
    return {args.batch.seed, purpose, (s - 1) * args.settings.inner + t};
  }
  FEWBITS_HD bool probed(const Args& args, Index trial) const {
    if (args.settings.probes != Probes::kSample) return args.settings.probes == Probes::kAll;
    return t == pick({args.batch.seed, kProbeTime, s}, args.batch.trial(trial), 0, args.settings.inner);
  }
  /// Notes |x - xs|^2 and the peak of the message of iterate `index`.
  static FEWBITS_HD void note(const Args& args, Index trial, Index index, double squared, double peak) {
    args.distances[trial][index % args.slots * 2] = squared;
    args.distances[trial][index % args.slots * 2 + 1] = peak;
  }
};

/// The master sends a delayed model p, and the worker holds it, rounded.
struct SendModel : Moment {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const Settings& settings = args.settings;
    const Index size = args.model.size, number = args.batch.trial(trial);
    const Index lag = settings.random_delay ? pick(stream(args, kLag), number, 0, settings.tau + 1) : settings.tau;
    const Index index = greater(0, t - lag);
    const double *p = args.iterate(index)[trial], *snapshot = args.snapshot[trial];
    const double dist = theta * args.distances[trial][index % args.slots * 2];
    const double peak = args.distances[trial][index % args.slots * 2 + 1];
    double* held = args.held(t)[trial];
    if (probed(args, trial)) keep_probe(team, args, trial, p);

    int bits = dist == 0 ? kExact : settings.model_bits;
    if (bits == kSearch) bits = search(team, args, trial, p, peak, settings.mu * dist);
    double need = 0;
    if (bits == kExact) {
      if (held != p) team.entries(size, [&](Index j) { store(held + j, load<V>(p + j)); });
    } else {
      const Grid grid = make_grid(peak, bits);
      auto draws = DrawRun<V>::of_quads(stream(args, kModelRounding), number, size);
      const bool difference = settings.difference;
      const auto total = team.template reduce<1>(size, [&](Index q, auto& part) FEWBITS_FLAT {
        const Four<V> u = draws(q);
        over_quad(q, [&](Index j, int word) FEWBITS_FLAT {
          const V centre = difference ? load<V>(snapshot + j) : V(0.0);
          store(held + j, centre + round_to_grid(load<V>(p + j) - centre, grid, u.at[word], part.at[0]));
        });
      });
      need = grid.cell * grid.cell * total.at[0] / dist;
    }

    if (!team.leader()) return;
    Ledger& ledger = *args.ledger[trial];
    const auto d = static_cast<double>(size);
    ledger.flagged = dist == 0;
    const int width = bits == kExact ? 32 : bits;  // a search that finds nothing still sends its scale
    ledger.bits_down += dist == 0 ? 1 : settings.model_bits == kExact ? 32 * d : 32 + width * d;
    ledger.epoch.mu_last = need;
    ledger.epoch.mu_needed = max(need, ledger.epoch.mu_needed);
    ledger.epoch.widths += dist == 0 ? 0 : width;
    ledger.epoch.messages += dist == 0 ? 0 : 1;
  }

  /// The fewest bits whose variance is at most `allowed`. A prefix of a long vector rules out most widths.
  template <class Team>
  FEWBITS_HD int search(const Team& team, const Args& args, Index trial, const double* p, double peak,
                        double allowed) const {
    using V = typename Team::Real;
    const double* snapshot = args.snapshot[trial];
    const bool difference = args.settings.difference;
    const Index size = args.model.size;
    for (int bits = 2; bits <= 31; ++bits) {
      const Grid grid = make_grid(peak, bits);
      for (Index count = size > 2048 ? size / 16 : size;; count = size) {
        const auto total = team.template reduce<1>(count, [&](Index q, auto& part) FEWBITS_FLAT {
          over_quad(q, [&](Index j, int) FEWBITS_FLAT {
            const V z = grid_position(load<V>(p + j) - (difference ? load<V>(snapshot + j) : V(0.0)), grid);
            add_spread(z - floor(z), part.at[0]);
          });
        });
        if (!(grid.cell * grid.cell * total.at[0] <= allowed)) break;
        if (count == size) return bits;
      }
    }
    return kExact;
  }

  template <class Team>
  FEWBITS_HD void keep_probe(const Team& team, const Args& args, Index trial, const double* p) const {
    using V = typename Team::Real;
    const double* x = args.iterate(t)[trial];
    const auto total = team.template reduce<1>(args.model.size, [&](Index q, auto& part) {
      over_quad(q, [&](Index j, int) {
        const V now = load<V>(x + j), stale = load<V>(p + j) - now;
        part.at[0] = fma(stale, stale, part.at[0]);
        store(args.probe_point[trial] + j, now);
      });
    });
    if (team.leader()) args.ledger[trial]->epoch.drift += total.at[0] + args.distances[trial][t % args.slots * 2];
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
    using V = typename Team::Real;
    const Settings& settings = args.settings;
    const Index size = args.model.size;
    double* change = args.change[trial];
    if (args.ledger[trial]->flagged) {
      team.entries(size, [&](Index j) { store(change + j, V(0.0)); });
      team.sync();
    }
    Totals<double, 1, 1> norms{};
    if (settings.sparse || settings.bits != kExact) {
      norms = team.template reduce<1, 1>(size, [&](Index q, auto& part) FEWBITS_FLAT {
        over_quad(q, [&](Index j, int) FEWBITS_FLAT {
          part.at[0] = part.at[0] + abs(load<V>(change + j));
          part.at[1] = max(abs(load<V>(change + j)), part.at[1]);
        });
      });
    }
    const double magnitudes = norms.at[0], peak = norms.at[1], d = static_cast<double>(size);
    Ledger& ledger = *args.ledger[trial];

    if (settings.sparse) {
      const double phi = min(settings.budget, magnitudes / peak), kept_size = peak > 0 ? magnitudes / phi : 0;
      const auto total = step<true>(team, args, trial, [&](V alpha, V u, auto& part) FEWBITS_FLAT {
        part.at[kError] = fma(abs(alpha), V(kept_size), part.at[kError]);  // alpha^2 / p
        return sparsify(alpha, kept_size, u, part.at[kSpread]);
      });
      if (!team.leader()) return;
      int place = 0;
      while ((Index{1} << place) < size) ++place;
      const double kept = total.at[kSpread];
      ledger.bits_up += settings.bits == kExact ? kept * (place + 32) : 32 + kept * (place + settings.bits);
      ledger.epoch.kept += kept;
      if (peak > 0) {
        ledger.budget_min = min(phi, ledger.budget_min);
        ledger.sparse_moment = max(phi * (total.at[kError] / magnitudes) / magnitudes, ledger.sparse_moment);
      }
    } else if (settings.bits == kExact) {
      step<false>(team, args, trial, [](V alpha, V, auto&) { return alpha; });
      if (team.leader()) ledger.bits_up += 32 * d;
    } else {
      const Grid grid = make_grid(peak, settings.bits);
      const auto total = step<true>(team, args, trial, [&](V alpha, V u, auto& part) FEWBITS_FLAT {
        V fraction(0.0);
        const V z = grid_position(alpha, grid), code = round_randomly(z, u, fraction);
        add_spread(fraction, part.at[kSpread]);
        part.at[kError] = fma(code - z, code - z, part.at[kError]);
        part.at[kNorm] = fma(z, z, part.at[kNorm]);
        return code * V(grid.cell);
      });
      if (!team.leader()) return;
      ledger.bits_up += 32 + settings.bits * d;
      ledger.epoch.rounding_error += 4 * total.at[kError] / d;
      if (total.at[kNorm] > 0) ledger.rounding_ratio = max(total.at[kSpread] / total.at[kNorm], ledger.rounding_ratio);
    }
  }

  /// u = code(alpha) + F, and x_(t+1) = prox(x_t - eta u), or its accelerated form.
  template <bool random, class Team, class Code>
  FEWBITS_HD Totals<double, kPeak, 1> step(const Team& team, const Args& args, Index trial, Code code) const {
    using V = typename Team::Real;
    const Model model = args.model;
    const bool accelerated = args.settings.accelerated, difference = args.settings.difference,
               probe = probed(args, trial);
    const double length = args.instance(trial).step / theta;
    const Prox prox = make_prox(length, model.l1, model.l2, 0);
    auto draws = DrawRun<V>::of_quads(stream(args, kReplyRounding), args.batch.trial(trial), model.size);
    const double *snapshot = args.snapshot[trial], *full = args.full_gradient[trial];
    const double* from = accelerated ? args.y[trial] : args.iterate(t)[trial];
    double *change = args.change[trial], *next = args.iterate(t + 1)[trial], *y = args.y[trial], *sum = args.sum[trial];
    double* estimate = args.probe_estimate[trial];
    const V pull(theta);
    const auto total = team.template reduce<kPeak, 1>(model.size, [&](Index q, auto& part) FEWBITS_FLAT {
      Four<V> draw{{pull, pull, pull, pull}};
      if constexpr (random) draw = draws(q);
      over_quad(q, [&](Index j, int word) FEWBITS_FLAT {
        const V u = code(load<V>(change + j), draw.at[word], part) + load<V>(full + j), anchor = load<V>(snapshot + j);
        V x = model_prox(model, prox, fma(V(-length), u, load<V>(from + j)), j);
        if (accelerated) {
          store(y + j, x);
          x = fma(pull, x - anchor, anchor);
          store(sum + j, load<V>(sum + j) + x);
        }
        if (probe) store(estimate + j, u);
        store(next + j, x);
        store(change + j, V(0.0));
        part.at[kMoved] = fma(x - anchor, x - anchor, part.at[kMoved]);
        part.at[kPeak] = max(abs(difference ? x - anchor : x), part.at[kPeak]);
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
