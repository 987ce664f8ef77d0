// The CPU schedule of the proximal gradient methods: a node's product for a whole tile, quantized while in the cache.
#include "cpu/product.hpp"
#include "cpu/tiles.hpp"
#include "pgm/step.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {
namespace {

template <class T>
struct CpuRunner : TileRunner<Args, T> {
  using TileRunner<Args, T>::args;

  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    const CoupledView& problem = args.instance(this->tile).problem;
    const Index width = args.batch.width;
    const double* from = vector.data + this->tile * vector.rows * width;
    this->spread(problem.nodes, [&](Index n, int thread) {
      const CoupledNode node = problem.node[n];
      double *stack = args.gathered[thread], *result = args.products[thread], *to = stack;
      for (Index m = 0; m < node.members; ++m) {
        const CoupledMember& member = problem.member[node.first_member + m];
        std::memcpy(to, from + member.block * width, member.size * width * sizeof(double));
        to += member.size * width;
      }
      const double* hessian = problem.hessian + node.hessian;
      const Index size = node.stack_size;
      if (width == 1) {  // H is symmetric, so its rows can be the lanes
        multiply({1, size, size, stack, 0, 1, hessian, node.pitch(), result, 0, false});
      } else {
        multiply({size, width, size, hessian, node.pitch(), 1, stack, width, result, width, false});
      }
      this->lanes([&](auto at) { phase(args, at, n, Column<T>{result + at.lane, at.width}); });
    });
  }
};

}  // namespace
}  // namespace pgm_step

void advance_pgm(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const pgm::Args*>(erased);
  run_tiles(args, threads, args.shape.stacked * args.shape.widest / 8, [&]<class T>(const TileRunner<pgm::Args, T>& tile) {
    pgm_step::drive(pgm_step::CpuRunner<T>{tile}, args, from, to);
  });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
