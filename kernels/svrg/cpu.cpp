// The CPU schedule of dithered Prox-SVRG. Each trial picks its own nodes, so trials run out of step: they wait in a
// queue at the node that they picked, and a queue is served with one small matrix product, which reads H_l once.
#include <omp.h>

#include <type_traits>

#include "cpu/team.hpp"
#include "math/pack.hpp"
#include "svrg/drive.hpp"
#include "svrg/plain_steps.hpp"
#include "svrg/queues.hpp"

#ifdef FEWBITS_HIGHWAY
#include "svrg/steps_abreast.hpp"
#endif

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

template <bool measured>
class StepsAbreast;  // which the portable kernels lack

namespace {

/// `InnerStep` with the calls of `PlainStep`.
class AnyStep {
 public:
  FEWBITS_HD AnyStep(const Turn& turn, Index place) : turn_(turn), place_(place) {}

  void send() const {
    if (turn_.next_hessian != nullptr) (*turn_.next_hessian)();
    turn_.step(place_).send(Team{}, turn_.upcoming(place_));
  }
  void reply() const { turn_.step(place_).reply(Team{}); }

 private:
  const Turn& turn_;
  Index place_;
};

/// Whether a register's worth of trials can take such steps together.
template <class Step>
constexpr bool kGoesAbreast = kWidth > 1 && !std::is_same_v<Step, AnyStep>;

/// And whether that pays. A long stack fills its registers anyway, and its product is faster with the trials as rows.
bool goes_abreast(const CoupledNode& node, Index trials) { return trials >= kWidth && node.stack_size <= 2 * kDepth; }

/// Trials [first, last) of one instance, on one thread.
struct GroupRunner {
  const Args& args;
  Index first, last, worker;
  RoundKeys keys{args.batch.seed};

  template <class Phase>
  void operator()(const Phase& phase) const {
    for (Index trial = first; trial < last; ++trial) phase(Team{}, args, trial);
  }

  /// Row r of `to` is H times row r of `from`. Meanwhile the matrix of `next` is fetched.
  void multiply_rows(const CoupledNode& node, const CoupledNode& next, Index rows, const double* from, double* to,
                     Index to_pitch) const {
    multiply({rows, round_up(node.stack_size, kWidth), node.stack_size, from, args.buffer_pitch(), 1, hessian(node),
              node.pitch(), to, to_pitch, false},
             all_of_hessian(next));
  }

  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    const CoupledView& problem = instance().problem;
    double *stacks = args.buffers[worker], *results = args.products[worker];
    const Index pitch = args.buffer_pitch(), result_pitch = args.shape.stacked + 8;
    for (Index begin = first; begin < last; begin += Args::kChunk) {
      const Index rows = lesser(Args::kChunk, last - begin);
      for (Index n = 0; n < problem.nodes; ++n) {
        const CoupledNode& node = problem.node[n];
        for (Index r = 0; r < rows; ++r) {
          const double* from = vector[begin + r];
          over_stack(Team{}, problem, node, [&](Index entry, const Piece& piece) FEWBITS_FLAT {
            store(stacks + r * pitch + entry, load<Simd>(from + piece.variable()));
          });
        }
        multiply_rows(node, problem.node[(n + 1) % problem.nodes], rows, stacks, results + node.stack, result_pitch);
      }
      for (Index r = 0; r < rows; ++r) phase(Team{}, args, begin + r, results + r * result_pitch);
    }
  }

  void inner_steps(Index epoch) const {
    if (args.noisy || args.grouped) return take_steps<AnyStep>(epoch);
    args.measures(epoch) ? take_steps<PlainStep<true>>(epoch) : take_steps<PlainStep<false>>(epoch);
  }

 private:
  static constexpr Index kShortStack = 24;  // up to which H_l is no larger than the state that a step reads

  const Instance& instance() const { return args.instance(first); }
  const double* hessian(const CoupledNode& node) const { return instance().problem.hessian + node.hessian; }
  Upcoming all_of_hessian(const CoupledNode& node) const { return {hessian(node), 8 * node.pitch() * node.stack_size}; }

  template <class Step>
  void take_steps(Index epoch) const {
    const CoupledView& problem = instance().problem;
    const Index trials = last - first;
    const Picks picks(args, first, epoch, args.queues[worker] + 2 * (problem.nodes + trials));
    const bool long_stacks = problem.stacked > kShortStack * problem.nodes;
    if ((long_stacks && 4 * trials > problem.nodes) || (kGoesAbreast<Step> && trials >= kWidth * problem.nodes))
      return serve_queues<Step>(epoch, picks);
    for (Index trial = first; trial < last; ++trial) step_alone<Step>(trial, epoch, picks);
  }

  /// Where queues would stay short or save little, a trial takes all its steps while its state is in the cache.
  template <class Step>
  void step_alone(Index trial, Index epoch, const Picks& picks) const {
    const Instance& in = instance();
    const bool measured = args.measures(epoch), gamma = args.measures_gamma(epoch);
    const CoupledNode *next = &in.problem.node[picks(trial, 0)], *after = &in.problem.node[picks(trial, 1)];
    double* buffers = args.buffers[worker];
    for (Index t = 0; t < args.inner; ++t) {
      const CoupledNode& node = *next;
      next = after;
      after = &in.problem.node[picks(trial, t + 2)];
      Trickle next_hessian(hessian(*next), next->pitch() * next->stack_size);
      const Turn turn{args, in, node, epoch, measured, 1, &trial, &t, buffers, keys, &next_hessian};
      const Step step(turn, 0);
      prefetch(after, sizeof *after);
      step.send();
      prefetch<128>(in.problem.member + after->first_member);
      if (!args.noisy) fetch_blocks(trial, t + 1, *next, gamma);
      fetch_reply(trial, *next);
      fetch_stack(in.problem.linear, *next);
      if (node.stack_size > kShortStack) {
        multiply_rows(node, *next, gamma ? 2 : 1, turn.buffer(kSent), turn.buffer(kGradient), args.buffer_pitch());
      } else {
        multiply_short(node, turn.buffer(kSent), turn.buffer(kGradient));
        if (gamma) multiply_short(node, turn.buffer(kMoved), turn.buffer(kExactChange));
      }
      step.reply();
    }
  }

  FEWBITS_HD void multiply_short(const CoupledNode& node, const double* from, double* to) const {
    const double* rows = hessian(node);
    const Index size = node.stack_size, pitch = node.pitch();
    in_packs<Simd, 2>(ceil_div(size, kWidth), [&]<class P>(Index i) FEWBITS_FLAT {
      P sum(0.0);
      for (Index k = 0; k < size; ++k) sum = fma(P(from[k]), load<P>(rows + k * pitch + i * kWidth), sum);
      store(to + i * kWidth, sum);
    });
  }

  /// A short stack takes no loop, whose end a processor could not predict.
  static FEWBITS_HD void fetch_stack(const double* stacked, const CoupledNode& node) {
    prefetch<128>(stacked + node.stack);
    prefetch(stacked + node.stack + 16, 8 * (node.pitch() - 16));
  }

  /// What step t will read of each member of its node.
  FEWBITS_HD void fetch_blocks(Index trial, Index t, const CoupledNode& node, bool gamma) const {
    const Instance& in = instance();
    const CoupledMember* member = in.problem.member + node.first_member;
    for (const CoupledMember* end = member + node.members; member < end; ++member) {
      fetch_block(args.blocks[trial], *member);
      prefetch(in.skips + (t - args.current[trial][member->node]), 1);
      if (!gamma) continue;
      prefetch<128>(args.snapshot[trial] + member->block);
      prefetch<128>(args.error[trial] + member->block);
    }
  }

  FEWBITS_HD void fetch_reply(Index trial, const CoupledNode& node) const {
    fetch_stack(args.sent_gradient[trial], node);
    prefetch(args.ledger[trial], 1);
  }

  template <class Step>
  void serve_queues(Index epoch, const Picks& picks) const {
    const Instance& in = instance();
    Queues queues(args.queues[worker], in.problem.nodes, last - first);
    for (Index i = 0; i < last - first; ++i) queues.join(picks(first + i, 0), i, 0);
    const bool measured = args.measures(epoch);
    while (!queues.empty()) {
      const Index n = queues.front();
      Index served[Args::kChunk], trial[Args::kChunk], t[Args::kChunk];
      const Index taken = queues.take(served, Args::kChunk);
      const Index count =
          kGoesAbreast<Step> && goes_abreast(in.problem.node[n], taken) ? taken / kWidth * kWidth : taken;
      queues.put_back(n, served, taken, count);
      for (Index r = 0; r < count; ++r) {
        trial[r] = first + served[r];
        t[r] = queues.step(served[r]);
      }
      const CoupledNode& next = in.problem.node[queues.empty() ? n : queues.front()];
      serve<Step>({args, in, in.problem.node[n], epoch, measured, count, trial, t, args.buffers[worker], keys}, next);
      for (Index r = 0; r < count; ++r) {
        if (t[r] + 1 < args.inner) queues.join(picks(trial[r], t[r] + 1), served[r], t[r] + 1);
      }
    }
  }

  template <class Step>
  void serve(const Turn& turn, const CoupledNode& next) const {
    if constexpr (kGoesAbreast<Step>) {
      if (goes_abreast(turn.node, turn.count))
        return serve_abreast<StepsAbreast<std::is_same_v<Step, PlainStep<true>>>>(turn, next);
    }
    for (Index r = 0; r < turn.count; ++r) {
      fetch_current(turn.upcoming(r + 1));
      Step(turn, r).send();
    }
    fetch_reply(turn.trial[0], turn.node);
    multiply_rows(turn.node, next, turn.product_vectors(), turn.buffer(kSent), turn.buffer(kGradient),
                  args.buffer_pitch());
    for (Index r = 0; r < turn.count; ++r) {
      prefetch(args.ledger[turn.upcoming(r)], 1);
      Step(turn, r).reply();
    }
  }

  template <class Steps>
  void serve_abreast(const Turn& turn, const CoupledNode& next) const {
    const Index size = turn.node.stack_size, columns = turn.product_vectors();
    for (Index r = 0; r < turn.count; ++r) fetch_current(turn.trial[r]);
    for (Index r = 0; r < turn.count; r += kWidth) Steps(turn, r).send();
    multiply({size, columns, size, hessian(turn.node), turn.node.pitch(), 1, turn.buffer(kSent), columns,
              turn.buffer(kGradient), columns, false},
             all_of_hessian(next));
    for (Index r = 0; r < turn.count; r += kWidth) Steps(turn, r).reply();
  }

  FEWBITS_HD void fetch_current(Index trial) const { prefetch(args.current[trial], lesser(192, 4 * args.shape.nodes)); }
};

}  // namespace
}  // namespace svrg_step

void advance_svrg(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const svrg::Args*>(erased);
  const Index count = args.batch.count, groups = args.batch.resampled ? count : lesser(count, threads);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
  for (Index g = 0; g < groups; ++g) {
    svrg_step::drive(svrg_step::GroupRunner{args, count * g / groups, count * (g + 1) / groups, omp_get_thread_num()},
                     args, from, to);
  }
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
