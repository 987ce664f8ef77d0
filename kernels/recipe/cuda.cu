// The GPU schedule of recipes. A pass is a launch with a thread for each node and trial, the trial fastest. A thread's
// temporaries are in shared memory, where they fit. Sums over the nodes have a thread for each entry.
#include "cuda/tiles.cuh"
#include "recipe/drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

using GpuFrame = Frame<double, false, 0>;
constexpr int kPassThreads = 64;  // whose kSharedRows make 48 kB

FEWBITS_DEVICE GpuFrame frame_at(const Args& args, const At<double>& at, const Moment& now) {
  return {args, args.instance(at.tile), at.tile, at.lane, now.k, now.tick()};
}

FEWBITS_KERNEL(kPassThreads) pass_kernel(const __grid_constant__ Args args, Moment now, int level, Index items) {
  const Index width = args.batch.width, place = thread_number() / width, tile = place / items;
  const At<double> at{tile, thread_number() - place * width, width};
  if (tile * width + at.lane >= args.batch.count) return;
  GpuFrame frame = frame_at(args, at, now);
  frame.first = place - tile * items;
  const bool shared = args.local.rows == 0;
  frame.find_areas(
      shared ? shared_memory() + thread_in_block() : at(args.local).data + frame.first * args.local_rows * width,
      shared ? kPassThreads : static_cast<int>(width));
  execute(frame, pass_of(args, tile, now, level));
}

/// An item is one row of the pass's sums: over one chunk, or with `finish` over all chunks.
template <bool finish>
struct SumRow {
  Moment now;
  Stage stage;

  FEWBITS_DEVICE void operator()(const Args& args, At<double> at, Index item) const {
    const Pass& pass = pass_of(args, at.tile, now, stage.level);
    const Index chunk = finish ? 0 : item / stage.sum_rows, place = item - chunk * stage.sum_rows;
    GpuFrame frame = frame_at(args, at, now);
    frame.find_areas(nullptr, 0);
    frame.first = chunk * args.chunk;
    FEWBITS_ROLLED
    for (int i = 0; i < pass.sum_count; ++i) {
      const Sum sum = pass.sums[i];
      const Index row = place - sum.first;
      if (row < 0 || row >= sum.rows) continue;
      finish ? sum_chunks(frame, sum, row) : sum_chunk(frame, sum, chunk, row);
    }
  }

  static FEWBITS_DEVICE void sum_chunk(const GpuFrame& frame, const Sum& sum, Index chunk, Index row) {
    const GpuFrame::Values from = frame(sum.from);
    double total = empty_sum<double>(sum);
    in_batches<8>(
        lesser(frame.args.chunk, frame.args.nodes - frame.first), [&](int i) { return from[i][row]; },
        [&](double part) { total = joined(sum, total, part); });
    partial_sums(frame, sum, chunk).set(row, total);
  }

  static FEWBITS_DEVICE void sum_chunks(const GpuFrame& frame, const Sum& sum, Index row) {
    double total = empty_sum<double>(sum);
    in_batches<8>(
        frame.args.chunks(), [&](Index chunk) { return partial_sums(frame, sum, chunk)[row]; },
        [&](double part) { total = joined(sum, total, part); });
    sum_result(frame, sum).set(row, total);
  }
};

void run_pass(const TileRunner<Args>& tiles, const Moment& now, const Stage& stage) {
  const Args& args = tiles.args;
  const bool on_nodes = stage.level % 2 == 1;
  const Index items = on_nodes ? args.nodes : 1, threads = args.batch.tiles() * items * args.batch.width;
  const Index shared_bytes = on_nodes && args.local.rows == 0 ? 8 * kPassThreads * args.local_rows : 0;
  if (stage.has_code)
    launch({ceil_div(threads, kPassThreads), kPassThreads, shared_bytes}, pass_kernel, args, now, stage.level, items);
  tiles.each(args.chunks() * stage.sum_rows, SumRow<false>{now, stage});
  tiles.each(stage.sum_rows, SumRow<true>{now, stage});
}

}  // namespace recipe_step

void advance_recipe(const void* erased, Index from, Index to, const Gpu& gpu) {
  using namespace recipe_step;
  const auto& args = *static_cast<const Args*>(erased);
  drive([&](const Moment& now, const Stage& stage) { run_pass({args, gpu}, now, stage); }, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
