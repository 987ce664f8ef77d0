#include "cuda/tiles.cuh"
#include "drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void advance_gossip(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const gossip::Args*>(erased);
  gossip_step::drive(TileRunner<gossip::Args>{args, gpu}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
