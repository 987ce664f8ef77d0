// Yu, Wu and Huang's Algorithms 1 to 3 and their baselines, step by step.
#pragma once

#include "asylpg/epoch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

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

template <class Runner>
void update(const Runner& run, const Args& args, const Moment& now) {
  if (args.settings.probes != Probes::kOff) run.sweep(KeepProbe{now});
  // b_x = the fewest bits with E |Q(x_D) - x_D|^2 <= mu |x_D - xs|^2, for the delayed iterate x_D
  if (args.settings.model_bits == kSearch)
    run.split(Findings::kSearchers, quad_count(args.model.size), SearchWidth{now});
  // The master sends Q(x_D), or a flag if x_D = xs.
  run.sweep(SendModel{now});
  // alpha = the mean over a batch of grad f_a(Q(x_D)) - grad f_a(xs)
  run_pass(run, args, now.batch_pass(args));
  run.sweep(MeasureChange{now});
  // The worker sends Q(alpha), or a sparse alpha, and x_(t+1) = prox(x_t - eta (Q(alpha) + F)).
  // With acceleration that step moves y, by eta / theta, and x_(t+1) = xs + theta (y - xs).
  run.sweep(Reply{now});
}

/// F = grad f(xs). The same pass serves this step's metrics.
template <class Runner>
void meet(const Runner& run, const Args& args, Index step) {
  run.full_pass({Job::kMeeting, args.snapshot, args.full_gradient, 0});
  if (args.settings.has_target) run.sweep(CheckTarget{args.snapshot});
  if (!args.batch.schedule.records(step)) return;
  if (args.model.test_rows > 0) run.full_pass({Job::kTest, args.snapshot, {}, 0});
  run(Record{step});
}

/// |G(x)|^2 and the variance of the gradient's estimate, at the iterate that `KeepProbe` has kept.
template <class Runner>
void probe(const Runner& run, const Args& args) {
  run.full_pass({Job::kGradient, args.probe_point, args.probe_gradient, 0});
  run(Probe{});
}

/// The first update after t that comes after a pass over all rows.
inline Index next_full_pass(const Settings& settings, Index t) {
  if (settings.probes == Probes::kAll) return t + 1;
  return settings.has_target ? lesser(round_up(t + 1, settings.target_every), settings.inner) : settings.inner;
}

/// The m updates of an epoch, and between them the passes that only the metrics need.
template <class Runner>
void take_updates(const Runner& run, const Args& args, Moment now) {
  const Settings& settings = args.settings;
  for (; now.t < settings.inner; now.t = next_full_pass(settings, now.t)) {
    if (settings.has_target && now.t > 0 && now.t % settings.target_every == 0) {
      run.full_pass({Job::kLoss, args.iterate(now.t), {}, 0});
      run.sweep(CheckTarget{args.iterate(now.t)});
    }
    run.updates(now, next_full_pass(settings, now.t));
    if (settings.probes == Probes::kAll) probe(run, args);
  }
  if (settings.probes == Probes::kSample) probe(run, args);
}

/// `run.updates(first, end)` does each `update` from the moment `first` up to update `end`, and
/// `run.full_pass(pass)` does `run_pass` for one over all rows.
template <class Runner>
void drive(const Runner& run, const Args& args, Index from, Index to) {
  if (from == 0) {
    // xs = y = the start, F = grad f(xs)
    run(Start{});
    meet(run, args, 0);
  }
  for (Index s = from + 1; s <= to; ++s) {
    // theta = 2 / (s + 2) with acceleration, and else 1
    const Moment first{s, 0, args.settings.accelerated ? 2 / static_cast<double>(s + 2) : 1};
    // x_0 = xs + theta (y - xs) with acceleration, and else xs
    run.sweep(Open{first});
    // x_1, ..., x_m, each by `update`
    take_updates(run, args, first);
    // xs = the mean of x_1, ..., x_m with acceleration, and else x_m
    run.sweep(Close{});
    // F = grad f(xs)
    meet(run, args, s);
  }
}

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
