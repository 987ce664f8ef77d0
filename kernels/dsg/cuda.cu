// The GPU schedule of the distributed subgradient methods: a thread for each node and trial.
#include "cuda/tiles.cuh"
#include "dsg/drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void advance_dsg(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const dsg::Args*>(erased);
  dsg_step::drive(TileRunner<dsg::Args>{args, gpu}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
