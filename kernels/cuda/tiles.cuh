// A thread for each item and trial, with the trial fastest so that a warp reads consecutive addresses.
// cpu/tiles.hpp is its twin and describes the members.
#pragma once

#include "cuda/launch.cuh"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

template <class Args, class Phase>
__global__ void __launch_bounds__(kLargestBlock, 1)
    tile_kernel(const __grid_constant__ Args args, const Phase phase, Index items) {
  const Index width = args.batch.width, place = thread_number() / width;
  const At<double> at{place / items, thread_number() % width, width};
  if (at.tile * width + at.lane < args.batch.count) phase(args, at, place % items);
}

template <class Summary>
struct ChunkPart {
  Summary summary;
  Index parts;

  template <class Args>
  FEWBITS_HD void operator()(const Args& args, At<double> at, Index item) const {
    summary(args, at, item / parts, item % parts);
  }
};

template <class Args>
struct TileRunner {
  const Args& args;
  const Gpu& gpu;

  template <class Phase>
  void each(Index items, const Phase& phase) const {
    launch_threads(gpu, args.batch.tiles() * items * args.batch.width, tile_kernel<Args, Phase>, args, phase, items);
  }
  template <class Phase, class Summary>
  void each_then_chunks(Index items, const Phase& phase, Index size, Index parts, const Summary& summary) const {
    each(items, phase);
    each(ceil_div(items, size) * parts, ChunkPart<Summary>{summary, parts});
  }
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
