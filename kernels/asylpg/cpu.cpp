// The CPU schedule of AsyLPG and its relatives. A thread takes a trial through an epoch's updates, while its vectors
// are in the cache. A few trials of a linear model then share each pass over all rows, as the lanes of a register.
#include <omp.h>

#include "asylpg/chunk_rows.hpp"
#include "asylpg/drive.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {
namespace {

/// The share of nonzeros, in tenths, up to which skipping zeros pays. A zero saves only a layer's few registers.
constexpr Index sparse_tenths(Index hidden) { return lesser(6, ceil_div(hidden, kWidth) - 1); }

using Line = Pack<Simd, Args::kSharingTrials / kWidth, kWidth>;

class LoneRunner : public TrialRunner<Args> {
 public:
  LoneRunner(const Args& given, Index number) : TrialRunner<Args>{given, number} {}

  using TrialRunner<Args>::sweep;
  /// A linear model's first rows of the batch are on their way while the model is rounded.
  void sweep(const SendModel& phase) const {
    if (args.model.hidden > 0) return phase(Team{}, args, trial);
    rows_.look_up(args, trial, phase.batch_pass(args), 0);
    phase(FetchingTeam{{}, rows_}, args, trial);
  }

  using TrialRunner<Args>::split;
  /// A row is cleared and filled while it is in the first-level cache.
  void split(Index count, Index /*length*/, const LoadInputs& phase) const {
    constexpr Index kInputsAhead = 2;
    const Index features = args.model.features, hidden = args.model.hidden;
    const double* numbers = RowChunk(args, trial, 0).number;
    rows_.look_up(args, trial, phase.pass, phase.first);
    for (Index i = 0; i < count; ++i) {
      const auto row = static_cast<Index>(numbers[i]);
      if (phase.points() == 2) prefetch(args.snapshot_rows[trial] + row * hidden, sizeof(double) * hidden);
      write_dense(rows_[i], args.inputs[trial] + i * (features + 1), features, rows_[i + kInputsAhead]);
      phase.complete(Team{}, args, trial, i, row);
    }
  }

  /// A network's products with its inputs, whose zeros are skipped where there are enough.
  template <class Describe>
  void multiply(const Describe& describe) const {
    const Rows& rows = describe.pass.rows(args, trial);
    const bool sparse =
        10 * rows.start[rows.count] <= sparse_tenths(args.model.hidden) * rows.count * args.model.features;
    sparse ? multiply_sparse(describe(args, trial)) : kernels::multiply(describe(args, trial));
  }

  void linear_pass(const Pass& pass) const {
    const RowChunk chunk(args, trial, 0);
    double* gradient = pass.gradient[trial];
    for (Index first = 0; first < pass.count(args); first += args.chunk) {
      if (first > 0 || pass.job != Job::kChange) rows_.look_up(args, trial, pass, first);
      const Index count = rows_.count();
      score_rows(pass, chunk);
      pass.report(args, trial, first, weigh_rows(Team{}, args, trial, pass, chunk, first));
      if (first == 0 && pass.wants_gradient()) std::memset(gradient, 0, args.pitch * sizeof(double));
      for (Index i = 0; i < count && pass.wants_gradient(); ++i)
        add_row(rows_[i], chunk.slope[i], gradient, args.model.size, rows_[i + kRowsAhead]);
    }
  }

 private:
  /// The rows' targets and bases arrive while their scores are summed.
  void score_rows(const Pass& pass, const RowChunk chunk) const {
    const double *x = pass.point[trial], *targets = pass.rows(args, trial).target, *known = args.snapshot_rows[trial];
    const bool change = pass.job == Job::kChange;
    const Index count = rows_.count();
    for (Index i = 0; i < count; ++i) {
      const auto row = static_cast<Index>(chunk.number[i]);
      prefetch(targets + row, 1);
      if (change) prefetch(known + row, 1);
      chunk.slope[i] = sparse_dot<double>(rows_[i], x, rows_[i + kRowsAhead]);
    }
    for (Index i = 0; i < count; ++i) {
      const auto row = static_cast<Index>(chunk.number[i]);
      chunk.target[i] = targets[row];
      chunk.base[i] = change ? known[row] : 0;
    }
  }

  mutable ChunkRows rows_;
};

/// A pass over all rows for some trials of one instance, as the lanes of T. Entry j of lane l is at j * kLanes + l.
template <class T>
class SharedPass {
 public:
  SharedPass(const Args& args, Range trials, const Pass& pass, double* scratch)
      : args_(args),
        trials_(trials),
        pass_(pass),
        rows_(pass.rows(args, trials.first)),
        points_(scratch),
        gradients_(points_ + args.pitch * kLanes),
        slopes_(gradients_ + args.pitch * kLanes) {}

  void operator()() const {
    for (Index j = 0; j < args_.pitch; ++j) {
      store(gradients_ + j * kLanes, T(0.0));
      for (Index lane = 0; lane < trials_.size(); ++lane)
        points_[j * kLanes + lane] = pass_.point[trials_.first + lane][j];
    }
    for (Index first = 0; first < rows_.count; first += args_.chunk)
      take_chunk(first, lesser(args_.chunk, rows_.count - first));
    for (Index j = 0; j < args_.pitch && pass_.wants_gradient(); ++j) {
      for (Index lane = 0; lane < trials_.size(); ++lane)
        pass_.gradient[trials_.first + lane][j] = gradients_[j * kLanes + lane];
    }
  }

 private:
  static constexpr Index kLanes = Lanes<T>::count;

  SparseRow row(Index number) const { return SparseRow::of(rows_, lesser(number, rows_.count - 1)); }

  void take_chunk(Index first, Index count) const {
    for (Index i = 0; i < count; ++i)
      store(slopes_ + i * kLanes, sparse_dot<T>(row(first + i), points_, row(first + i + kRowsAhead)));
    for (Index trial = trials_.first; trial < trials_.end; ++trial) {
      if (!pass_(args_, trial)) continue;
      const RowChunk chunk(args_, trial, 0);
      double* lane = slopes_ + (trial - trials_.first);
      for (Index i = 0; i < count; ++i) {
        chunk.slope[i] = lane[i * kLanes];
        chunk.target[i] = rows_.target[first + i];
        chunk.base[i] = 0;
      }
      pass_.report(args_, trial, first, weigh_rows(Team{}, args_, trial, pass_, chunk, first));
      for (Index i = 0; i < count; ++i) lane[i * kLanes] = chunk.slope[i];
    }
    for (Index i = 0; i < count && pass_.wants_gradient(); ++i)
      add_sparse(row(first + i), load<T>(slopes_ + i * kLanes), {gradients_, kLanes}, row(first + i + kRowsAhead));
  }

  const Args& args_;
  Range trials_;
  const Pass& pass_;
  Rows rows_;
  double *points_, *gradients_, *slopes_;
};

/// A few trials on one thread.
struct GroupRunner {
  const Args& args;
  Range trials;
  int worker;

  template <class Use>
  void each(Use use) const {
    for (Index trial = trials.first; trial < trials.end; ++trial) use(LoneRunner(args, trial));
  }
  template <class Phase>
  void operator()(const Phase& phase) const {
    each([&](const LoneRunner& run) { run(phase); });
  }
  template <class Phase>
  void sweep(const Phase& phase) const {
    (*this)(phase);
  }
  void updates(const Moment& first, Index end) const {
    each([&](const LoneRunner& run) {
      for (Moment now = first; now.t < end; ++now.t) update(run, args, now);
    });
  }
  void full_pass(const Pass& pass) const {
    Index wanting = 0;
    each([&](const LoneRunner& run) { wanting += run.any(pass) ? 1 : 0; });
    if (wanting > 1) {
      double* scratch = args.shared_pass[worker];
      return trials.size() > kWidth ? SharedPass<Line>(args, trials, pass, scratch)()
                                    : SharedPass<Simd>(args, trials, pass, scratch)();
    }
    each([&](const LoneRunner& run) { run_pass(run, args, pass); });
  }
};

}  // namespace
}  // namespace asylpg_step

void advance_asylpg(const void* erased, Index from, Index to, int threads) {
  const auto& args = *static_cast<const asylpg::Args*>(erased);
  const Index count = args.batch.count;
  const Index groups = args.shared_pass.rows == 0
                           ? count
                           : lesser(count, round_up(ceil_div(count, asylpg::Args::kSharingTrials), threads));
#pragma omp parallel for num_threads(threads) schedule(dynamic)
  for (Index g = 0; g < groups; ++g) {
    const Range trials{count * g / groups, count * (g + 1) / groups};
    asylpg_step::drive(asylpg_step::GroupRunner{args, trials, omp_get_thread_num()}, args, from, to);
  }
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
