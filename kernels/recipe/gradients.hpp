// The instructions that read a node's rows.
#pragma once

#include "recipe/frame.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

template <class V>
FEWBITS_HD V sparse_score(const Rows& rows, Index row, Column<V> v) {
  struct Entry {
    double value;
    V x;
  };
  const double* value = rows.value + rows.start[row];
  const std::int32_t* column = rows.column + rows.start[row];
  V sum(0.0);
  in_batches<4>(
      rows.start[row + 1] - rows.start[row], [&](Index e) FEWBITS_FLAT { return Entry{value[e], v[column[e]]}; },
      [&](Entry entry) FEWBITS_FLAT { add_product(sum, V(entry.value), entry.x); });
  return sum;
}

template <class V>
FEWBITS_HD void add_sparse_row(const Rows& rows, Index row, V factor, Column<V> out) {
  const double* value = rows.value;
  const std::int32_t* column = rows.column;
  for (Index e = rows.start[row], end = rows.start[row + 1]; e < end; ++e)
    out.set(column[e], fma(factor, V(value[e]), out[column[e]]));
}

template <class F, class T>
FEWBITS_HD T score_of(const F& frame, Index row, Column<T> v) {
  if (frame.in.dense != nullptr) {
    const double* entries = frame.in.dense + row * frame.args.pitch;
    return frame.sum([&](T sum, int j) FEWBITS_FLAT { return fma(F::row_of(entries, j), v[j], sum); });
  }
  if constexpr (F::kAcross) return T(sparse_score(frame.in.rows, row, F::of_trial(v, 0)));
  return sparse_score(frame.in.rows, row, v);
}

/// out = scale * base + the terms of some rows, whose slopes are computed side by side.
template <int together, class F, class T>
FEWBITS_HD void add_rows(const F& frame, Index first, Column<T> v, Column<T> out, Column<T> base, double scale) {
  using P = Pack<T, together, 1>;
  const Args& args = frame.args;
  const Instance& in = frame.in;
  const P scores = P::of([&](int i) FEWBITS_FLAT { return score_of(frame, first + i, v); });
  const P slopes = loss_slope(args.loss, scores, P::spread(in.rows.target + first)) * P(args.weight);
  if (in.dense != nullptr) {
    const double* rows = in.dense + first * args.pitch;
    const Index pitch = args.pitch;
    set_rows<F::kLanes == 1 ? 4 : 2>(out, args.length, [&](int j) FEWBITS_FLAT {
      T sum = T(scale) * base[j];
      unrolled<together>([&](int i) FEWBITS_FLAT { sum = fma(slopes.at[i], F::row_of(rows + i * pitch, j), sum); });
      return sum;
    });
    return;
  }
  unrolled<together>([&](int i) FEWBITS_FLAT {
    if constexpr (F::kAcross) {
      add_sparse_row(in.rows, first + i, first_lane(slopes.at[i]), F::of_trial(out, 0));
    } else {
      add_sparse_row(in.rows, first + i, slopes.at[i], out);
    }
  });
}

template <class F, class T>
FEWBITS_HD void set_ridge_term(const F& frame, Column<T> v, Column<T> out) {
  const T l2(frame.args.l2);
  set_rows<4>(out, frame.args.length, [&](int j) FEWBITS_FLAT { return l2 * v[j]; });
}

/// l2 v + n w sum_r loss'(a_r'v, y_r) a_r.
template <class F, class T>
FEWBITS_HD void gradient(const F& frame, Index node, Column<T> v, Column<T> out) {
  const Index first = frame.in.first_row[node], end = frame.in.first_row[node + 1];
  if (frame.in.dense == nullptr || first == end) set_ridge_term(frame, v, out);
  const auto add = [&]<int together>(Index row) FEWBITS_FLAT {  // dense rows bring the ridge term with them
    add_rows<together>(frame, row, v, out, row == first ? v : out, row == first ? frame.args.l2 : 1);
  };
  Index row = first;
  if constexpr (F::kLanes > 1) {
    for (; row + 4 <= end; row += 4) add.template operator()<4>(row);
  }
  for (; row < end; ++row) add.template operator()<1>(row);
}

/// The same from `batch` rows, which differ from trial to trial.
template <class F, class T>
FEWBITS_HD void sampled_gradient(const F& frame, Index node, Column<T> v, Column<T> batch, Column<T> out) {
  const Args& args = frame.args;
  const Rows& rows = frame.in.rows;
  const Index first = frame.in.first_row[node], held = frame.in.first_row[node + 1] - first;
  set_ridge_term(frame, v, out);
  for (int lane = 0; lane < F::kTrials && held > 0; ++lane) {
    const double size = batch.data[lane], weight = args.weight * static_cast<double>(held) / size;
    const auto count = static_cast<Index>(size);
    Four<std::uint64_t> picks{};
    for (Index i = 0; i < count; ++i) {
      if (i % 2 == 0)
        picks = words<std::uint64_t>(stream_of_rows(args.batch.seed, frame.tick, count, i / 2), frame.trial(lane),
                                     frame.in.name[node]);
      const Index row =
          first + (i % 2 == 0 ? to_index(picks.at[0], picks.at[1], held) : to_index(picks.at[2], picks.at[3], held));
      const double slope = loss_slope(args.loss, sparse_score(rows, row, F::of_trial(v, lane)), rows.target[row]);
      add_sparse_row(rows, row, weight * slope, F::of_trial(out, lane));
    }
  }
}

/// The sum over some rows of loss(x* + e) - loss(x*).
template <class F, class T>
FEWBITS_HD T excess_of(const F& frame, Range rows, Column<T> e) {
  const Loss loss = frame.args.loss;
  T sum(0.0);
  for (Index row = rows.first; row < rows.end; ++row) {
    const T moved = score_of(frame, row, e), optimal(frame.in.optimal_scores[row]), y(frame.in.rows.target[row]);
    if (loss == Loss::kQuadratic) {
      sum = fma(moved, fma(T(2.0), optimal - y, moved), sum);
    } else {
      sum = sum + (loss_value(loss, optimal + moved, y) - T(frame.in.optimal_losses[row]));
    }
  }
  return sum;
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
