// The phases around the updates of an epoch of AsyLPG and its relatives, and their metrics.
#pragma once

#include "asylpg/network.hpp"
#include "asylpg/reply.hpp"
#include "math/passage.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

FEWBITS_HD Counters counters(const Args& args, const Ledger& ledger) {
  const Settings& settings = args.settings;
  const auto workers = static_cast<double>(settings.workers), rows = static_cast<double>(args.model.rows);
  const double bits =
      64 * static_cast<double>(args.model.size) * workers * ledger.epochs + ledger.bits_down + ledger.bits_up;
  const double gradients = ledger.epochs * rows + 2 * static_cast<double>(settings.batch_rows) * ledger.updates;
  return {bits, ledger.updates, settings.compute_time * gradients / workers,
          bits / settings.bandwidth + 2 * settings.latency * (ledger.epochs + ledger.updates / workers)};
}

/// h(x).
template <class Team>
FEWBITS_HD double penalty(const Team& team, const Model& model, const double* x) {
  using V = typename Team::Real;
  return team
      .template reduce<1>(model.size,
                          [&](Index q, auto& part) {
                            over_quad(q, [&](Index j, int) {
                              const V size = abs(load<V>(x + j));
                              add_product(part.at[0], size, fma(V(model.l2 / 2), size, V(model.l1)));
                            });
                          })
      .at[0];
}

/// |G(x)|^2.
template <class Team>
FEWBITS_HD double gradient_mapping(const Team& team, const Model& model, double step, const double* x,
                                   const double* gradient) {
  using V = typename Team::Real;
  const ModelProx prox(model, step);
  return team
      .template reduce<1>(model.size,
                          [&](Index q, auto& part) {
                            over_quad(q, [&](Index j, int) {
                              const V now = load<V>(x + j);
                              const V mapping = (now - prox(fma(V(-step), load<V>(gradient + j), now), j)) / V(step);
                              add_square(part.at[0], mapping);
                            });
                          })
      .at[0];
}

/// A small gap is the difference of two nearly equal objectives, and has lost its digits. A second-order expansion
/// about x* has not, and is taken wherever it agrees with the digits that are left.
template <class Team>
FEWBITS_HD double gap_of(const Team& team, const Args& args, const Instance& in, const double* x, double objective) {
  using V = typename Team::Real;
  const double subtracted = objective - in.optimum_value;
  if (in.expansion == nullptr || !(subtracted < 1e-9 * objective)) return subtracted;
  const double *optimum = in.expansion, *slope = optimum + args.pitch, *hessian = slope + args.pitch;
  const auto expanded = team.template reduce<1>(args.model.size, [&](Index q, auto& part) {
    over_quad(q, [&](Index j, int) {
      V curved(0.0);
      for (Index k = 0; k < args.model.size; ++k)
        curved = fma(V(x[k] - optimum[k]), load<V>(hessian + k * args.pitch + j), curved);
      add_term(part.at[0], gap_share(args.model, load<V>(x + j), load<V>(optimum + j), load<V>(slope + j), curved));
    });
  });
  return abs(expanded.at[0] - subtracted) <= 1e-14 * objective ? expanded.at[0] : subtracted;
}

struct Start {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    team.items(args.model.size, [&](Index j) {
      args.snapshot[trial][j] = args.instance(trial).start[j];
      if (args.settings.accelerated) args.y[trial][j] = args.snapshot[trial][j];
    });
    if (team.leader()) args.ledger[trial]->budget_min = static_cast<double>(args.model.size);
  }
};

/// x_0 = xs, or xs + theta (y - xs).
struct Open : Moment {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const auto total = team.template reduce<1, 1>(args.model.size, [&](Index q, auto& part) {
      over_quad(q, [&](Index j, int) {
        const V anchor = load<V>(args.snapshot[trial] + j);
        V x = anchor;
        if (args.settings.accelerated) {
          x = fma(V(theta), load<V>(args.y[trial] + j) - anchor, anchor);
          store(args.sum[trial] + j, V(0.0));
        }
        store(args.iterate(0)[trial] + j, x);
        add_square(part.at[0], x - anchor);
        raise_to(part.at[1], abs(args.settings.difference ? x - anchor : x));
      });
    });
    if (!team.leader()) return;
    note(args, trial, 0, total.at[0], total.at[1]);
    args.ledger[trial]->epochs += 1;
    args.ledger[trial]->epoch = {};
  }
};

/// After a pass has left f(point) in the ledger.
struct CheckTarget {
  Array point;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    const double extra = penalty(team, args.model, point[trial]);
    Ledger& ledger = *args.ledger[trial];
    if (!team.leader()) return;
    check_passage(ledger.loss + extra < args.settings.target, counters(args, ledger), ledger.first_passage,
                  ledger.reached);
  }
};

struct Probe {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const double* gradient = args.probe_gradient[trial];
    const double mapping =
        gradient_mapping(team, args.model, args.instance(trial).step, args.probe_point[trial], gradient);
    const auto variance = team.template reduce<1>(args.model.size, [&](Index q, auto& part) {
      over_quad(q, [&](Index j, int) {
        const V error = load<V>(args.probe_estimate[trial] + j) - load<V>(gradient + j);
        add_square(part.at[0], error);
      });
    });
    if (!team.leader()) return;
    args.ledger[trial]->grad_map_sum += mapping;
    args.ledger[trial]->epoch.variance += variance.at[0];
  }
};

/// xs = x_m, or the mean of x_1..x_m.
struct Close {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const Index inner = args.settings.inner;
    team.entries(args.model.size, [&](Index j) {
      store(args.snapshot[trial] + j, args.settings.accelerated
                                          ? load<V>(args.sum[trial] + j) / V(static_cast<double>(inner))
                                          : load<V>(args.iterate(inner)[trial] + j));
    });
    Ledger& ledger = *args.ledger[trial];
    if (team.leader()) ledger.mu_so_far = max(ledger.epoch.mu_needed, ledger.mu_so_far);
  }
};

struct Record {
  Index step;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    const Instance& in = args.instance(trial);
    const Settings& settings = args.settings;
    const Ledger& ledger = *args.ledger[trial];
    const double objective = ledger.loss + penalty(team, args.model, args.snapshot[trial]);
    const double gap = gap_of(team, args, in, args.snapshot[trial], objective);
    const double mapping = gradient_mapping(team, args.model, in.step, args.snapshot[trial], args.full_gradient[trial]);
    if (!team.leader()) return;
    const EpochSums& epoch = ledger.epoch;
    const Counters now = counters(args, ledger);
    const auto inner = static_cast<double>(settings.inner);
    const auto record = [&](Metric metric, double value) { *args.batch.cell(step, metric, trial) = value; };
    record(kObjective, objective);
    if (in.solved) record(kGap, gap);
    record(kGradMap, mapping);
    if (args.model.test_rows > 0) record(kTestError, ledger.mistakes);
    record(kBits, now.bits);
    record(kOverflows, 0);
    record(kBitsDown, ledger.bits_down);
    record(kBitsUp, ledger.bits_up);
    record(kUpdates, now.updates);
    record(kTimeCompute, now.time_compute);
    record(kTimeNetwork, now.time_network);
    record(kTime, now.time_compute + now.time_network);
    record(kMuNeeded, epoch.mu_needed);
    record(kMuLast, epoch.mu_last);
    record(kMuSoFar, ledger.mu_so_far);
    record(kModelWidth, epoch.messages > 0 ? epoch.widths / epoch.messages : 0);
    if (settings.sparse) {
      record(kSentMoment, epoch.replies / inner);
      record(kKept, epoch.kept / inner);
      record(kBudgetMin, ledger.budget_min);
      record(kSparseMoment, ledger.sparse_moment);
    } else if (settings.bits != kExact) {
      record(kRoundingError, epoch.replies / inner);
      record(kRoundingRatio, ledger.rounding_ratio);
    }
    if (settings.probes != Probes::kOff) {
      const double probes = settings.probes == Probes::kAll ? inner : 1;
      record(kVariance, epoch.variance / probes);
      record(kDrift, epoch.drift / probes);
      record(kGradMapOut, step == 0 ? mapping : ledger.grad_map_sum / (probes * ledger.epochs));
    }
    if (settings.has_target) {
      record(kReached, ledger.reached ? 1 : 0);
      record(kBitsToTarget, ledger.first_passage.bits);
      record(kUpdatesToTarget, ledger.first_passage.updates);
      record(kTimeComputeToTarget, ledger.first_passage.time_compute);
      record(kTimeNetworkToTarget, ledger.first_passage.time_network);
    }
  }
};

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
