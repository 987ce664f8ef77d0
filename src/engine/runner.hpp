// Takes the cases of a plan through their trials, batch by batch, with checkpoints.
#pragma once

#include <chrono>

#include "engine/simulation.hpp"
#include "engine/store.hpp"
#include "experiment/plan.hpp"
#include "verify/user_bounds.hpp"

namespace fewbits {

class Runner {
 public:
  /// Sees each trial once it is done; returns false to end the case early.
  using Observer = std::function<bool(const Setup& setup, const Trace& trace)>;

  /// Draws the problem. With `audit`, the bounds are tallied too.
  Runner(const Plan& plan, const Backend& backend, const Options& options, Store& store, bool audit);

  const Problem& problem() const { return *problems_.at(0); }
  /// Settles the "auto" values of a case on the first instance. `key` names its pilots in the checkpoint.
  std::shared_ptr<const Setup> configure(const PlannedCase& planned, const std::string& key, Store& pilots);
  /// Configures every case, so that a slip in the last is found before the first has run.
  void prepare(Store& pilots);
  /// The tally of a case before any trial.
  Tally empty_tally(const PlannedCase& planned, const Setup& setup) const;
  const std::shared_ptr<const Setup>& setup(Index number) const { return setups_[number]; }
  Setups setups() const { return setups_; }

  /// Brings every case in the store up to this shard's part of `trials`.
  void run_all(Index trials);
  /// Adds this shard's trials to a tally until it has `count`.
  void run_case(const PlannedCase& planned, const std::shared_ptr<const Setup>& first, Tally& tally, Index count,
                const Observer& observer = {});

 private:
  /// Not `alone`, it is one of many on other threads. An empty `key` keeps a batch out of the checkpoint.
  std::vector<double> run_pilot(const PlannedCase& planned, const std::shared_ptr<const Setup>& setup, Index trials,
                                const std::string& key, bool alone);
  /// Sizes the batch, unless the checkpoint holds one under this key, lets `complete` add setups, and runs it.
  std::unique_ptr<Simulation> simulate(const Job& job, const std::string& key,
                                       const std::function<void(Job&)>& complete,
                                       const std::function<void(double)>& progress);
  /// Null unless the checkpoint holds this batch, and it fits.
  std::unique_ptr<Simulation> resume_batch(Job job, const std::string& identity,
                                           const std::function<void(Job&)>& complete);
  std::unique_ptr<Simulation> start_batch(Job job, const std::function<void(Job&)>& complete);
  void draw_instances(const PlannedCase& planned, Job& job, std::vector<std::shared_ptr<const Problem>>& problems);
  kernels::Batch batch_for(const PlannedCase& planned, Index first, Index stride, Index count) const;
  bool checkpoint_due() const;
  void checkpoint();

  const Plan& plan_;
  const Backend& backend_;
  const Options& options_;
  Store& store_;
  bool audit_;
  std::map<Index, std::shared_ptr<const Problem>> problems_;  // instances that the next case can use again
  std::vector<std::shared_ptr<const Setup>> setups_;

  // Of the case that `run_all` is in.
  Index number_ = -1, saved_trials_ = -1;
  Tally* tally_ = nullptr;
  std::unique_ptr<SampleWriter> samples_;
  double work_before_ = 0, work_of_case_ = 1;  // as shares of the whole
  std::chrono::steady_clock::time_point saved_at_ = std::chrono::steady_clock::now();
};

/// How many of the trials 0..trials-1 belong to a shard: those whose number leaves the remainder `shard`.
inline Index shard_size(Index trials, Index shard, Index shards) { return (trials - shard + shards - 1) / shards; }

}  // namespace fewbits
