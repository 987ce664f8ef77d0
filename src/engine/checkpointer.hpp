// When to save, and the batch that is under way at the time.
#pragma once

#include <chrono>

#include "engine/simulation.hpp"
#include "engine/store.hpp"

namespace fewbits {

class Checkpointer {
 public:
  /// `work` names what the batches belong to. `save_finished` saves the trials that are done.
  Checkpointer(const Store& store, std::string work, std::function<void()> save_finished = {});

  void save() const;
  void save_if_due();
  /// With the state of an unfinished batch, which comes after `done` trials of the work.
  void save_if_due(const Simulation& simulation, Index done);
  /// The saved state of that batch, if there is one for this job's back end and it has no more trials than the job.
  std::optional<RecordReader> find_batch(const Job& job, Index done) const;
  static void drop_batch(const Store& store);

 private:
  bool due() const;
  std::string key_of(const Backend& backend, Index done) const;

  const Store& store_;
  std::string work_;
  std::function<void()> save_finished_;
  std::chrono::steady_clock::time_point saved_at_ = std::chrono::steady_clock::now();
};

}  // namespace fewbits
