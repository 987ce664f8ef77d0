// The CPU schedule of AsyLPG and its relatives: a thread takes a trial through all its epochs.
#include "asylpg/drive.hpp"
#include "cpu/team.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void advance_asylpg(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const asylpg::Args*>(erased);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
  for (Index trial = 0; trial < args.batch.count; ++trial) {
    asylpg_step::drive(TrialRunner<asylpg::Args>{args, trial}, args, from, to);
  }
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
