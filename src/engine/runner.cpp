#include "engine/runner.hpp"

#include <cstdlib>

#include "math/philox.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

constexpr double kKeptInstanceBytes = 0x1p28;

std::vector<double> largest_values(const Simulation& simulation) {
  const kernels::Batch& batch = simulation.batch();
  std::vector<Moments> metrics(batch.metrics);
  const std::vector<double> records = simulation.records();
  for (Index i = 0; i < std::ssize(records); ++i) metrics[i / batch.count % batch.metrics].add(records[i]);
  std::vector<double> largest(batch.metrics);
  for (Index m = 0; m < batch.metrics; ++m)
    largest[m] = metrics[m].nans > 0 ? kInfinity : std::max(0.0, metrics[m].max);
  return largest;
}

}  // namespace

Runner::Runner(const Plan& plan, const Backend& backend, const Options& options, Store& store, bool audit)
    : plan_(plan), backend_(backend), options_(options), store_(store), audit_(audit) {
  for (const PlannedCase& planned : plan.cases) {
    const Index rows = planned.method->schedule.rows();
    require_memory(static_cast<double>(rows) *
                       static_cast<double>(planned.method->metrics().size() + (audit ? 40 : 0)) * sizeof(Moments),
                   fmt::format("recording {} steps of {} (record_every lowers that)", rows, excerpt(planned.name)));
  }
  const ProgressScope progress(options.on_progress);
  report_progress("setting up the problem", 0);
  problems_[0] = plan.source.draw({plan.seed, 0});
}

kernels::Batch Runner::batch_for(const PlannedCase& planned, Index first, Index stride, Index count) const {
  return {plan_.seed,
          first,
          stride,
          count,
          1,
          false,
          audit_,
          planned.method->schedule,
          std::ssize(planned.method->metrics()),
          nullptr};
}

std::vector<double> Runner::run_pilot(const PlannedCase& planned, const std::shared_ptr<const Setup>& setup,
                                      Index trials, const std::string& key, bool alone) {
  const Backend cpu = cpu_backend(alone ? backend_.threads : 1);
  std::vector<double> largest(planned.method->metrics().size());
  for (Index done = 0; done < trials;) {
    Job job{cpu, planned.family->name, {setup}, batch_for(planned, kernels::kFirstPilotTrial + done, 1, trials - done)};
    job.batch.schedule.every = 1;
    const auto simulation =
        simulate(job, key.empty() ? key : fmt::format("{}, from trial {}", key, done), {}, [&](double) {
          if (alone && options_.on_progress) options_.on_progress("pilot trials of " + planned.name, 0);
        });
    std::ranges::transform(largest, largest_values(*simulation), largest.begin(),
                           [](double a, double b) { return std::max(a, b); });
    done += simulation->batch().count;
  }
  return largest;
}

std::shared_ptr<const Setup> Runner::configure(const PlannedCase& planned, const std::string& key, Store& pilots) {
  Value known = pilots.load_note("pilots-" + key);
  std::size_t round = 0;
  return planned.method->configure(problems_.at(0), [&](const std::shared_ptr<const Setup>& setup, Index trials) {
    if (round == known.list().size()) {
      const std::vector<double> found =
          run_pilot(planned, setup, trials, pilots.on_disk() ? fmt::format("case {}, pilot {}", key, round) : "", true);
      known.push(Value::List(found.begin(), found.end()));
      pilots.save_note("pilots-" + key, known);
    }
    std::vector<double> largest;
    for (const Value& value : known.list()[round++].list())
      largest.push_back(value.is_null() ? kInfinity : value.number());
    return largest;
  });
}

void Runner::prepare(Store& pilots) {
  for (const PlannedCase& planned : plan_.cases) {
    setups_.push_back(configure(planned, std::to_string(setups_.size()), pilots));
    const UserBounds checked(plan_, planned, problem(), *setups_.back());
    Job one{backend_, planned.family->name, {setups_.back()}, batch_for(planned, 0, 1, 1)};
    size_batch(one, 0, batch_memory(backend_));
  }
}

Tally Runner::empty_tally(const PlannedCase& planned, const Setup& setup) const {
  Tally tally;
  Value constants = setup.constants(), rate;
  for (const char* key : {"rate_metric", "predicted_rate", "predicted_power"}) {
    if (constants.find(key) != nullptr) rate.set(key, constants[key]);
    constants.erase(key);
  }
  tally.description = Value::Table{{"name", planned.name},
                                   {"label", planned.label},
                                   {"method", planned.method_name},
                                   {"constants", constants},
                                   {"design", setup.design()},
                                   {"rate", rate},
                                   {"notes", Value::List(setup.notes.begin(), setup.notes.end())}};
  for (const std::string_view metric : planned.method->metrics()) tally.metrics.emplace_back(metric);
  tally.schedule = planned.method->schedule;
  tally.identical = !planned.method->random() && !plan_.resampled;
  tally.cells.resize(tally.schedule.rows() * tally.metric_count());
  return tally;
}

bool Runner::checkpoint_due() const {
  const char* given = std::getenv("FEWBITS_CHECKPOINT_SECONDS");
  const std::chrono::duration<double> since = std::chrono::steady_clock::now() - saved_at_;
  return store_.on_disk() &&
         (stop_requested() || since.count() >= parse_number(given != nullptr ? given : "").value_or(40));
}

void Runner::checkpoint() {
  if (tally_ != nullptr && tally_->trials != saved_trials_) {
    if (samples_) samples_->commit();
    store_.save_tally(number_, *tally_);
    saved_trials_ = tally_->trials;
  }
  saved_at_ = std::chrono::steady_clock::now();
}

std::unique_ptr<Simulation> Runner::resume_batch(Job job, const std::string& identity,
                                                 const std::function<void(Job&)>& complete) {
  if (!store_.has("batch") || store_.load_note("batch-key")["key"].brief() != identity) return nullptr;
  RecordReader saved(store_.path("batch"));
  const Value& state = saved.header()["state"];
  if (saved.header()["key"].brief() != identity || state["count"].as<Index>() > job.batch.count) return nullptr;
  job.batch.count = state["count"].as<Index>();
  job.batch.width = state["width"].as<Index>();
  if (complete) complete(job);
  try {
    auto simulation = std::make_unique<Simulation>(std::move(job));
    simulation->restore(saved);
    return simulation;
  } catch (const std::bad_alloc&) {
    if (options_.on_message)
      options_.on_message("note: the batch in the checkpoint does not fit in memory here, so its trials start again");
    return nullptr;
  }
}

std::unique_ptr<Simulation> Runner::start_batch(Job job, const std::function<void(Job&)>& complete) {
  for (;; job.batch.count /= 2) {  // instances differ in size, and others may take memory meanwhile
    size_batch(job, job.batch.resampled ? problem().bytes() : 0, batch_memory(job.backend));
    if (complete) complete(job);
    try {
      return std::make_unique<Simulation>(job);
    } catch (const std::bad_alloc&) {
      if (job.batch.count == 1) throw;
    }
  }
}

std::unique_ptr<Simulation> Runner::simulate(const Job& job, const std::string& key,
                                             const std::function<void(Job&)>& complete,
                                             const std::function<void(double)>& progress) {
  const bool saves = !key.empty() && store_.on_disk() && !job.backend.is_reference();
  const std::string identity =
      fmt::format("{} on {} with {} lanes", key, job.backend.name, job.backend.device->lanes());
  std::unique_ptr<Simulation> simulation = saves ? resume_batch(job, identity, complete) : nullptr;
  if (!simulation) simulation = start_batch(job, complete);
  for (;;) {
    poll_stop();
    simulation->advance();
    progress(simulation->fraction_done());
    if (simulation->finished()) return simulation;
    if (!saves || !checkpoint_due()) continue;
    checkpoint();
    RecordWriter writer(store_.path("batch"), Value::Table{{"key", identity}, {"state", simulation->describe_state()}});
    simulation->save(writer);
    writer.commit();
    store_.save_note("batch-key", Value::Table{{"key", identity}});  // spares other batches reading a large file
    checkpoint();
  }
}

void Runner::draw_instances(const PlannedCase& planned, Job& job,
                            std::vector<std::shared_ptr<const Problem>>& problems) {
  const std::shared_ptr<const Setup> first = job.setups[0];
  job.setups.resize(job.batch.count);
  problems.assign(job.batch.count, nullptr);
  const Pilot pilot = [&](const std::shared_ptr<const Setup>& setup, Index trials) {
    return run_pilot(planned, setup, trials, "", false);
  };
  parallel_for(job.batch.count, [&](Index i) {
    const Index trial = job.batch.trial(i);
    try {
      problems[i] = problems_.contains(trial) ? problems_.at(trial) : plan_.source.draw({plan_.seed, trial});
      job.setups[i] = trial == 0 ? first : planned.method->configure(problems[i], pilot);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} (on the instance of trial {})", error.what(), trial));
    }
  });
  for (Index i = 0; i < job.batch.count && plan_.cases.size() > 1; ++i) {
    if (static_cast<double>(problems_.size()) * problems[i]->bytes() < kKeptInstanceBytes)
      problems_[job.batch.trial(i)] = problems[i];
  }
}

void Runner::run_case(const PlannedCase& planned, const std::shared_ptr<const Setup>& first, Tally& tally, Index count,
                      const Observer& observer) {
  UserBounds user_bounds(plan_, planned, problem(), *first);
  std::vector<Index> random_from(tally.metric_count(), kNever);
  if (!tally.identical) random_from = first->first_random_steps(tally.metric_count(), plan_.resampled);
  const Index began = tally.trials;
  for (bool go_on = true; go_on && tally.trials < count;) {
    const Index done = tally.trials, left = count - done;
    const auto times = static_cast<std::int32_t>(tally.identical ? left : 1);
    Job job{backend_,
            planned.family->name,
            {first},
            batch_for(planned, options_.shard + done * options_.shards, options_.shards, left / times)};
    job.batch.resampled = plan_.resampled;
    std::vector<std::shared_ptr<const Problem>> problems;
    std::vector<std::shared_ptr<const Setup>> setups;
    Index covered = 0;
    const auto complete = [&](Job& sized) {
      if (plan_.resampled) draw_instances(planned, sized, problems);
      setups = sized.setups;
      covered = sized.batch.count * times;
    };
    const auto simulation =
        simulate(job, fmt::format("case {}, from trial {}", number_, done), complete, [&](double fraction) {
          const double share = (static_cast<double>(done - began) + fraction * static_cast<double>(covered)) /
                               static_cast<double>(count - began);
          if (options_.on_progress) options_.on_progress(planned.name, work_before_ + work_of_case_ * share);
        });

    const kernels::Batch& batch = simulation->batch();
    const std::vector<double> records = simulation->records();
    Tally* const saving = std::exchange(tally_, nullptr);  // a tally with half a batch in it must never be saved
    backend_.device->reduce(batch.records, batch.count, times, tally.cells);
    for (Index i = 0; i < batch.count; ++i) {
      const Setup& setup = *setups[batch.instance(i)];
      Trace trace{&records[i], batch.metrics, batch.count, batch.schedule, {}, random_from};
      const std::vector<double> levels = audit_ ? setup.rounding_levels(trace) : std::vector<double>();
      trace.levels = levels;
      std::vector<Claim> claims;
      if (audit_) {
        for (Bound& bound : setup.bounds(trace)) claims.push_back(claim_of(std::move(bound), trace, tally.metrics));
        if (plan_.resampled) user_bounds.use(*problems[i], setup);
        user_bounds.append(trace, claims);
      }
      tally.add(trace, claims, times);
      for (Index copy = 0; copy < times && observer && go_on; ++copy) go_on = observer(setup, trace);
    }
    tally_ = saving;
    if (checkpoint_due()) checkpoint();
  }
}

void Runner::run_all(Index trials) {
  const Index count = shard_size(trials, options_.shard, options_.shards);
  std::vector<double> work;
  double whole = 0;
  for (std::size_t c = 0; c < plan_.cases.size(); ++c) {  // also finds a damaged file before any time is spent
    const Method& method = *plan_.cases[c].method;
    const std::optional<Tally> saved = store_.load_tally(static_cast<Index>(c));
    if (saved && options_.per_trial) SampleReader(store_.samples_path(static_cast<Index>(c)), *saved);
    const Index left = count - (saved ? saved->trials : 0),
                computed = method.random() || plan_.resampled ? left : lesser(left, 4);
    whole += work.emplace_back(setups_[c]->shape().work * static_cast<double>(method.schedule.steps) *
                               static_cast<double>(computed));
  }
  work_before_ = 0;
  for (number_ = 0; number_ < std::ssize(plan_.cases); ++number_) {
    std::optional<Tally> saved = store_.load_tally(number_);
    saved_trials_ = saved ? saved->trials : -1;
    Tally tally = saved ? std::move(*saved) : empty_tally(plan_.cases[number_], *setups_[number_]);
    // A metric may since have taken a place that the stored tally left empty.
    std::ranges::copy(plan_.cases[number_].method->metrics(), tally.metrics.begin());
    work_of_case_ = whole > 0 ? work[number_] / whole : 0;
    samples_ = options_.per_trial ? std::make_unique<SampleWriter>(store_.samples_path(number_), tally) : nullptr;
    std::vector<double> sample(samples_ ? tally.cells.size() : 0);
    const Observer keep = [&](const Setup&, const Trace& trace) {
      for (Index cell = 0; cell < std::ssize(sample); ++cell) sample[cell] = trace.records[cell * trace.stride];
      samples_->write(sample);
      return true;
    };
    tally_ = &tally;
    try {
      run_case(plan_.cases[number_], setups_[number_], tally, count, samples_ ? keep : Observer());
    } catch (...) {
      checkpoint();
      throw;
    }
    checkpoint();
    tally_ = nullptr;
    samples_.reset();
    work_before_ += work_of_case_;
  }
  std::error_code error;
  for (const char* name : {"batch", "batch-key"}) {
    if (store_.has(name)) remove(store_.path(name), error);
  }
}

}  // namespace fewbits
