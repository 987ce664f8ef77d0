// Runs the phases of a method on one tile, with trials as the lanes. cuda/tiles.cuh runs them on all tiles at once.
#pragma once

#include <omp.h>

#include "batch.hpp"
#include "cpu/simd.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

template <class Args, class T>
struct TileRunner {
  const Args& args;
  Index tile;
  int threads;  // that share this tile's items
  int worker;   // whose scratch memory to use when `threads` is 1

  /// body(item, worker) for each item.
  template <class F>
  void spread(Index items, F body) const {
    if (threads == 1 || items < 2 * Index{threads}) {
      for (Index item = 0; item < items; ++item) body(item, worker);
      return;
    }
#pragma omp parallel for num_threads(threads) schedule(static)
    for (Index item = 0; item < items; ++item) body(item, omp_get_thread_num());
  }

  /// body(at) for each register's worth of trials.
  template <class F>
  FEWBITS_HD void lanes(F body) const {
    const Index width = Lanes<T>::count == 1 && kWidth > 1 ? 1 : args.batch.width;
    for (Index lane = 0; lane < width; lane += Lanes<T>::count) body(At<T, Simd>{tile, lane, width});
  }

  /// phase(args, at, item) for each item and trial, in any order.
  template <class Phase>
  void each(Index items, const Phase& phase) const {
    spread(items, [&](Index item, int) { lanes([&](auto at) { phase(args, at, item); }); });
  }

  /// `each` of the items, then `each` of the (chunk, part) pairs, where a chunk is `size` consecutive items.
  /// Here a chunk is summarised while it is still in the cache.
  template <class Phase, class Summary>
  void each_then_chunks(Index items, const Phase& phase, Index size, Index parts, const Summary& summary) const {
    spread(ceil_div(items, size), [&](Index chunk, int) {
      lanes([&](auto at) {
        for (Index item = chunk * size; item < lesser(items, (chunk + 1) * size); ++item) phase(args, at, item);
        for (Index part = 0; part < parts; ++part) summary(args, at, chunk, part);
      });
    });
  }
};

/// Calls drive(runner) for every tile: a tile to a thread, or all threads on each tile if that keeps more of them busy.
/// `work` is about the number of operations in one phase of one trial.
template <class Args, class Drive>
void run_tiles(const Args& args, int threads, Index work, Drive drive) {
  const auto run = [&](Index tile, int sharing, int worker) {
    if (args.batch.width == 1) {
      drive(TileRunner<Args, double>{args, tile, sharing, worker});
    } else {
      drive(TileRunner<Args, Simd>{args, tile, sharing, worker});
    }
  };
  const Index tiles = args.batch.tiles();
  const bool worth_sharing = work >= 50000;
  const Index whole = worth_sharing ? tiles / threads * threads : tiles;
  if (whole > 0) {
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (Index tile = 0; tile < whole; ++tile) run(tile, 1, omp_get_thread_num());
  }
  for (Index tile = whole; tile < tiles; ++tile) run(tile, threads, 0);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
