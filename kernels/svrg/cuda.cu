// The GPU schedule of dithered Prox-SVRG: a block for each trial, and all inner steps of an epoch in one launch.
#include "coupled/products.cuh"
#include "cuda/team.cuh"
#include "svrg/epoch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

struct InnerSteps {
  Index epoch;

  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    const Instance& in = args.instance(trial);
    const Index pitch = args.buffer_pitch(), rows = args.measures_gamma(epoch) ? 2 : 1;
    const bool measured = args.measures(epoch);
    for (Index t = 0; t < args.inner; ++t) {
      const CoupledNode& node = in.problem.node[picked_node(args, trial, epoch, t)];
      const InnerStep step{args, in, trial, epoch, t, node, args.buffers[trial], pitch, measured};
      step.send(team, trial);
      team.multiply({rows, node.stack_size, node.stack_size, step.buffer(kSent), pitch, 1,
                     in.problem.hessian + node.hessian, node.pitch(), step.buffer(kGradient), pitch, false});
      team.sync();
      step.reply(team);
    }
  }
};

template <class Phase>
struct WithProducts {
  Phase phase;

  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    phase(team, args, trial, args.products[trial]);
  }
};

struct GpuRunner : TrialRunner<Args> {
  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    stacked_products(gpu, args, vector, args.gathered, args.products);
    (*this)(WithProducts<Phase>{phase});
  }
  void inner_steps(Index epoch) const { (*this)(InnerSteps{epoch}); }
};

}  // namespace svrg_step

void advance_svrg(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const svrg::Args*>(erased);
  svrg_step::drive(svrg_step::GpuRunner{{args, gpu}}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
