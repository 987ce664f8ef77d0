// The GPU schedule of AsyLPG and its relatives: a block for each trial, and batched products for the network.
#include "asylpg/drive.hpp"
#include "cuda/team.cuh"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void advance_asylpg(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const asylpg::Args*>(erased);
  asylpg_step::drive(TrialRunner<asylpg::Args>{args, gpu}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
