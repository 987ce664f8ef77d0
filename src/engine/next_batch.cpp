#include "engine/next_batch.hpp"

#include "support/parallel.hpp"

namespace fewbits {
namespace {

/// Null unless the checkpoint holds this batch, and it fits.
std::unique_ptr<Simulation> resume(const NextBatch& next) {
  std::optional<RecordReader> saved =
      next.checkpointer != nullptr ? next.checkpointer->find_batch(next.job, next.done) : std::nullopt;
  if (!saved) return nullptr;
  Job job = next.job;
  job.batch.count = saved->header()["state"]["count"].as<Index>();
  job.batch.width = saved->header()["state"]["width"].as<Index>();
  if (next.complete) next.complete(job);
  try {
    auto simulation = std::make_unique<Simulation>(std::move(job));
    simulation->restore(*saved);
    return simulation;
  } catch (const std::bad_alloc&) {
    if (next.on_message)
      next.on_message("note: the batch in the checkpoint does not fit in memory here, so its trials start again");
    return nullptr;
  }
}

std::unique_ptr<Simulation> start(const NextBatch& next) {
  for (Job job = next.job;; job.batch.count /= 2) {  // instances differ in size, and others may take memory meanwhile
    size_batch(job, next.instance_bytes, batch_memory(job.backend));
    if (next.complete) next.complete(job);
    try {
      return std::make_unique<Simulation>(job);
    } catch (const std::bad_alloc&) {
      if (job.batch.count == 1) throw;
    }
  }
}

std::unique_ptr<Simulation> simulate(const NextBatch& next) {
  std::unique_ptr<Simulation> simulation = resume(next);
  if (!simulation) simulation = start(next);
  for (;;) {
    poll_stop();
    simulation->advance();
    if (next.on_progress)
      next.on_progress(simulation->fraction_done() * static_cast<double>(simulation->batch().count));
    if (simulation->finished()) return simulation;
    if (next.checkpointer != nullptr) next.checkpointer->save_if_due(*simulation, next.done);
  }
}

}  // namespace

std::unique_ptr<Simulation> NextBatch::run() const {
  try {
    return simulate(*this);
  } catch (...) {
    if (checkpointer != nullptr) checkpointer->save();
    throw;
  }
}

}  // namespace fewbits
