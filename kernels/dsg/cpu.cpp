// The CPU schedule of the distributed subgradient methods: a tile of trials takes all its steps at once.
#include "cpu/tiles.hpp"
#include "dsg/drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void advance_dsg(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const dsg::Args*>(erased);
  run_tiles(args, threads, 1, args.work, [&](const auto& tile) { dsg_step::drive(tile, args, from, to); });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
