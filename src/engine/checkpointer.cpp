#include "engine/checkpointer.hpp"

#include <cstdlib>

#include "support/parallel.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

constexpr const char* kBatchFile = "batch";
constexpr const char* kKeyFile = "batch-key";  // spares other batches reading a large file

}  // namespace

Checkpointer::Checkpointer(const Store& store, std::string work, std::function<void()> save_finished)
    : store_(store), work_(std::move(work)), save_finished_(std::move(save_finished)) {}

bool Checkpointer::due() const {
  const char* given = std::getenv("FEWBITS_CHECKPOINT_SECONDS");
  const std::chrono::duration<double> since = std::chrono::steady_clock::now() - saved_at_;
  return store_.on_disk() &&
         (stop_requested() || since.count() >= parse_number(given != nullptr ? given : "").value_or(40));
}

std::string Checkpointer::key_of(const Backend& backend, Index done) const {
  return fmt::format("{}, from trial {} on {} with {} lanes", work_, done, backend.name, backend.device->lanes());
}

void Checkpointer::save() const {
  if (save_finished_) save_finished_();
}

void Checkpointer::save_if_due() {
  if (!due()) return;
  save();
  saved_at_ = std::chrono::steady_clock::now();
}

void Checkpointer::save_if_due(const Simulation& simulation, Index done) {
  if (simulation.backend().is_reference() || !due()) return;
  save();
  const std::string key = key_of(simulation.backend(), done);
  RecordWriter writer(store_.path(kBatchFile), Value::Table{{"key", key}, {"state", simulation.describe_state()}});
  simulation.save(writer);
  writer.commit();
  RecordWriter(store_.path(kKeyFile), Value::Table{{"key", key}}).commit();
  saved_at_ = std::chrono::steady_clock::now();
}

std::optional<RecordReader> Checkpointer::find_batch(const Job& job, Index done) const {
  const auto fits = [&](const RecordReader& file) { return file.header()["key"].brief() == key_of(job.backend, done); };
  if (!store_.has(kBatchFile) || !store_.has(kKeyFile) || !fits(RecordReader(store_.path(kKeyFile)))) return {};
  RecordReader saved(store_.path(kBatchFile));
  if (!fits(saved) || saved.header()["state"]["count"].as<Index>() > job.batch.count) return {};
  return saved;
}

void Checkpointer::drop_batch(const Store& store) {
  std::error_code error;
  for (const char* name : {kBatchFile, kKeyFile}) {
    if (store.has(name)) remove(store.path(name), error);
  }
}

}  // namespace fewbits
