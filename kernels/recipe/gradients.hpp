// The instructions that read a node's rows.
#pragma once

#include <type_traits>

#include "recipe/frame.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

template <class V>
FEWBITS_HD V sparse_score(const Rows& rows, Index row, Column<V> v) {
  return row_score<4>(rows, row, rows.column + rows.start[row], v);
}

template <class V>
FEWBITS_HD void add_sparse_row(const Rows& rows, Index row, V factor, Column<V> out) {
  const double* value = rows.value;
  const std::int32_t* column = rows.column;
  for (Index e = rows.start[row], end = rows.start[row + 1]; e < end; ++e)
    out.set(column[e], fma(factor, V(value[e]), out[column[e]]));
}

template <class F, class T>
FEWBITS_HD T dense_score(const F& frame, const double* row, Column<T> v) {
  return frame.sum([&](T sum, Index j) FEWBITS_FLAT { return fma(F::row_of(row, j), v[j], sum); });
}

template <class F, class T>
FEWBITS_HD T score_of(const F& frame, Index row, Column<T> v) {
  if (frame.in.dense != nullptr) return dense_score(frame, frame.in.dense + row * frame.args.pitch, v);
  if constexpr (F::kAcross) return T(sparse_score(frame.in.rows, row, F::of_trial(v, 0)));
  return sparse_score(frame.in.rows, row, v);
}

/// Those of several rows, which share the loads of v. The order of each sum is that of `Frame::fold`.
template <class P, class F, class T>
FEWBITS_HD P dense_scores(const F& frame, const double* rows, Column<T> v) {
  const Index pitch = frame.args.pitch, entries = frame.args.features;
  if constexpr (F::kAcross || P::kSize == 1)
    return P::of([&](int i) FEWBITS_FLAT { return dense_score(frame, rows + i * pitch, v); });
  const auto added = [&](P sums, Index j) FEWBITS_FLAT {
    return fma(P::of([&](int i) FEWBITS_FLAT { return T(rows[i * pitch + j]); }), P(v[j]), sums);
  };
  const auto of_two_columns = [&](Index j) FEWBITS_FLAT {
    P low(0.0), high(0.0);
    for (; j + 4 < entries; j += 8) {
      low = added(low, j);
      high = added(high, j + 4);
    }
    return (j < entries ? added(low, j) : low) + high;
  };
  return (of_two_columns(0) + of_two_columns(2)) + (of_two_columns(1) + of_two_columns(3));
}

/// out = scale * base + the terms of some dense rows, whose slopes are computed side by side.
template <int together, class F, class T>
FEWBITS_HD void add_dense_rows(const F& frame, Index first, Column<T> v, Column<T> out, Column<T> base, double scale) {
  using P = Pack<T, together, 1>;
  const Args& args = frame.args;
  const Index pitch = args.pitch;
  const double* rows = frame.in.dense + first * pitch;
  if constexpr (F::kLanes > 1) prefetch(rows + kEntriesAhead, 8 * together * pitch);
  const P scores = dense_scores<P>(frame, rows, v);
  const P slopes = loss_slope(args.loss, scores, P::spread(frame.in.rows.target + first)) * P(args.weight);
  set_rows<F::kLanes == 1 ? 4 : 2>(out, args.length, [&](Index j) FEWBITS_FLAT {
    T sum = T(scale) * base[j];
    unrolled<together>([&](int i) FEWBITS_FLAT { sum = fma(slopes.at[i], F::row_of(rows + i * pitch, j), sum); });
    return sum;
  });
}

template <class V>
FEWBITS_HD double* entry_at(Column<V> vector, Index place) {
  constexpr Index kBytes = sizeof(double) / Entries::kQuarters;
  return reinterpret_cast<double*>(reinterpret_cast<char*>(vector.data) + place * vector.stride * kBytes);
}

/// Adds the terms of up to `most` bundles. Each part of the work is done for all, so that their waits overlap, and
/// `meanwhile` fills the wait for the slopes.
template <int most, class V, class Meanwhile>
FEWBITS_HD void add_bundles(const Args& args, const Entries* entries, const Bundle* bundles, int count, Column<V> v,
                            Column<V> out, Meanwhile meanwhile) {
  using P = Pack<V, 4, 1>;
  const auto each_entry = [&](int bundle, Column<V> vector, auto use) FEWBITS_FLAT {
    const Range range = bundles[bundle].entries;
    FEWBITS_ROLLED
    for (const Entries *at = entries + range.first, *end = entries + range.end; at < end; ++at) {
      const std::conditional_t<Lanes<V>::count == 1, Entries, const Entries&> read = *at;  // a GPU loads it at once
      unrolled<4>([&](int i) FEWBITS_FLAT { use(i, entry_at(vector, read.place[i]), V(read.value[i])); });
    }
  };
  P slopes[most];
  for (int b = 0; b < most && b < count; ++b) {
    P scores(0.0);
    each_entry(b, v,
               [&](int i, double* entry, V value) FEWBITS_FLAT { add_product(scores.at[i], value, load<V>(entry)); });
    slopes[b] = scores;
  }
  for (int b = 0; b < most && b < count; ++b)
    slopes[b] = quick_slope(args.loss, slopes[b], P::spread(bundles[b].target)) * P(args.weight);
  meanwhile();
  for (int b = 0; b < most && b < count; ++b) {
    const P slope = slopes[b];
    each_entry(b, out, [&](int i, double* entry, V value) FEWBITS_FLAT {
      store(entry, fma(slope.at[i], value, load<V>(entry)));
    });
  }
}

template <class F, class T>
FEWBITS_HD void set_ridge_term(const F& frame, Column<T> v, const Addend<T>& addend, Column<T> out) {
  const T l2(frame.args.l2);
  if (addend.is_given) {
    set_rows<4>(out, frame.args.length, [&](Index j) FEWBITS_FLAT { return fma(l2, v[j], addend[j]); });
  } else {
    set_rows<4>(out, frame.args.length, [&](Index j) FEWBITS_FLAT { return l2 * v[j]; });
  }
}

template <class F, class T>
FEWBITS_HD void sparse_gradient(const F& frame, Index node, Column<T> v, const Addend<T>& addend, Column<T> out) {
  constexpr int kMost = F::kLanes == 1 ? 1 : 4;
  const Instance& in = frame.in;
  const Index start = in.first_bundle[node], end = in.first_bundle[node + 1];
  Index first = start;
  do {
    const int count = static_cast<int>(lesser(kMost, end - first));
    const auto begin = [&]() FEWBITS_FLAT {
      if (first == start) set_ridge_term(frame, v, addend, out);
    };
    if constexpr (F::kAcross) {
      add_bundles<kMost>(frame.args, in.entries, in.bundles + first, count, F::of_trial(v, 0), F::of_trial(out, 0),
                         begin);
    } else {
      add_bundles<kMost>(frame.args, in.entries, in.bundles + first, count, v, out, begin);
    }
    first += kMost;
  } while (first < end);
}

/// l2 v + n w sum_r loss'(a_r'v, y_r) a_r.
template <class F, class T>
FEWBITS_HD void dense_gradient(const F& frame, Index node, Column<T> v, const Addend<T>& addend, Column<T> out) {
  const Index first = frame.in.first_row[node], end = frame.in.first_row[node + 1];
  const bool apart = first == end || addend.is_given;  // or else the first rows bring the ridge term with them
  if (apart) set_ridge_term(frame, v, addend, out);
  const auto add = [&]<int together>(Index row) FEWBITS_FLAT {
    const bool goes_on = apart || row > first;
    add_dense_rows<together>(frame, row, v, out, goes_on ? out : v, goes_on ? 1 : frame.args.l2);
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
  set_ridge_term(frame, v, Addend<T>{}, out);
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
