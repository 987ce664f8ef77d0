#include "cpu/tiles.hpp"
#include "drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void advance_gossip(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const gossip::Args*>(erased);
  run_tiles(args, threads, 1, args.nodes, [&](const auto& tile) { gossip_step::drive(tile, args, from, to); });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
