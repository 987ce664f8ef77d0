// The CPU schedule of the proximal gradient methods: a node's product for several tiles at once, quantized while in the
// cache.
#include "cpu/product.hpp"
#include "cpu/tiles.hpp"
#include "pgm/drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {
namespace {

/// Copies a node's stack for `count` tiles, which lie `apart` in the source and side by side in the copy.
template <class T, int count = Args::kTiles>
FEWBITS_HD void gather(Index tiles, const double* from, Index apart, const std::int32_t* variable, Index size,
                       double* to) {
  if constexpr (count > 1) {
    if (tiles < count) return gather<T, count - 1>(tiles, from, apart, variable, size, to);
  }
  constexpr Index kLanes = Lanes<T>::count;
  for (Index e = 0; e < size; ++e) {
    const double* entry = from + variable[e] * kLanes;
    unrolled<count>([&](int tile)
                        FEWBITS_FLAT { store(to + (e * count + tile) * kLanes, load<T>(entry + tile * apart)); });
  }
}

/// What to prefetch during a node's product. One that reads its matrix front to back keeps a few rows ahead.
Upcoming upcoming(const CoupledView& problem, Index n) {
  constexpr Index kRowsAhead = 12;
  const bool shallow = problem.node[n].stack_size <= kDepth;
  const CoupledNode& node = problem.node[shallow ? n : (n + 1) % problem.nodes];
  return {problem.hessian + node.hessian + (shallow ? kRowsAhead * node.pitch() : 0),
          8 * node.pitch() * node.stack_size};
}

template <class T>
struct CpuRunner : TileRunner<Args, T> {
  using TileRunner<Args, T>::args;

  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    constexpr Index kLanes = Lanes<T>::count;
    const CoupledView& problem = args.instance(this->first).problem;
    const Index tiles = this->count, columns = tiles * kLanes;
    this->spread(problem.nodes, [&](Index n, int thread) {
      const CoupledNode node = problem.node[n];
      const Index size = node.stack_size;
      const std::int32_t* variable = problem.variable + node.stack;
      double *stack = args.gathered[thread], *result = args.products[thread];
      gather<T>(tiles, this->at(0)(vector).data, vector.rows * kLanes, variable, size, stack);
      const double* hessian = problem.hessian + node.hessian;
      if (columns == 1) {  // H is symmetric, so its rows can be the lanes
        multiply({1, size, size, stack, 0, 1, hessian, node.pitch(), result, 0, false});
      } else {
        multiply({size, columns, size, hessian, node.pitch(), 1, stack, columns, result, columns, false},
                 upcoming(problem, n));
      }
      for (Index tile = 0; tile < tiles; ++tile)
        phase(args, this->at(tile), n, Column<T>{result + tile * kLanes, columns});
    });
  }
};

}  // namespace
}  // namespace pgm_step

void advance_pgm(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const pgm::Args*>(erased);
  run_tiles(args, threads, pgm::Args::kTiles, args.shape.stacked * args.shape.widest / 8,
            [&]<class T>(const TileRunner<pgm::Args, T>& tile) {
              pgm_step::drive(pgm_step::CpuRunner<T>{tile}, args, from, to);
            });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
