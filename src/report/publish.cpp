#include "report/publish.hpp"

#include <algorithm>
#include <cmath>

#include "report/csv.hpp"
#include "report/page.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"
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

/// A least-squares line through the logarithm of the mean, over the later half of its fall to rounding level.
Value fit_rate(const Curve& curve, const Value& hint) {
  const bool geometric = hint.find("predicted_rate") != nullptr;
  std::size_t end = 1;
  while (end < curve.mean.size() && curve.mean[end] > 1e-12 * curve.mean[0] && std::isfinite(curve.mean[end])) ++end;
  const std::size_t begin = std::max<std::size_t>(1, (end - 1) / 2);
  double n = 0, sx = 0, sy = 0, sxx = 0, sxy = 0;
  for (std::size_t i = begin; i < end; ++i) {
    const auto step = static_cast<double>(curve.step[i]);
    const double x = geometric ? step : std::log(step), y = std::log(curve.mean[i]);
    std::tie(n, sx, sy, sxx, sxy) = std::tuple(n + 1, sx + x, sy + y, sxx + x * x, sxy + x * y);
  }
  if (n < 2) return {};
  const double slope = (n * sxy - sx * sy) / (n * sxx - sx * sx);
  return Value::Table{{"metric", curve.metric},
                      {"kind", geometric ? "factor" : "power"},
                      {"measured", std::round(1e6 * (geometric ? std::exp(slope) : slope)) / 1e6},
                      {"predicted", hint[geometric ? "predicted_rate" : "predicted_power"]},
                      {"from_step", curve.step[begin]},
                      {"to_step", curve.step[end - 1]}};
}

Value describe_case(const Tally& tally, const std::vector<Curve>& curves) {
  Value entry = tally.description, last = Value::Table(), rate;
  for (const Curve& curve : curves) {
    last.set(curve.metric, Value::Table{{"mean", curve.mean.back()},
                                        {"stderr", curve.standard_error.back()},
                                        {"min", curve.min.back()},
                                        {"max", curve.max.back()}});
    if (entry["rate"]["rate_metric"].brief() == curve.metric) rate = fit_rate(curve, entry["rate"]);
  }
  if (tally.diverged > 0) {
    entry.at("notes").push(fmt::format("{} of {} trials diverged, and the means include them; lower step_size",
                                       tally.diverged, tally.trials));
  } else if (const Index gap = tally.find("gap"); gap >= 0) {
    if (const auto warning = heavy_tail_warning(tally, gap)) entry.at("notes").push(*warning);
  }
  return entry.set("rate", rate)
      .set("trials", tally.trials)
      .set("steps", tally.schedule.steps)
      .set("diverged", tally.diverged)
      .set("last", last);
}

}  // namespace

Results publish(const Store& store, const Options& options) {
  const Value run = store.load_note("run");
  const bool writes = !options.out.empty();
  std::optional<OutputFile> curves_file, trials_file;
  if (writes) curves_file.emplace(options.out / "curves.csv").write(kCurvesHeader);
  if (run["per_trial"].as<bool>()) trials_file.emplace(options.out / "trials.csv").write(kTrialsHeader);
  Value cases, plots;
  std::vector<std::vector<Curve>> kept;
  for (Index number = 0; number < std::ssize(run["cases"].list()); ++number) {
    if (options.on_progress) options.on_progress("writing the results", 1);
    const std::optional<Tally> loaded = store.load_tally(number);
    if (!loaded) fail({store.folder().string()}, "the checkpoint of case {} has gone; run again with --resume", number);
    const Tally& tally = *loaded;
    const std::vector<Index> metrics = tally.reported();
    std::vector<Curve> curves(metrics.size());
    parallel_for(std::ssize(metrics), [&](Index i) { curves[i] = curve_of(tally, metrics[i]); });
    Value entry = describe_case(tally, curves);
    PlotData plot(tally.schedule.rows());
    for (const Curve& curve : curves) {
      if (curves_file) write_curve(*curves_file, entry["name"].text(), curve);
      if (writes) plot.add_curve(curve);
    }
    if (trials_file)
      write_trials(*trials_file, tally, {store.samples_path(number), tally}, run["shard"].as<Index>(),
                   run["shards"].as<Index>());
    if (run["command"].text() == "verify") entry.set("bounds", Value::List());
    for (const BoundTally& bound : tally.bounds) {
      Judgement judgement = judge(tally, bound, run["risk"].number());
      if (writes) plot.add_bound(bound.id, judgement.curve);
      entry.at("bounds").push(std::move(judgement.summary));
    }
    cases.push(std::move(entry));
    plots.push(plot.value());
    kept.push_back(options.keep_curves ? std::move(curves) : std::vector<Curve>());
  }

  Value summary = run["summary"];
  summary.set("command", run["command"]).set("backend", run["backend"]).set("arithmetic", run["arithmetic"]);
  if (run["shards"].number() > 1) summary.set("shard", Value::List{run["shard"], run["shards"]});
  if (!run["look"].is_null()) summary.set("look", run["look"]);
  Results results = results_of(summary.set("cases", std::move(cases)));
  for (std::size_t c = 0; c < kept.size(); ++c) results.cases[c].curves = std::move(kept[c]);
  if (curves_file) curves_file->commit();
  if (trials_file) trials_file->commit();
  if (writes) {
    write_file(options.out / "report.html",
               render_page(Value::Table{
                   {"summary", summary}, {"plots", plots}, {"picture", run["picture"]}, {"toml", run["toml"]}}));
    write_file(options.out / "summary.json", results.summary);
  }
  return results;
}

}  // namespace fewbits
