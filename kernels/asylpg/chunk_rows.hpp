// How a CPU brings the rows of a chunk from main memory, where each drawn row lies on other pages than the last.
#pragma once

#include "asylpg/sparse_rows.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

constexpr Index kRowsAhead = 5;  // by which prefetching leads the work on rows

/// `pass.row` for the rows of a chunk, a register of draws at a time.
inline void find_rows(const Args& args, Index trial, const Pass& pass, Index first, Index count, double* numbers) {
  if (pass.job != Job::kChange || args.settings.full_batch)
    return Team::entries(
        count, [&](Index i) { store(numbers + i, Lanes<Simd>::iota() + Simd(static_cast<double>(first + i))); });
  const Bits<Simd> number(args.batch.trial(trial));
  Team::entries(count, [&](Index i) {
    const auto drawn = words({args.batch.seed, kBatchRows, pass.tick}, number, Lanes<Simd>::sequence(first + i, 1));
    to_indices<Simd>(drawn, args.model.rows, numbers + i);
  });
}

/// The rows of a chunk. The last is repeated `kRowsAhead` times.
class ChunkRows {
 public:
  /// Those from the pass's row `first` on, whose numbers go to the trial's RowChunk. Loops that do nothing else have
  /// many searches of the page tables under way at once.
  void look_up(const Args& args, Index trial, const Pass& pass, Index first) {
    const Rows table = pass.rows(args, trial);
    double* numbers = RowChunk(args, trial, 0).number;
    const Index count = count_ = lesser(args.chunk, pass.count(args) - first);
    find_rows(args, trial, pass, first, count, numbers);
    for (Index i = 0; i < count; ++i) rows_[i] = SparseRow::of(table, static_cast<Index>(numbers[i]));
    for (Index i = count; i < count + kRowsAhead; ++i) rows_[i] = rows_[count - 1];
    for (Index i = 0; i < count; ++i) rows_[i].fetch<Cache::kSecond>(0);
  }

  Index count() const { return count_; }
  const SparseRow& operator[](Index i) const { return rows_[i]; }

 private:
  static_assert(Args::kNetworkChunk <= Args::kLinearChunk);
  SparseRow rows_[Args::kLinearChunk + kRowsAhead];
  Index count_ = 0;
};

/// A Team that asks for a little more of some rows with each quad of a sum.
struct FetchingTeam : Team {
  const ChunkRows& rows;

  template <int sums, class F>
  FEWBITS_HD auto reduce(Index count, F body) const {
    const SparseRow *row = &rows[0], *last = &rows[rows.count() - 1];
    Index entry = 0;
    return Team::reduce<sums>(count, [&](Index q, auto& part) FEWBITS_FLAT {
      row->fetch<Cache::kSecond>(lesser(entry, row->size));
      const bool moves_on = entry >= row->size && row < last;
      entry = moves_on ? 0 : entry + 8;
      row += moves_on ? 1 : 0;
      body(q, part);
    });
  }
};

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
