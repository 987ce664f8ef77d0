// The GPU schedule of dithered Prox-SVRG: a block for each trial, and many inner steps in one launch.
#include "coupled/products.cuh"
#include "cuda/trials.cuh"
#include "svrg/drive.hpp"
#include "svrg/entrywise.cuh"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

struct InnerSteps {
  Index epoch;
  Range steps;

  FEWBITS_DEVICE void operator()(const Team& team, const Args& args, Index trial) const {
    const Instance& in = args.instance(trial);
    const Index pitch = args.buffer_pitch(), rows = args.measures_gamma(epoch) ? 2 : 1;
    const bool measured = args.measures(epoch);
    for (Index t = steps.first; t < steps.end; ++t) {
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

  FEWBITS_DEVICE void operator()(const Team& team, const Args& args, Index trial) const {
    phase(team, args, trial, args.products[trial]);
  }
};

struct GpuRunner : TrialRunner<Args> {
  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    stacked_products(gpu, args, vector, args.gathered, args.products);
    (*this)(WithProducts<Phase>{phase});
  }
  void inner_steps(Index epoch) const {
    const Index most = steps_in_launch();
    for (Index first = 0; first < args.inner; first += most) {
      const Range steps{first, lesser(first + most, args.inner)};
      if (runs_entrywise(args)) {
        run_entrywise(args, epoch, steps);
      } else {
        (*this)(InnerSteps{epoch, steps});
      }
    }
  }

  /// As many as keep a launch to some hundredths of a second, since a display's watchdog ends a long one.
  Index steps_in_launch() const {
    constexpr Index kOperations = 1 << 26, kOverhead = 1 << 13;  // for each multiprocessor; for each step
    const Index moved = args.noisy || args.grouped ? 64 * args.snapshot.rows : 0;
    const Index step = args.shape.widest * args.shape.widest + moved + kOverhead;
    return greater(1, kOperations / (step * ceil_div(args.batch.count, gpu.multiprocessors)));
  }
};

}  // namespace svrg_step

void advance_svrg(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const svrg::Args*>(erased);
  svrg_step::drive(svrg_step::GpuRunner{{args, gpu, args.shape.stacked}}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
