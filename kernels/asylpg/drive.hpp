// An epoch of AsyLPG and its relatives. `drive`, at the end, is the algorithm; above it are the phases around updates.
#pragma once

#include "asylpg/messages.hpp"
#include "asylpg/network.hpp"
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

/// `run.linear_pass(pass)` is the back end's own.
template <class Runner>
void run_pass(const Runner& run, const Args& args, const Pass& pass) {
  if (!run.any(pass)) return;
  if (args.model.hidden == 0) return run.linear_pass(pass);
  for (Index first = 0; first < pass.count(args); first += args.chunk) {
    const NetworkChunk chunk{pass, first, lesser(args.chunk, pass.count(args) - first)};
    run.split(chunk.count, args.model.features, LoadInputs{chunk});
    run.multiply(FirstLayer{chunk});
    run.split(chunk.count, args.model.hidden, SecondLayer{chunk});
    run.split(args.model.classes, args.model.hidden, SumRows{chunk});
    if (pass.wants_gradient()) run.multiply(FirstLayerGradient{chunk});
  }
}

/// The master sends a delayed model, the worker takes the change of a batch's gradient and replies, and the master
/// steps.
template <class Runner>
void update(const Runner& run, const Args& args, const Moment& now) {
  if (args.settings.probes != Probes::kOff) run.sweep(KeepProbe{now});
  if (args.settings.model_bits == kSearch)
    run.split(Findings::kSearchers, quad_count(args.model.size), SearchWidth{now});
  run.sweep(SendModel{now});
  run_pass(run, args, now.batch_pass(args));
  run.sweep(MeasureChange{now});
  run.sweep(Reply{now});
}

/// The first update after t that comes after a pass over all rows.
inline Index next_full_pass(const Settings& settings, Index t) {
  if (settings.probes == Probes::kAll) return t + 1;
  return settings.has_target ? lesser(round_up(t + 1, settings.target_every), settings.inner) : settings.inner;
}

/// `run.updates(first, end)` does each `update` from the moment `first` up to update `end`, and
/// `run.full_pass(pass)` does `run_pass` for one over all rows.
template <class Runner>
void drive(const Runner& run, const Args& args, Index from, Index to) {
  const Settings& settings = args.settings;
  const auto meet = [&](Index step) {  // the same pass serves this step's metrics and the next epoch's F
    run.full_pass({Job::kMeeting, args.snapshot, args.full_gradient, 0});
    if (settings.has_target) run.sweep(CheckTarget{args.snapshot});
    if (!args.batch.schedule.records(step)) return;
    if (args.model.test_rows > 0) run.full_pass({Job::kTest, args.snapshot, {}, 0});
    run(Record{step});
  };
  const auto probe = [&] {
    run.full_pass({Job::kGradient, args.probe_point, args.probe_gradient, 0});
    run(Probe{});
  };
  if (from == 0) {
    run(Start{});
    meet(0);
  }
  for (Index s = from + 1; s <= to; ++s) {
    const double theta = settings.accelerated ? 2 / static_cast<double>(s + 2) : 1;
    run.sweep(Open{{s, 0, theta}});
    for (Index t = 0; t < settings.inner;) {
      if (settings.has_target && t > 0 && t % settings.target_every == 0) {
        run.full_pass({Job::kLoss, args.iterate(t), {}, 0});
        run.sweep(CheckTarget{args.iterate(t)});
      }
      const Index end = next_full_pass(settings, t);
      run.updates({s, t, theta}, end);
      if (settings.probes == Probes::kAll) probe();
      t = end;
    }
    if (settings.probes == Probes::kSample) probe();
    run.sweep(Close{});
    meet(s);
  }
}

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
