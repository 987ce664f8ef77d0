// What the two messages of an update share, and the first of them: the master's model.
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

/// Asks for the entries that a later quad will need of some vectors, so that they arrive while Philox works.
template <class V, class... Vectors>
FEWBITS_HD void fetch_later_quads(Index q, const Vectors*... vectors) {
  constexpr Index kEntriesAhead = 128;
  if constexpr (Lanes<V>::count > 1) (prefetch<4 * sizeof(V), Cache::kFirst>(vectors + 4 * q + kEntriesAhead), ...);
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
  FEWBITS_HD Pass batch_pass(const Args& args) const {
    return {Job::kChange, args.held(t), args.alpha(t), stream(args, kBatchRows).tick};
  }
  /// The model p that the master sends, theta |p - xs|^2, and the peak of the message.
  struct Delayed {
    const double* p;
    double dist, peak;
  };
  FEWBITS_HD Delayed delayed(const Args& args, Index trial) const {
    const Settings& settings = args.settings;
    const Index lag =
        settings.random_delay ? pick(stream(args, kLag), args.batch.trial(trial), 0, settings.tau + 1) : settings.tau;
    const Index index = greater(0, t - lag);
    const double* noted = args.distances[trial] + index % args.slots * 2;
    return {args.iterate(index)[trial], theta * noted[0], noted[1]};
  }
  /// Notes |x - xs|^2 and the peak of the message of iterate `index`.
  static FEWBITS_HD void note(const Args& args, Index trial, Index index, double squared, double peak) {
    args.distances[trial][index % args.slots * 2] = squared;
    args.distances[trial][index % args.slots * 2 + 1] = peak;
  }
};

/// Keeps x_t for the probe, and measures how far p lags behind it.
struct KeepProbe : Moment {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    if (!probed(args, trial)) return;
    const double *x = args.iterate(t)[trial], *p = delayed(args, trial).p;
    const auto total = team.template reduce<1>(args.model.size, [&](Index q, auto& part) {
      over_quad(q, [&](Index j, int) {
        const V now = load<V>(x + j);
        add_square(part.at[0], load<V>(p + j) - now);
        store(args.probe_point[trial] + j, now);
      });
    });
    if (team.leader()) args.ledger[trial]->epoch.drift += total.at[0] + args.distances[trial][t % args.slots * 2];
  }
};

/// The fewest bits whose variance meets the condition on mu. Each searcher tries every fourth width.
struct SearchWidth : Moment {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial, Range searchers) const {
    const Delayed model = delayed(args, trial);
    if (model.dist == 0) return;
    int bits = 2;
    for (; bits < Findings::kNoWidth; ++bits) {
      const int searcher = bits % Findings::kSearchers;
      if (searcher >= searchers.first && searcher < searchers.end && suffices(team, args, trial, model, bits)) break;
    }
    team.items(searchers.size(), [&](Index i) { args.findings[trial]->width[searchers.first + i] = bits; });
  }

  /// A prefix of a long vector rules out most widths.
  template <class Team>
  static FEWBITS_HD bool suffices(const Team& team, const Args& args, Index trial, const Delayed& model, int bits) {
    using V = typename Team::Real;
    const double *p = model.p, *snapshot = args.snapshot[trial];
    const bool difference = args.settings.difference;
    const Index size = args.model.size;
    const Grid grid = make_grid(model.peak, bits);
    for (Index count = size > 2048 ? size / 16 : size;; count = size) {
      const auto total = team.template reduce<1>(count, [&](Index q, auto& part) FEWBITS_FLAT {
        over_quad(q, [&](Index j, int) FEWBITS_FLAT {
          const V z = grid_position(load<V>(p + j) - (difference ? load<V>(snapshot + j) : V(0.0)), grid);
          add_spread(z - floor(z), part.at[0]);
        });
      });
      if (!(grid.cell * grid.cell * total.at[0] <= args.settings.mu * model.dist)) return false;
      if (count == size) return true;
    }
  }

  static FEWBITS_HD int found(const Args& args, Index trial) {
    int fewest = Findings::kNoWidth;
    for (const int bits : args.findings[trial]->width) fewest = bits < fewest ? bits : fewest;
    return fewest == Findings::kNoWidth ? kExact : fewest;
  }
};

/// The master sends a delayed model p, and the worker holds it, rounded.
struct SendModel : Moment {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const Settings& settings = args.settings;
    const Index size = args.model.size, number = args.batch.trial(trial);
    const Delayed model = delayed(args, trial);
    const double *p = model.p, *snapshot = args.snapshot[trial], dist = model.dist;
    double* held = args.held(t)[trial];

    int bits = dist == 0 ? kExact : settings.model_bits;
    if (bits == kSearch) bits = SearchWidth::found(args, trial);
    double need = 0;
    if (bits == kExact) {
      if (held != p) team.entries(size, [&](Index j) { store(held + j, load<V>(p + j)); });
    } else {
      const Grid grid = make_grid(model.peak, bits);
      auto draws = draws_of_quads<V>(stream(args, kModelRounding), number, size);
      const bool difference = settings.difference;
      const auto total = team.template reduce<1>(size, [&](Index q, auto& part) FEWBITS_FLAT {
        fetch_later_quads<V>(q, p, held);
        over_words(q, draws(q), [&]<class P>(Index j, P u) FEWBITS_FLAT {
          if (!difference) return store(held + j, round_to_grid(load<P>(p + j), grid, u, part.at[0]));
          const P centre = load<P>(snapshot + j);
          store(held + j, centre + round_to_grid(load<P>(p + j) - centre, grid, u, part.at[0]));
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
};

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
