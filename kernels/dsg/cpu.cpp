// The CPU schedule of the distributed subgradient methods: a tile of trials takes all its steps at once.
#include <type_traits>

#include "cpu/tiles.hpp"
#include "dsg/drive.hpp"
#include "dsg/simple_stepper.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {
namespace {

constexpr Index kCacheBytes = Index{1} << 20;  // about a second-level cache
constexpr Index kBytesAhead = 20000;           // by which prefetching leads in each array

/// The last node that some nodes hear.
Index farthest_heard(const ConsensusView& problem, Range nodes) {
  Index farthest = 0;
  for (Index pair = nodes.first / 2; 2 * pair < nodes.end; ++pair)
    farthest = greater(farthest, problem.linked[problem.first_link[pair + 1] - 1]);
  return farthest;
}

template <class T>
struct CpuRunner : TileRunner<Args, T> {
  using TileRunner<Args, T>::args;
  using Summary = SumChunk<kParts>;
  using Scores = Score<6>;
  Index from;  // the first step that it takes

  Clock steps(const Clock& now, Index until) const { return iterate(*this, args, now, until); }

  void move_and_send(const Clock& now, const Clock& next) const {
    const bool copies = args.strip_copies.rows > 0, far = scattered();
    const Index registers = registers_of(args), strips = ceil_div(registers, Mixer::kWidest);
    const auto strip = [&](Index i) { return Range{registers * i / strips, registers * (i + 1) / strips}; };
    const Mixer mixer(args, this->first, now.k, far);
    if (copies) mix_by_strips(now.k);
    this->spread(args.chunk_count(), [&](Index chunk, int) {
      for (Index i = 0; i < strips && !copies; ++i) mixer(args.nodes_of(chunk), strip(i));
      const Leads ahead = leads(args.nodes_of(chunk), !copies && !far);
      if constexpr (std::is_same_v<T, Simd>) {
        SimpleStepper(args, this->at(0), now, next, ahead)(chunk, now.k > from);
      } else {
        Stepper<T>(args, this->at(0), now, next, ahead)(chunk);
      }
    });
  }

 private:
  const ConsensusView& problem() const { return args.instance(this->first).problem; }
  Index node_bytes() const { return 8 * args.pitch * args.batch.width; }

  void mix_by_strips(Index k) const {
    const Index length = args.pitch * args.batch.width, whole = length / Args::kStrip;
    this->spread(whole, [&](Index i, int thread) {
      mix_strip(args, this->first, k, i * Args::kStrip, args.strip_copies[thread]);
    });
    if (length % Args::kStrip > 0)  // what is left, and again some entries before it
      mix_strip(args, this->first, k, length - Args::kStrip, args.strip_copies[this->worker]);
  }

  /// Whether a message is likely to have left the cache when the next node hears it, judged by the middle chunk.
  bool scattered() const {
    if (args.nodes * node_bytes() <= kCacheBytes) return false;
    const Range nodes = args.nodes_of(args.chunk_count() / 2);
    return (farthest_heard(problem(), nodes) - nodes.first) * node_bytes() > kCacheBytes;
  }

  /// With `banded`, the messages worth fetching are those that the next chunk is the first to hear.
  Leads leads(Range nodes, bool banded) const {
    if (4 * args.nodes * node_bytes() <= kCacheBytes) return {0, 0};
    const Index state = lesser(Args::kChunk, ceil_div(kBytesAhead, node_bytes()));
    return {state, banded ? farthest_heard(problem(), nodes) + 1 - nodes.first : state};
  }
};

}  // namespace
}  // namespace dsg_step

void advance_dsg(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const dsg::Args*>(erased);
  run_tiles(args, threads, 1, args.work, [&]<class T>(const TileRunner<dsg::Args, T>& tile) {
    dsg_step::drive(dsg_step::CpuRunner<T>{tile, from}, args, from, to);
  });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
