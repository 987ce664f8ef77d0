// The CPU schedule of dithered Prox-SVRG. Each trial picks its own nodes, so trials run out of step: they wait in a
// queue at the node that they picked, and a queue is served with one small matrix product, which reads H_l once.
#include <omp.h>

#include "cpu/team.hpp"
#include "svrg/epoch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {
namespace {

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

 private:
  Index wrap(Index i) const { return i >= nodes_ ? i - nodes_ : i; }

  std::int32_t *head_, *waiting_, *next_, *step_;
  Index nodes_, first_ = 0, count_ = 0;
};

/// Trials [first, last) of one instance, on one thread.
struct GroupRunner {
  const Args& args;
  Index first, last, worker;

  template <class Phase>
  void operator()(const Phase& phase) const {
    for (Index trial = first; trial < last; ++trial) phase(Team{}, args, trial);
  }

  /// Row r of `to` is H times row r of `from`. Meanwhile the matrix of `next` is fetched.
  void multiply_rows(const CoupledNode& node, const CoupledNode& next, Index rows, const double* from, double* to,
                     Index to_pitch) const {
    const double* hessians = args.instance(first).problem.hessian;
    multiply({rows, node.pitch(), node.stack_size, from, args.buffer_pitch(), 1, hessians + node.hessian, node.pitch(),
              to, to_pitch, false},
             {hessians + next.hessian, 8 * next.pitch() * next.stack_size});
  }

  template <class Phase>
  void products(const Array& vector, const Phase& phase) const {
    const CoupledView& problem = args.instance(first).problem;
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
    const Instance& in = args.instance(first);
    const Index pitch = args.buffer_pitch();
    double* buffers = args.buffers[worker];
    Queues queues(args.queues[worker], in.problem.nodes, last - first);
    for (Index i = 0; i < last - first; ++i) queues.join(picked_node(args, first + i, epoch, 0), i, 0);
    const bool measured = args.measures(epoch), gamma = args.measures_gamma(epoch);
    while (!queues.empty()) {
      const CoupledNode& node = in.problem.node[queues.front()];
      Index served[Args::kChunk];
      const Index rows = queues.take(served, Args::kChunk);
      // Buffer b of row r is row b * rows + r, so kSent and kMoved are the rows of one product.
      const auto step = [&](Index r) {
        return InnerStep{
            args,         in,      first + served[r], epoch, queues.step(served[r]), node, buffers + r * pitch,
            rows * pitch, measured};
      };
      for (Index r = 0; r < rows; ++r) {
        const Index upcoming = first + served[lesser(r + 1, rows - 1)];
        prefetch(args.current[upcoming], lesser(192, 4 * args.shape.nodes));
        step(r).send(Team{}, upcoming);
      }
      const auto fetch_reply = [&](Index r) {
        prefetch(args.sent_gradient[first + served[r]] + node.stack, 8 * node.pitch());
        prefetch(args.ledger[first + served[r]], 1);
      };
      fetch_reply(0);
      const CoupledNode& next = queues.empty() ? node : in.problem.node[queues.front()];
      multiply_rows(node, next, gamma ? 2 * rows : rows, buffers, buffers + kGradient * rows * pitch, pitch);
      for (Index r = 0; r < rows; ++r) {
        if (r + 1 < rows) fetch_reply(r + 1);
        step(r).reply(Team{});
        const Index t = queues.step(served[r]) + 1;
        if (t < args.inner) queues.join(picked_node(args, first + served[r], epoch, t), served[r], t);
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
