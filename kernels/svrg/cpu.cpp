// The CPU schedule of dithered Prox-SVRG. Each trial picks its own nodes, so trials run out of step: they wait in a
// queue at the node that they picked, and a queue is served with one small matrix product, which reads H_l once.
#include <omp.h>

#include "cpu/team.hpp"
#include "math/pack.hpp"
#include "svrg/drive.hpp"
#include "svrg/plain_steps.hpp"
#include "svrg/queues.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {
namespace {

/// `InnerStep` with the calls of `PlainStep`.
struct AnyStep {
  const InnerStep& step;

  void send(Index upcoming) const { step.send(Team{}, upcoming); }
  void reply(Index /*upcoming*/) const { step.reply(Team{}); }
};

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
             {hessian(next), 8 * next.pitch() * next.stack_size});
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

  template <class Step>
  void take_steps(Index epoch) const {
    const CoupledView& problem = instance().problem;
    const Index trials = last - first;
    const Picks picks(args, first, epoch, args.queues[worker] + 2 * (problem.nodes + trials));
    if (problem.stacked > kShortStack * problem.nodes && 4 * trials > problem.nodes)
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
      const InnerStep step{args,     in,      trial, epoch,        t, node, buffers, args.buffer_pitch(),
                           measured, buffers, &keys, &next_hessian};
      prefetch(after, sizeof *after);
      Step{step}.send(trial);
      prefetch<128>(in.problem.member + after->first_member);
      fetch_blocks(trial, t + 1, *next, gamma);
      fetch_reply(trial, *next);
      fetch_stack(in.problem.linear, *next);
      if (node.stack_size > kShortStack) {
        multiply_rows(node, *next, gamma ? 2 : 1, step.buffer(kSent), step.buffer(kGradient), args.buffer_pitch());
      } else {
        multiply_short(node, step.buffer(kSent), step.buffer(kGradient));
        if (gamma) multiply_short(node, step.buffer(kMoved), step.buffer(kExactChange));
      }
      Step{step}.reply(trial);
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
      prefetch(args.blocks[trial] + 8 * Index{member->line}, 4 * sizeof(double) * member->size);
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
    const Index pitch = args.buffer_pitch();
    double* buffers = args.buffers[worker];
    Queues queues(args.queues[worker], in.problem.nodes, last - first);
    for (Index i = 0; i < last - first; ++i) queues.join(picks(first + i, 0), i, 0);
    const bool measured = args.measures(epoch), gamma = args.measures_gamma(epoch);
    while (!queues.empty()) {
      const CoupledNode& node = in.problem.node[queues.front()];
      Index served[Args::kChunk];
      const Index rows = queues.take(served, Args::kChunk);
      // Buffer b of row r is row b * rows + r, so kSent and kMoved are the rows of one product.
      const auto step = [&](Index r) {
        return InnerStep{
            args,         in,       first + served[r], epoch, queues.step(served[r]), node, buffers + r * pitch,
            rows * pitch, measured, buffers,           &keys};
      };
      for (Index r = 0; r < rows; ++r) {
        const Index upcoming = first + served[lesser(r + 1, rows - 1)];
        prefetch(args.current[first + served[lesser(r + 2, rows - 1)]], lesser(192, 4 * args.shape.nodes));
        Step{step(r)}.send(upcoming);
      }
      fetch_reply(first + served[0], node);
      const CoupledNode& next = queues.empty() ? node : in.problem.node[queues.front()];
      multiply_rows(node, next, gamma ? 2 * rows : rows, buffers, buffers + kGradient * rows * pitch, pitch);
      for (Index r = 0; r < rows; ++r) {
        const Index upcoming = first + served[lesser(r + 1, rows - 1)];
        prefetch(args.ledger[upcoming], 1);
        Step{step(r)}.reply(upcoming);
        const Index t = queues.step(served[r]) + 1;
        if (t < args.inner) queues.join(picks(first + served[r], t), served[r], t);
      }
    }
  }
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
