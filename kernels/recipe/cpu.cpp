// The CPU schedule of recipes. A tile of trials takes all its steps at once. A pass goes through a few nodes at a time,
// so that their temporaries stay in the first-level cache, and an instruction is decoded once for all of them.
#include "cpu/tiles.hpp"
#include "recipe/drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {
namespace {

/// Adds the nodes of a frame to the sum of their chunk.
template <class F>
void add_to_chunk(const F& frame, const Sum& sum, Index chunk) {
  const Column<Simd> partial = partial_sums(frame, sum, chunk);
  const auto from = frame(sum.from);
  if (frame.first == chunk * frame.args.chunk) {
    const Simd empty = empty_sum<Simd>(sum);
    set_rows<4>(partial, sum.rows, [&](int) { return empty; });
  }
  int i = 0;
  for (; i + 4 <= frame.count && !sum.largest; i += 4) {
    set_rows<2>(partial, sum.rows,
                [&](Index j) { return partial[j] + from[i][j] + from[i + 1][j] + from[i + 2][j] + from[i + 3][j]; });
  }
  for (; i + 2 <= frame.count && !sum.largest; i += 2)
    set_rows<4>(partial, sum.rows, [&](Index j) { return partial[j] + from[i][j] + from[i + 1][j]; });
  for (; i < frame.count; ++i)
    set_rows<1>(partial, sum.rows, [&](Index j) { return joined(sum, partial[j], from[i][j]); });
}

template <class F>
void add_chunks(const F& frame, const Sum& sum) {
  const Column<Simd> total = sum_result(frame, sum);
  set_rows<1>(total, sum.rows, [&](int) { return empty_sum<Simd>(sum); });
  for (Index chunk = 0, chunks = frame.args.chunks(); chunk < chunks; ++chunk) {
    const Column<Simd> partial = partial_sums(frame, sum, chunk);
    if (sum.largest) {
      set_rows<1>(total, sum.rows, [&](Index j) { return joined(sum, total[j], partial[j]); });
    } else {
      set_rows<4>(total, sum.rows, [&](Index j) { return total[j] + partial[j]; });
    }
  }
}

template <class F>
__attribute__((noinline)) void execute_here(const F& frame, const Pass& pass) {
  execute(frame, pass);
}

template <class T>
void run_pass(const TileRunner<Args, T>& tile, const Moment& now, const Stage& stage) {
  constexpr bool kIsLoneTrial = kWidth > Lanes<T>::count;
  using F = Frame<Simd, kIsLoneTrial, kWidth>;
  const Args& args = tile.args;
  const Pass& pass = pass_of(args, tile.first, now, stage.level);
  const auto frame_of = [&](int worker) {
    F frame{args, args.instance(tile.first), tile.first, 0, now.k, now.tick()};
    frame.find_areas(args.local[worker], kWidth);
    return frame;
  };
  if (stage.level % 2 == 0) return execute_here(frame_of(tile.worker), pass);
  tile.spread(args.chunks(), [&](Index chunk, int worker) {
    F frame = frame_of(worker);
    const Index end = lesser(args.nodes, (chunk + 1) * args.chunk);
    for (frame.first = chunk * args.chunk; frame.first < end; frame.first += args.block) {
      frame.count = static_cast<int>(lesser(args.block, end - frame.first));
      execute_here(frame, pass);
      for (int i = 0; i < pass.sum_count; ++i) add_to_chunk(frame, pass.sums[i], chunk);
    }
  });
  for (int i = 0; i < pass.sum_count; ++i) add_chunks(frame_of(tile.worker), pass.sums[i]);
}

}  // namespace
}  // namespace recipe_step

void advance_recipe(const void* erased, Index from, Index to, int threads) {
  using namespace recipe_step;
  const auto& args = *static_cast<const Args*>(erased);
  run_tiles(args, threads, 1, args.work, [&](const auto& tile) {
    drive([&](const Moment& now, const Stage& stage) { run_pass(tile, now, stage); }, args, from, to);
  });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
