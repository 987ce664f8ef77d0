// The phases around the inner steps of an epoch of dithered Prox-SVRG, each for one trial.
#pragma once

#include "svrg/inner.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// xt = clip(0).
struct Start {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    const CoupledView& problem = args.instance(trial).problem;
    team.items(problem.variables,
               [&](Index j) { args.snapshot[trial][j] = clamp(0.0, problem.lower[j], problem.upper[j]); });
  }
};

struct TakeError {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const CoupledView& problem = args.instance(trial).problem;
    team.entries(problem.variables, [&](Index j) {
      store(args.error[trial] + j, load<V>(args.snapshot[trial] + j) - load<V>(problem.optimum + j));
    });
  }
};

/// From the stacked products with xt - x*: grad F(xt), and the metrics of xt if the step is recorded.
struct Evaluate {
  Index step;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial, const double* products) const {
    using V = typename Team::Real;
    const CoupledView& problem = args.instance(trial).problem;
    const Index count = problem.variables;
    const double* x = args.snapshot[trial];
    double* slope = args.slope[trial];
    over_blocks(team, problem, [&](const Piece& piece) {
      store_first(slope + piece.variable(), V(problem.weight) * unstack<V>(problem, products, piece), piece.left());
    });
    team.sync();
    const auto total = team.template reduce<2>(count, [&](Index q, auto& part) {
      over_quad(q, count, [&](Index j, int) {
        const V curved = load<V>(slope + j), base = load<V>(problem.slope + j), error = load<V>(args.error[trial] + j);
        part.at[0] = part.at[0] + gap_share(problem, load<V>(x + j), load<V>(problem.optimum + j), base, curved);
        part.at[1] = fma(error, error, part.at[1]);
        store(slope + j, base + curved);
      });
    });
    if (!team.leader() || !args.batch.schedule.records(step)) return;
    double gap = total.at[0];
    for (Index n = 0; n < problem.nodes && problem.group > 0; ++n) {
      const CoupledNode& node = problem.node[n];
      gap += problem.group * (sqrt(squared_norm(x + node.block, node.size)) -
                              sqrt(squared_norm(problem.optimum + node.block, node.size)));
    }
    const auto record = [&](Metric metric, double value) { *args.batch.cell(step, metric, trial) = value; };
    const Ledger& ledger = *args.ledger[trial];
    record(kObjective, problem.optimum_value + gap);
    if (problem.solved) {
      record(kGap, gap);
      record(kDistance, sqrt(total.at[1]));
    }
    record(kBits, args.refined ? ledger.values * (args.quantized() ? args.bits : 64) : 0);
    record(kOverflows, ledger.overflows);
    record(kGamma, ledger.gamma);
    if (args.refined) record(kQuantMse, ledger.quantized > 0 ? ledger.squared_error / ledger.quantized : 0);
    if (args.refined && step == 0) record(kRangeUse, 0);
  }
};

/// held = Q(value(lanes, entry); held) over a whole outer message. `live` makes padding 0.
template <class Team, class Value, class Live>
FEWBITS_HD void quantize_outer(const Team& team, const Args& args, Index trial, Index epoch, Message message,
                               double* held, Index count, double values, Value value, Live live) {
  using V = typename Team::Real;
  const Interval interval = args.instance(trial).epochs[epoch].interval[message];
  auto draws = draws_of_quads<V>({args.batch.seed, message, epoch}, args.batch.trial(trial), count);
  const bool quantized = args.quantized(), measured = args.measures(epoch);
  const auto total = team.template reduce<2, 1>(count, [&](Index q, auto& part) FEWBITS_FLAT {
    Coder<V> coder(quantized, measured, interval);
    prefetch(held + quad_entry(q, 0) + 256, 32 * Lanes<V>::count);
    over_words(q, count, quantized ? draws(q) : Four<V>{}, [&]<class P>(Index entry, P u) FEWBITS_FLAT {
      const auto keep = [&](P v) FEWBITS_FLAT { return live(v, entry); };
      store(held + entry, keep(coder(value(u, entry), load<P>(held + entry), u, keep)));
    });
    part = {{part.at[0] + coder.overflows, part.at[1] + coder.squared_error, max(coder.peak, part.at[2])}};
  });
  if (!team.leader()) return;
  Ledger& ledger = *args.ledger[trial];
  ledger.overflows += total.at[0];
  ledger.squared_error += total.at[1];
  ledger.peak[message] = total.at[2];
  if (interval.cell > 0) ledger.quantized += values;
}

/// xq = Q(xt; xq, c_a r).
struct SendSnapshot {
  Index epoch;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    const Instance& in = args.instance(trial);
    const Index count = in.problem.variables;
    const double* snapshot = args.snapshot[trial];
    if (team.leader()) {
      Ledger& ledger = *args.ledger[trial];
      ledger = {ledger.values + in.outer_values, ledger.overflows, 0, 0, 0, 0, {0, 0}};
    }
    quantize_outer(
        team, args, trial, epoch, kOuterX, args.sent_snapshot[trial], count, static_cast<double>(count),
        [&]<class P>(P, Index j) FEWBITS_FLAT { return load<P>(snapshot + j); },
        [&](auto v, Index j) FEWBITS_FLAT { return zero_past(v, j, count); });
  }
};

/// gq_i = Q(grad f_i(xq); gq_i, c_b r) for every i, h is their mean, and x = xt.
struct SendGradients {
  Index epoch;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial, const double* products) const {
    using V = typename Team::Real;
    const Instance& in = args.instance(trial);
    const CoupledView& problem = in.problem;
    const Index count = problem.variables;
    const double *linear = problem.linear, *live = problem.live;
    double* held = args.sent_gradient[trial];
    const V scale(in.scale), per_node(1 / static_cast<double>(problem.nodes));
    quantize_outer(
        team, args, trial, epoch, kOuterGradient, held, problem.stacked,
        static_cast<double>(count) + in.outer_values / 2,
        [&]<class P>(P, Index e)
            FEWBITS_FLAT { return local_gradient(P(scale), load<P>(products + e), load<P>(linear + e)); },
        [&]<class P>(P v, Index e) FEWBITS_FLAT { return select(load<P>(live + e) > P(0.0), v, P(0.0)); });
    const Blocks blocks(args, trial);
    const bool gamma = args.measures_gamma(epoch);
    over_blocks(team, problem, [&](const Piece& piece) FEWBITS_FLAT {
      const Spot spot = blocks[piece];
      const Index j = piece.variable(), left = piece.left();
      const V h = per_node * unstack<V>(problem, held, piece);
      store_first(spot.x, load<V>(args.snapshot[trial] + j), left);
      store_first(spot.sum(), V(0.0), left);
      store_first(spot.h(), h, left);
      store_first(spot.midpoint(), load<V>(args.sent_snapshot[trial] + j), left);
      if (gamma) store_first(args.error[trial] + j, h - load<V>(args.slope[trial] + j), left);
    });
    team.items(problem.nodes, [&](Index n) { args.current[trial][n] = 0; });
    team.entries(args.slots.rows, [&](Index s) { store(args.slots[trial] + s, V(0.0)); });
    if (!gamma) return;
    team.sync();
    const auto bias = team.template reduce<1>(count, [&](Index q, auto& part) {
      over_quad(q, count, [&](Index j, int) {
        const V error = load<V>(args.error[trial] + j);
        part.at[0] = fma(error, error, part.at[0]);
      });
    });
    if (team.leader()) args.ledger[trial]->bias = bias.at[0];
  }
};

/// xt = the mean of the T new values of x.
struct Average {
  Index epoch;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const Instance& in = args.instance(trial);
    const CoupledView& problem = in.problem;
    const Blocks blocks(args, trial);
    const std::int32_t* current = args.current[trial];
    const bool lanes_skip = !args.noisy && problem.group == 0;
    if (!args.noisy && !lanes_skip) {
      team.items(problem.nodes, [&](Index n) {
        skip_group(in, blocks[Piece::of(problem.node[n], n)], problem.node[n].size, args.inner - current[n]);
      });
      team.sync();
    }
    const Mover<V> mover(in);
    const V share(1 / static_cast<double>(args.inner));
    over_blocks(team, problem, [&](const Piece& piece) FEWBITS_FLAT {
      const Index k = lanes_skip ? args.inner - current[piece.node] : 0;
      const V sum = mover.skip(blocks[piece], piece.variable(), piece.left(), k).sum;
      store_first(args.snapshot[trial] + piece.variable(), share * sum, piece.left());
    });
    close_ledger(team, args, trial);
  }

  template <class Team>
  FEWBITS_HD void close_ledger(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const auto total = team.template reduce<kPeakSlot, 2>(args.shape.widest, [&](Index q, auto& part) {
      FEWBITS_UNROLL
      for (int kind = 0; kind < kSlotKinds; ++kind) {
        part.at[kind] = part.join(kind, part.at[kind], load<V>(args.slots[trial] + kind * args.slot_count() + q));
      }
    });
    if (!team.leader()) return;
    Ledger& ledger = *args.ledger[trial];
    ledger.overflows += total.at[kOverflowSlot];
    ledger.squared_error += total.at[kErrorSlot];
    ledger.gamma += max(0.0, fma(static_cast<double>(args.inner), ledger.bias, total.at[kGammaSlot]));
    if (!args.refined || !args.batch.schedule.records(epoch + 1)) return;
    const Epoch& now = args.instance(trial).epochs[epoch];
    double use = 0;
    FEWBITS_UNROLL
    for (int m = 0; m < kMessages; ++m) {
      const double peak = m < kInnerX ? ledger.peak[m] : total.at[kPeakSlot + m - kInnerX];
      if (args.quantized() && now.interval[m].cell > 0) use = max(peak / now.interval[m].half, use);
      if (args.pilot) *args.batch.cell(epoch + 1, kNeed + m, trial) = 2 * peak / now.ratio;
    }
    *args.batch.cell(epoch + 1, kRangeUse, trial) = use;
  }
};

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
