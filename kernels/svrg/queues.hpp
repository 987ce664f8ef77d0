// Where the trials of a CPU thread wait for the nodes that they picked.
#pragma once

#include "cpu/simd.hpp"
#include "math/philox.hpp"
#include "svrg/args.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// The nodes that a thread's trials pick in an epoch, as `picked_node` gives them. They are drawn a register at a time,
/// so each trial must ask for its steps in order.
class Picks {
 public:
  /// `memory` has 8 numbers for each trial from `first` on.
  Picks(const svrg::Args& args, Index first, Index epoch, std::int32_t* memory)
      : args_(args), first_(first), first_tick_(epoch * args.inner), drawn_(memory) {}

  Index operator()(Index trial, Index t) const {
    std::int32_t* drawn = drawn_ + (trial - first_) * kWidth;
    if (t % kWidth == 0) draw(trial, first_tick_ + t, drawn);
    return drawn[t % kWidth];
  }

 private:
  void draw(Index trial, Index tick, std::int32_t* to) const {
    auto state = counter_at_ticks(svrg::kPick, Lanes<Simd>::sequence(tick, 1), Bits<Simd>(args_.batch.trial(trial)));
    philox<1>(&state, args_.batch.seed);
    to_indices<Simd>(state, args_.shape.nodes, to);
  }

  const svrg::Args& args_;
  Index first_, first_tick_;
  std::int32_t* drawn_;
};

/// Lists of waiting trials, and the nodes that have any, first come first served.
class Queues {
 public:
  Queues(std::int32_t* memory, Index nodes, Index trials)
      : head_(memory), waiting_(head_ + nodes), next_(waiting_ + nodes), step_(next_ + trials), nodes_(nodes) {
    for (Index n = 0; n < nodes; ++n) head_[n] = -1;
  }

  void join(Index node, Index trial, Index step) {
    if (head_[node] < 0) waiting_[wrap(first_ + count_++)] = static_cast<std::int32_t>(node);
    next_[trial] = head_[node];
    head_[node] = static_cast<std::int32_t>(trial);
    step_[trial] = static_cast<std::int32_t>(step);
  }
  bool empty() const { return count_ == 0; }
  Index front() const { return waiting_[first_]; }
  Index step(Index trial) const { return step_[trial]; }

  /// Moves up to `most` trials from the front node to `trials`, and returns how many.
  Index take(Index* trials, Index most) {
    std::int32_t& head = head_[front()];
    Index count = 0;
    for (; head >= 0 && count < most; head = next_[head]) trials[count++] = head;
    if (head < 0) {
      first_ = wrap(first_ + 1);
      --count_;
    }
    return count;
  }

  /// Has those of `count` trials wait again that have taken the most steps, until `keep` are left. So the trials end
  /// their epoch together, and the queues stay long.
  void put_back(Index node, Index* trials, Index count, Index keep) {
    for (; count > keep; --count) {
      Index best = 0;  // the step, and below it the place
      for (Index i = 0; i < count; ++i) best = greater(best, step(trials[i]) * kPlaces + i);
      join(node, trials[best % kPlaces], best / kPlaces);
      trials[best % kPlaces] = trials[count - 1];
    }
  }

 private:
  static constexpr std::uint32_t kPlaces = 32;
  static_assert(svrg::Args::kChunk <= kPlaces);

  Index wrap(Index i) const { return i >= nodes_ ? i - nodes_ : i; }

  std::int32_t *head_, *waiting_, *next_, *step_;
  Index nodes_, first_ = 0, count_ = 0;
};

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
