#include "report/publish.hpp"

#include <algorithm>
#include <cmath>

#include "report/csv.hpp"
#include "report/page.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"
#include "verify/rate.hpp"
#include "verify/verdict.hpp"

namespace fewbits {
namespace {

Curve curve_of(const Tally& tally, Index metric) {
  Curve curve;
  curve.metric = tally.metrics[metric];
  for (Index row = 0; row < tally.schedule.rows(); ++row) {
    const Estimate at = tally.at(row, metric);
    curve.step.push_back(tally.schedule.step_of(row));
    curve.trials.push_back(at.count);
    curve.mean.push_back(at.mean);
    curve.standard_error.push_back(at.standard_error);
    curve.min.push_back(at.min);
    curve.max.push_back(at.max);
  }
  return curve;
}

Value describe_case(const Tally& tally, const std::vector<Curve>& curves, double risk) {
  Value entry = tally.description, last = Value::Table(), rate;
  for (const Curve& curve : curves) {
    last.set(curve.metric, Value::Table{{"mean", curve.mean.back()},
                                        {"stderr", curve.standard_error.back()},
                                        {"min", curve.min.back()},
                                        {"max", curve.max.back()}});
    if (entry["rate"]["rate_metric"].brief() == curve.metric) rate = fit_rate(curve, entry["rate"], risk);
  }
  if (tally.diverged > 0) {
    entry.at("notes").push(fmt::format("{} of {} trials diverged, and the means include them; lower step_size",
                                       tally.diverged, tally.trials));
  } else if (const Index gap = tally.find("gap"); gap >= 0) {
    if (const auto warning = tally.heavy_tail_warning(gap)) entry.at("notes").push(*warning);
  }
  if (tally.unrounded_trials > 0) {
    entry.at("notes").push(fmt::format(
        "an earlier release compared {} of the trials with the bounds, allowing less for rounding and divergence; "
        "before trusting \"violated\", run again with --force",
        tally.unrounded_trials));
  }
  return entry.set("rate", rate)
      .set("trials", tally.trials)
      .set("steps", tally.schedule.steps)
      .set("diverged", tally.diverged)
      .set("last", last);
}

/// Turns one case after another into its rows of the CSV files, its entry in the summary, and its plots.
class Publisher {
 public:
  Publisher(const Store& store, const Options& options)
      : store_(store), options_(options), run_(store.load_note("run")) {
    if (!writes()) return;
    curves_file_.emplace(options.out / "curves.csv").write(kCurvesHeader);
    if (verifies()) bounds_file_.emplace(options.out / "bounds.csv").write(kBoundsHeader);
    if (run_["per_trial"].as<bool>()) trials_file_.emplace(options.out / "trials.csv").write(kTrialsHeader);
  }

  Results publish() {
    for (Index number = 0; number < std::ssize(run_["cases"].list()); ++number) {
      if (options_.on_progress) options_.on_progress("writing the results", 1);
      const std::optional<Tally> tally = store_.load_tally(number);
      if (!tally)
        fail({store_.folder().string()}, "the checkpoint of case {} has gone; run again with --resume", number);
      add_case(*tally);
      if (trials_file_) {
        write_trials(*trials_file_, *tally, {store_.samples_path(number), *tally}, run_["shard"].as<Index>(),
                     run_["shards"].as<Index>());
      }
    }
    return finish();
  }

 private:
  bool writes() const { return !options_.out.empty(); }
  bool verifies() const { return run_["command"].text() == "verify"; }

  void add_case(const Tally& tally) {
    const std::vector<Index> metrics = tally.reported();
    std::vector<Curve> curves(metrics.size());
    parallel_for(std::ssize(metrics), [&](Index i) { curves[i] = curve_of(tally, metrics[i]); });
    Value entry = describe_case(tally, curves, 1 - run_["experiment"]["confidence"].number());
    const std::string& name = tally.description["name"].text();
    PlotData plot(tally.schedule);
    for (const Curve& curve : curves) {
      if (!writes()) break;
      write_curve(*curves_file_, name, curve);
      plot.add_curve(curve);
    }
    if (verifies()) entry.set("bounds", Value::List());
    std::vector<BoundCurve> bound_curves;
    for (const BoundTally& bound : tally.bounds) {
      Judgement judgement = judge(tally, bound, run_["risk"].number());
      if (writes()) {
        write_bound(*bounds_file_, name, bound.statement.id, judgement.curve);
        plot.add_bound(judgement.curve, judgement.plotted);
      }
      entry.at("bounds").push(std::move(judgement.summary));
      if (options_.keep_curves) bound_curves.push_back(std::move(judgement.curve));
    }
    cases_.push(std::move(entry));
    plots_.push(plot.value());
    if (options_.keep_curves) kept_.emplace_back(std::move(curves), std::move(bound_curves));
  }

  Results finish() {
    Value summary = run_["summary"];
    summary.set("command", run_["command"]).set("backend", run_["backend"]).set("arithmetic", run_["arithmetic"]);
    if (run_["shards"].number() > 1) summary.set("shard", Value::List{run_["shard"], run_["shards"]});
    if (!run_["look"].is_null()) summary.set("look", run_["look"]);
    Results results = results_of(summary.set("cases", std::move(cases_)));
    for (std::size_t c = 0; c < kept_.size(); ++c) {
      auto& [curves, bound_curves] = kept_[c];
      results.cases[c].curves = std::move(curves);
      for (std::size_t b = 0; b < bound_curves.size(); ++b)
        results.cases[c].verdicts[b].curve = std::move(bound_curves[b]);
    }
    if (!writes()) return results;
    for (std::optional<OutputFile>* file : {&curves_file_, &bounds_file_, &trials_file_}) {
      if (*file) (*file)->commit();
    }
    write_file(options_.out / "report.html",
               render_page(Value::Table{
                   {"summary", summary}, {"plots", plots_}, {"picture", run_["picture"]}, {"toml", run_["toml"]}}));
    write_file(options_.out / "summary.json", results.summary);
    return results;
  }

  const Store& store_;
  const Options& options_;
  Value run_, cases_, plots_;
  std::optional<OutputFile> curves_file_, bounds_file_, trials_file_;
  std::vector<std::pair<std::vector<Curve>, std::vector<BoundCurve>>> kept_;
};

}  // namespace

Results publish(const Store& store, const Options& options) { return Publisher(store, options).publish(); }

}  // namespace fewbits
