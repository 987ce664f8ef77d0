// The GPU schedule of the proximal gradient methods: all node-stacked products at once, then a thread for each node.
#include "coupled/products.cuh"
#include "cuda/tiles.cuh"
#include "pgm/step.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {

template <class Phase>
struct WithProduct {
  Phase phase;

  FEWBITS_HD void operator()(const Args& args, const At<double>& at, Index n) const {
    phase(args, at, n, at(args.products) + args.instance(at.tile).problem.node[n].stack);
  }
};

struct GpuRunner : TileRunner<Args> {
  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    stacked_products(gpu, args, vector, args.gathered, args.products);
    each(args.shape.nodes, WithProduct<Phase>{phase});
  }
};

}  // namespace pgm_step

void advance_pgm(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const pgm::Args*>(erased);
  pgm_step::drive(pgm_step::GpuRunner{{args, gpu}}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
