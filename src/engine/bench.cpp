// `bench`: checks each back end against the reference, then times it.
#include <bit>
#include <cstring>

#include "engine/execute.hpp"
#include "engine/runner.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); }

struct Outcome {
  Tally tally;
  std::vector<double> objectives;  // of each trial, at the last step
  double seconds = 0;
};

Outcome measure(Runner& runner, const PlannedCase& planned, const std::shared_ptr<const Setup>& setup, Index trials,
                bool keep) {
  Outcome outcome{runner.empty_tally(planned, *setup), {}, 0};
  const Runner::Observer observer = [&](Index, const Trace& trace) {
    outcome.objectives.push_back(trace.last(0));
    return true;
  };
  const auto start = Clock::now();
  runner.run_case(planned, setup, outcome.tally, trials, keep ? observer : Runner::Observer());
  outcome.seconds = seconds_since(start);
  return outcome;
}

/// Trials agree to rounding until a level flips; the means must then agree within their errors.
Value compare(const Outcome& reference, const Outcome& other) {
  const Tally &a = reference.tally, &b = other.tally;
  const double rounding = 1e-9 * std::abs(a.at(0, 0).mean) + 1e-12;
  Index parted = 0;
  for (std::size_t t = 0; t < reference.objectives.size(); ++t) {
    const double x = reference.objectives[t], y = other.objectives[t];
    if (std::isfinite(x) != std::isfinite(y) || std::abs(x - y) > 1e-9 * std::abs(x) + rounding) ++parted;
  }
  std::string mismatch = a.reported() == b.reported() ? "" : "the metrics differ";
  for (const Index metric : a.reported()) {
    for (Index row = 0; row < a.schedule.rows() && mismatch.empty(); ++row) {
      const Estimate x = a.at(row, metric), y = b.at(row, metric);
      const Index gap = a.find("gap");
      // Once only rounding is left of the gap, the quantizers' own metrics describe rounding too.
      if (metric > 3 && gap >= 0 && std::abs(a.at(row, gap).mean) <= rounding) continue;
      const double spread = std::hypot(x.standard_error, y.standard_error);
      if (parted > 0 && std::isnan(spread) && std::isfinite(x.mean + y.mean))
        continue;  // one random trial has no error to go by
      const double allowed = (spread > 0   ? 5 * spread
                              : parted > 0 ? 1e-3 * std::abs(x.mean)
                                           : 0) +
                             1e-6 * std::abs(x.mean) + rounding;
      if (std::isfinite(x.mean) ? std::abs(x.mean - y.mean) <= allowed : !std::isfinite(y.mean)) continue;
      mismatch = fmt::format("{} at step {} is {}, not {}", a.metrics[metric], a.schedule.step_of(row), y.mean, x.mean);
    }
  }
  return Value::Table{
      {"agrees", mismatch.empty()}, {"trials_compared", a.trials}, {"trials_parted", parted}, {"mismatch", mismatch}};
}

}  // namespace

Value bench(const Experiment& experiment, const Options& options, const std::vector<Backend>& backends,
            Index reference_trials) {
  const ParallelScope scope(backends[0].threads, options.stop);
  const auto start = Clock::now();
  Plan plan(experiment);
  const auto shared = plan.source.draw({plan.seed, 0});
  plan.source.draw = [shared, draw = plan.source.draw](const Seed& seed) {
    return seed.instance == 0 ? shared : draw(seed);
  };
  Store store;
  std::deque<Runner> runners;
  for (const Backend& backend : backends) runners.emplace_back(plan, backend, options, store, false);
  runners[0].prepare(store);
  Value report = describe_experiment(plan, *shared);
  report.set("setup_seconds", seconds_since(start));

  Value cases;
  bool all_agree = true;
  for (Index c = 0; c < std::ssize(plan.cases); ++c) {
    const PlannedCase& planned = plan.cases[c];
    const auto& setup = runners[0].setup(c);
    const Outcome reference = measure(runners[0], planned, setup, std::min(reference_trials, plan.trials), true);
    const auto per_trial = [](const Outcome& outcome) {
      return outcome.seconds / static_cast<double>(outcome.tally.identical ? 1 : outcome.tally.trials);
    };
    Value rows;
    std::optional<Tally> exact;  // of the first back end that runs the kernels' own arithmetic
    for (std::size_t b = 0; b < backends.size(); ++b) {
      Value row = b == 0 ? Value(Value::Table{{"agrees", true}})
                         : compare(reference, measure(runners[b], planned, setup, reference.tally.trials, true));
      row.set("backend", backends[b].name + (backends[b].blas ? "+blas" : "")).set("device", backends[b].description());
      if (row["agrees"].as<bool>()) {
        const Outcome timed = b == 0 ? reference : measure(runners[b], planned, setup, plan.trials, false);
        row.set("trials", timed.tally.trials).set("seconds", timed.seconds).set("seconds_per_trial", per_trial(timed));
        const Estimate last = timed.tally.at(timed.tally.schedule.rows() - 1, 0);
        row.set("objective", last.mean).set("objective_stderr", last.standard_error);
        row.set("speedup", per_trial(reference) / per_trial(timed));
        if (backends[b].arithmetic() == "kernels" && exact) {
          const bool same = std::memcmp(static_cast<const void*>(exact->cells.data()),
                                        static_cast<const void*>(timed.tally.cells.data()),
                                        exact->cells.size() * sizeof(Moments)) == 0;
          row.set("same_bytes_as_cpu", same)
              .set("agrees", same)
              .set("mismatch", same ? "" : "its bytes differ from those of cpu");
        } else if (backends[b].arithmetic() == "kernels") {
          exact = timed.tally;
        }
      }
      all_agree = all_agree && row["agrees"].as<bool>();
      rows.push(std::move(row));
    }
    cases.push(Value::Table{{"name", planned.name},
                            {"steps", planned.method->schedule.steps},
                            {"constants", reference.tally.description["constants"]},
                            {"backends", rows}});
  }
  return report.set("agree", all_agree).set("cases", cases);
}

}  // namespace fewbits
