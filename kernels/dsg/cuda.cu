// The GPU schedule of the distributed subgradient methods. A small network stays in a block's shared memory from one
// recorded step to the next. Otherwise a step is a launch with a block for each chunk of nodes and 16 trials.
#include "dsg/drive.hpp"
#include "dsg/resident.cuh"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

struct UpdateChunk {
  using Step = Iteration<4, Crew>;
  static constexpr int kResident = 2;
  Clock now, next;

  FEWBITS_DEVICE void operator()(const Args& args, const Crew& at, Index chunk) const {
    const Instance& in = args.instance(at.tile);
    const Range nodes{chunk * Args::kChunk, lesser((chunk + 1) * Args::kChunk, args.nodes)};
    Step{args, in, at, nodes, {in.problem.linked, reinterpret_cast<const double2*>(in.problem.mixing)}, now, next}();
  }
};

struct GpuRunner : TileRunner<Args> {
  using Summary = SumChunk<1>;
  using Scores = Score<1>;

  Clock steps(const Clock& now, Index until) const {
    return stays_resident() ? iterate_resident(args, now, until) : iterate(*this, args, now, until);
  }

  void move_and_send(const Clock& now, const Clock& next) const {
    const Index threads = UpdateChunk::Step::threads(args, lesser(Args::kChunk, args.nodes));
    each_by_crew(args.chunk_count(), threads, UpdateChunk{now, next});
  }

  /// Where trials can share their loads of the links, that pays once there are enough to fill the GPU.
  bool stays_resident() const {
    constexpr Index kMostWork = 150'000;  // for each multiprocessor
    return Residence(args).bytes() <= gpu.most_shared &&
           (args.batch.width == 1 || args.batch.count * args.work <= kMostWork * gpu.multiprocessors);
  }
};

}  // namespace dsg_step

void advance_dsg(const void* erased, Index from, Index to, const Gpu& gpu) {
  const auto& args = *static_cast<const dsg::Args*>(erased);
  dsg_step::drive(dsg_step::GpuRunner{{args, gpu}}, args, from, to);
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
