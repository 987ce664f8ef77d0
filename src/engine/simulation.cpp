#include "engine/simulation.hpp"

#include <algorithm>
#include <cfenv>
#include <chrono>
#include <cstdlib>

namespace fewbits {
namespace {

/// Raise it when any family's saved state changes its meaning. A batch saved under another number is computed again.
constexpr int kStateLayout = 1;
constexpr Index kCopyBytes = Index{1} << 22;

/// A GPU batch is one allocation, unless FEWBITS_SEPARATE_ARRAYS asks that a checker see where each array ends.
std::shared_ptr<void> allocate_batch(Job& job, Workspace& workspace) {
  kernels::Device& device = *job.backend.device;
  if (!device.is_host() && std::getenv("FEWBITS_SEPARATE_ARRAYS") == nullptr) {
    Workspace plan(device, round_up(job.batch.count, job.batch.width), true);
    lay_out(job, plan);
    workspace.reserve(static_cast<Index>(plan.bytes()));
  }
  std::shared_ptr<void> args = lay_out(job, workspace);
  workspace.flush();
  return args;
}

/// While it lives, this thread rounds in the given direction.
class RoundingScope {
 public:
  explicit RoundingScope(std::optional<int> direction) { std::fesetround(direction.value_or(before_)); }
  RoundingScope(const RoundingScope&) = delete;
  RoundingScope& operator=(const RoundingScope&) = delete;
  ~RoundingScope() { std::fesetround(before_); }

 private:
  int before_ = std::fegetround();
};

}  // namespace

Simulation::Simulation(Job job)
    : job_(std::move(job)),
      workspace_(*job_.backend.device, round_up(job_.batch.count, job_.batch.width), false),
      args_(allocate_batch(job_, workspace_)),
      total_(job_.backend.is_reference() ? job_.batch.count : job_.batch.schedule.steps),
      // What a GPU takes for a small step is the cost of its launches, which `work` does not tell.
      stride_(job_.backend.device->is_host()
                  ? 3e9 / (job_.setups[0]->shape().work * static_cast<double>(job_.batch.count))
                  : 1) {}

double Simulation::fraction_done() const { return static_cast<double>(done_) / static_cast<double>(total_); }

void Simulation::advance() {
  if (job_.backend.is_reference()) {
    const RoundingScope scope(job_.backend.rounding);
    setup(done_).reference(job_.batch, done_);
    ++done_;
    return;
  }
  const auto steps = static_cast<Index>(
      std::clamp(stride_, 1.0, static_cast<double>(lesser(total_ - done_, job_.backend.device->most_steps()))));
  const auto began = std::chrono::steady_clock::now();
  job_.backend.device->advance(job_.family, args_.get(), done_, done_ + steps);
  done_ += steps;
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
  stride_ = static_cast<double>(steps) * std::min(8.0, 0.3 / took.count());
}

std::vector<double> Simulation::collect() {
  const kernels::Batch& batch = job_.batch;
  std::vector<double> records(batch.schedule.rows() * batch.metrics * batch.count);
  job_.backend.device->download(records.data(), batch.records, std::ssize(records) * 8);
  if (!setup(0).passage) return records;
  for (Index i = 0; i < batch.count; ++i) {
    if (const auto& passage = setup(i).passage) passage->record(trace_of(records, batch, i), &records[i]);
  }
  job_.backend.device->upload(batch.records, records.data(), std::ssize(records) * 8);
  return records;
}

Value Simulation::describe_state() const {
  Value sizes;
  for (const Workspace::Region& region : workspace_.saved()) sizes.push(region.bytes);
  return Value::Table{{"layout", kStateLayout},
                      {"sizes", sizes},
                      {"step", done_},
                      {"count", job_.batch.count},
                      {"width", job_.batch.width}};
}

void Simulation::save(RecordWriter& writer) const {
  std::vector<char> piece(kCopyBytes);
  for (const auto& [data, bytes] : workspace_.saved()) {
    for (Index at = 0; at < bytes; at += kCopyBytes) {
      job_.backend.device->download(piece.data(), static_cast<const char*>(data) + at, lesser(kCopyBytes, bytes - at));
      writer.write(piece.data(), lesser(kCopyBytes, bytes - at));
    }
  }
}

bool Simulation::restore(RecordReader& reader) {
  const Value& saved = reader.header()["state"];
  if (to_json(describe_state().set("step", saved["step"])) != to_json(saved)) return false;
  std::vector<char> piece;
  for (const auto& [data, bytes] : workspace_.saved()) {
    for (Index at = 0; at < bytes; at += kCopyBytes) {
      reader.read(piece, lesser(kCopyBytes, bytes - at));
      job_.backend.device->upload(static_cast<char*>(data) + at, piece.data(), std::ssize(piece));
    }
  }
  done_ = saved["step"].as<Index>();
  return true;
}

}  // namespace fewbits
