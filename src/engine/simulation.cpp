#include "engine/simulation.hpp"

#include <algorithm>
#include <chrono>

#include "support/memory.hpp"

namespace fewbits {
namespace {

/// Raise it when any family's saved state changes its meaning. A batch saved under another number is computed again.
constexpr int kStateLayout = 1;
constexpr double kRoomyBatch = 0x1p30;  // bytes, past which a CPU batch grows only to keep the threads busy
constexpr double kSmallBatch = 0x1p21;  // bytes, up to which it grows to spread its fixed costs
constexpr Index kCopyBytes = Index{1} << 22;

std::shared_ptr<void> lay_out(Job& job, Workspace& workspace) {
  job.batch.records = workspace.state(job.batch.schedule.rows() * job.batch.metrics, kernels::kAbsentBits).data;
  return job.backend.is_reference() ? nullptr : job.setups[0]->lay_out(workspace, job.setups, job.batch);
}

Index tile_width(const Job& job, Index count) {
  const kernels::Device& device = *job.backend.device;
  if (job.setups[0]->shape().tiles_per_thread == 0 || count == 1 || job.batch.resampled || job.backend.is_reference())
    return 1;
  return device.is_host() ? device.lanes() : round_up(count, device.lanes());
}

}  // namespace

double batch_memory(const Backend& backend) {
  return 0.8 * (backend.device->is_host() ? available_memory() : backend.device->free_memory());
}

void size_batch(Job& job, double instance_bytes, double memory) {
  kernels::Device& device = *job.backend.device;
  const Shape shape = job.setups[0]->shape();
  const double record_bytes = 8 * static_cast<double>(job.batch.schedule.rows() * job.batch.metrics);
  const auto host_bytes = [&](Index count) { return static_cast<double>(count) * (instance_bytes + record_bytes); };
  const auto bytes = [&](Index count) {
    Job trial{job.backend, job.family, {job.setups[0]}, job.batch};
    trial.batch.count = count;
    trial.batch.width = tile_width(job, count);
    Workspace plan(device, round_up(count, trial.batch.width), true);
    lay_out(trial, plan);
    return plan.bytes() + (device.is_host() ? host_bytes(count) : static_cast<double>(count) * instance_bytes);
  };

  const Index wanted = job.batch.count, lanes = job.batch.resampled || shape.tiles_per_thread == 0 ? 1 : device.lanes();
  const Index least = device.is_host() ? device.workers() * lanes : 1;
  Index count =
      std::min(wanted, device.workers() * (device.is_host() ? lanes * greater(1, shape.tiles_per_thread) *
                                                                  (job.batch.resampled ? 1 : shape.trials_per_thread)
                                                            : 1));
  while (count < wanted && count < 4096 * device.workers() &&
         bytes(2 * count) <= (device.is_host() ? kSmallBatch : memory / 8) &&
         shape.work * static_cast<double>(count) < (device.is_host() ? 1e8 : 1e11)) {
    count = std::min(wanted, 2 * count);
  }
  const auto too_large = [&](Index n) {  // also a step must not take so long that checkpoints are far apart
    if (!device.is_host()) return host_bytes(n) > std::min(4 * kRoomyBatch, available_memory() / 2);
    return bytes(n) > kRoomyBatch || shape.work * static_cast<double>(n) > 1e11 * static_cast<double>(device.workers());
  };
  while (count > least && too_large(count)) count = std::max(least, count * 3 / 4 / least * least);
  while (count > 1 && bytes(count) > memory)
    count = count > least ? std::max(least, count * 3 / 4 / least * least) : count / 2;
  if (job.backend.is_reference())
    count = std::min(
        count, std::clamp<Index>(static_cast<Index>(1e9 / (shape.work * static_cast<double>(job.batch.schedule.steps))),
                                 1, 64));
  if (bytes(count) > memory) {
    throw MachineError(fmt::format(
        "one trial needs {} of memory on {}, and {} can be used. Raise record_every, or make the problem smaller",
        bytes_text(bytes(1)), job.backend.name, bytes_text(memory)));
  }
  job.batch.count = count;
  job.batch.width = tile_width(job, count);
}

Simulation::Simulation(Job job)
    : job_(std::move(job)),
      workspace_(*job_.backend.device, round_up(job_.batch.count, job_.batch.width), false),
      args_(lay_out(job_, workspace_)),
      total_(job_.backend.is_reference() ? job_.batch.count : job_.batch.schedule.steps),
      stride_((job_.backend.device->is_host() ? 3e9 : 1e11) /
              (job_.setups[0]->shape().work * static_cast<double>(job_.batch.count))) {}

double Simulation::fraction_done() const { return static_cast<double>(done_) / static_cast<double>(total_); }

void Simulation::advance() {
  if (job_.backend.is_reference()) {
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
