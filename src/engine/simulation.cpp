#include "engine/simulation.hpp"

#include <algorithm>
#include <bit>
#include <cfenv>
#include <chrono>
#include <cstdlib>

#include "support/memory.hpp"

namespace fewbits {
namespace {

/// Raise it when any family's saved state changes its meaning. A batch saved under another number is computed again.
constexpr int kStateLayout = 1;
constexpr double kRoomyBatch = 0x1p30;  // bytes, past which a CPU batch grows only to keep the threads busy
constexpr double kSmallBatch = 0x1p21;  // bytes, up to which it grows to spread its fixed costs
// The same on a GPU. The larger also caps a checkpoint, unless one trial outgrows it.
constexpr double kRoomyGpuBatch = 0x1p31, kSmallGpuBatch = 0x1p28;
constexpr Index kGpuLine = 16;  // trials whose values fill a cache line
constexpr Index kCopyBytes = Index{1} << 22;

std::shared_ptr<void> lay_out(Job& job, Workspace& workspace) {
  job.batch.records = workspace.state(job.batch.schedule.rows() * job.batch.metrics, kernels::kAbsentBits).data;
  return job.backend.is_reference() ? nullptr : job.setups[0]->lay_out(workspace, job.setups, job.batch);
}

Index tile_width(const Job& job, Index count) {
  const kernels::Device& device = *job.backend.device;
  if (job.setups[0]->shape().tiles_per_thread == 0 || count == 1 || job.batch.resampled || job.backend.is_reference())
    return 1;
  if (device.is_host()) return device.lanes();
  return count < kGpuLine ? static_cast<Index>(std::bit_ceil(static_cast<unsigned>(count))) : round_up(count, kGpuLine);
}

/// What batches of the job's first setup would take.
struct Footprint {
  const Job& job;
  double instance_bytes;

  double on_host(Index count) const {
    return static_cast<double>(count) *
           (instance_bytes + 8 * static_cast<double>(job.batch.schedule.rows() * job.batch.metrics));
  }
  double on_device(Index count) const {
    Job trial{job.backend, job.family, {job.setups[0]}, job.batch};
    trial.batch.count = count;
    trial.batch.width = tile_width(job, count);
    Workspace plan(*job.backend.device, round_up(count, trial.batch.width), true);
    lay_out(trial, plan);
    if (job.backend.device->is_host()) return plan.bytes() + on_host(count);
    return plan.bytes() + (job.batch.resampled ? static_cast<double>(count - 1) * plan.constant_bytes() : 0);
  }
};

Index cpu_batch(const Job& job, const Footprint& size, double memory) {
  const kernels::Device& device = *job.backend.device;
  const Shape shape = job.setups[0]->shape();
  const Index wanted = job.batch.count, threads = device.workers();
  const Index least = threads * (job.batch.resampled || shape.tiles_per_thread == 0 ? 1 : device.lanes());
  const auto work = [&](Index count) { return shape.work * static_cast<double>(count); };
  const auto smaller = [&](Index count) { return std::max(least, count * 3 / 4 / least * least); };
  Index count = std::min(
      wanted, least * greater(1, shape.tiles_per_thread) * (job.batch.resampled ? 1 : shape.trials_per_thread));
  while (count < wanted && count < 4096 * threads && size.on_device(2 * count) <= kSmallBatch && work(count) < 1e8)
    count = std::min(wanted, 2 * count);
  // A step must not take so long that checkpoints are far apart.
  while (count > least && (size.on_device(count) > kRoomyBatch || work(count) > 1e11 * static_cast<double>(threads)))
    count = smaller(count);
  while (count > 1 && size.on_device(count) > memory) count = count > least ? smaller(count) : count / 2;
  if (!job.backend.is_reference()) return count;
  return std::min(count, std::clamp<Index>(static_cast<Index>(1e9 / work(job.batch.schedule.steps)), 1, 64));
}

Index gpu_batch(const Job& job, const Footprint& size, double memory) {
  const Shape shape = job.setups[0]->shape();
  const Index wanted = job.batch.count, blocks = job.backend.device->workers();
  const double host_memory = std::min(4 * kRoomyBatch, available_memory() / 2);
  const auto fits = [&](Index count, double bytes) {  // and a launch is short enough for a display's watchdog
    return size.on_device(count) <= std::min(bytes, memory) && size.on_host(count) <= host_memory &&
           shape.work / shape.stages * static_cast<double>(count) <= 3e7 * static_cast<double>(blocks);
  };
  Index count = std::min(wanted, blocks);
  while (count < wanted && fits(std::min(wanted, 2 * count), kSmallGpuBatch)) count = std::min(wanted, 2 * count);
  while (count > 1 && !fits(count, kRoomyGpuBatch))
    count = count > 2 * kGpuLine ? count * 3 / 4 / kGpuLine * kGpuLine : count / 2;
  return count;
}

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

double batch_memory(const Backend& backend) {
  return 0.8 * (backend.device->is_host() ? available_memory() : backend.device->free_memory());
}

void size_batch(Job& job, double instance_bytes, double memory) {
  const kernels::Device& device = *job.backend.device;
  const Footprint size{job, instance_bytes};
  const Index count = device.is_host() ? cpu_batch(job, size, memory)
                                       : gpu_batch(job, size, std::min(memory, 0.8 * device.fair_memory()));
  if (size.on_device(count) > memory) {
    throw MachineError(fmt::format(
        "one trial needs {} of memory on {}, and {} can be used. Raise record_every, or make the problem smaller",
        bytes_text(size.on_device(1)), job.backend.name, bytes_text(memory)));
  }
  job.batch.count = count;
  job.batch.width = tile_width(job, count);
}

bool gains_from_gpu(const Plan& plan, Setups setups, Index trials) {
  constexpr double kCoreRate = 2e10, kStageSeconds = 4e-6, kCaseSeconds = 1e-3;  // roughly
  double gain = 0;
  for (std::size_t c = 0; c < setups.size(); ++c) {
    const Method& method = *plan.cases[c].method;
    const Shape shape = setups[c]->shape();
    const double on_core = shape.work * static_cast<double>(method.random() || plan.resampled ? trials : 1) / kCoreRate;
    gain += static_cast<double>(method.schedule.steps) * (on_core - shape.stages * kStageSeconds) - kCaseSeconds;
  }
  return gain > 0;
}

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
    job_.setups[job_.batch.instance(done_)]->reference(job_.batch, done_);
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

std::vector<double> Simulation::records() const {
  std::vector<double> copy(job_.batch.schedule.rows() * job_.batch.metrics * job_.batch.count);
  job_.backend.device->download(copy.data(), job_.batch.records, std::ssize(copy) * 8);
  const kernels::Batch& batch = job_.batch;
  if (!job_.setups[0]->passage) return copy;
  for (Index i = 0; i < batch.count; ++i) {
    if (const auto& passage = job_.setups[batch.instance(i)]->passage)
      passage->record({&copy[i], batch.metrics, batch.count, batch.schedule}, &copy[i]);
  }
  job_.backend.device->upload(batch.records, copy.data(), std::ssize(copy) * 8);
  return copy;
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
