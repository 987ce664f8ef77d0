// The CPU's step of a chunk of nodes, once the Mixer has summed what they hear.
#pragma once

#include "dsg/mixer.hpp"
#include "dsg/tally.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

/// How many nodes ahead of its work a Stepper prefetches.
struct Leads {
  Index state, message;  // 0 where the cache holds them anyway
};

/// Takes a chunk from step k to step k + 1, and adds up its nodes as `SumChunk` would. T has the lanes of a tile's
/// trials; a lone trial's features share registers. It copies its constants, since a compiler must assume that any SIMD
/// store changes the originals.
template <class T>
class Stepper {
 public:
  FEWBITS_HD Stepper(const Args& args, const At<T>& at, const Clock& now, const Clock& next, Leads leads)
      : args_(args),
        at_(at),
        next_(next),
        rows_(args.instance(at.tile).problem.rows),
        first_row_(args.instance(at.tile).problem.first_row),
        features_(args.features),
        node_stride_(args.pitch * kLanes),
        leads_(leads),
        alpha_(args.instance(at.tile).step_size * now.factor),
        window_(args.instance(at.tile).gamma * alpha_),
        blend_(Blend::at(args, now, alpha_)),
        sender_(args, next, window_),
        x_(at(args.x).data),
        sum_(at(args.weighted_sum).data),
        sent_(at(args.sent[now.k % 2]).data),
        heard_(at(args.sent[next.k % 2]).data),
        mean_(at(args.mean).data),
        slopes_(at(args.slopes)) {}

  FEWBITS_HD void operator()(Index chunk) const {
    const Range nodes = args_.nodes_of(chunk);
    if (sender_.random) return step_at_random(chunk, nodes);
    if constexpr (kAcross > 1) {
      if (is_simple(nodes)) return step_chunk<true>(chunk, nodes);
    }
    step_chunk<false>(chunk, nodes);
  }

  /// The papers' setting: one dense row to a node, no ridge, and dsg-adaptive with an average.
  FEWBITS_HD bool is_simple(Range nodes) const {
    const Index row = first_row_[nodes.first], rows = first_row_[nodes.end] - row;  // every node has some
    const bool one_dense_row = rows == nodes.size() && rows_.start[row + rows] - rows_.start[row] == rows * features_;
    return one_dense_row && args_.node_l2 == 0 && sender_.adaptive && sender_.averaged && !sender_.exact;
  }

 protected:
  static constexpr Index kLanes = Lanes<T>::count;
  static constexpr Index kAcross = kWidth / kLanes;  // features in a register
  static constexpr int kPack = kWidth == 8 ? 5 : 2;

  FEWBITS_HD Column<T> column(double* array, Index node) const { return {array + node * node_stride_, kLanes}; }
  FEWBITS_HD Range rows_of(Index node) const { return {first_row_[node], first_row_[node + 1]}; }

  FEWBITS_HD T distance(Column<T> a, const double* b) const {
    T sum(0.0);
    in_packs<T, kPack>(features_, [&]<class P>(Index j) FEWBITS_FLAT {
      add_square(sum, load<P>((a + j).data) - load<P>(b + j * kLanes));
    });
    return sum;
  }

  FEWBITS_HD void find_slopes(Range nodes) const {
    for (Index node = nodes.first; node < nodes.end; ++node) {
      for (Index r = first_row_[node], end = first_row_[node + 1]; r < end; ++r)
        slopes_.set(r, row_factor(args_, rows_, r, score(rows_, r, column(x_, node)), alpha_));
    }
  }

  /// The same for one dense row to a node. A score is a long chain of sums, so several nodes go side by side.
  FEWBITS_HD void find_dense_slopes(Range nodes) const {
    in_packs<T, 4>(nodes.size(), [&]<class P>(Index n) FEWBITS_FLAT {
      const Index row = first_row_[nodes.first] + n;
      const double* value = rows_.value + rows_.start[row];
      const Column<T> x = column(x_, nodes.first + n);
      P sum(0.0);
      for (Index j = 0; j < features_; ++j) {
        sum = fma(P::of([&](int i) FEWBITS_FLAT { return T(value[i * features_ + j]); }),
                  P::of([&](int i) FEWBITS_FLAT { return load<T>((x + j).data + i * node_stride_); }), sum);
      }
      const P target = P::spread(rows_.target + row);
      store((slopes_ + row).data, P(-alpha_ * args_.weight) * loss_slope(args_.loss, sum, target));
    });
  }

  /// body<P>(at, j) for the packs of a node's vector. Each starts at feature j, and at place `at` of the arrays.
  template <class Body>
  FEWBITS_HD void over_vector(Index node, Body body) const {
    in_packs<Simd, kPack>(ceil_div(features_, kAcross), [&]<class P>(Index i) FEWBITS_FLAT {
      body.template operator()<P>(node * node_stride_ + i * kWidth, i * kAcross);
    });
  }

  /// Each of a step's two passes fetches two of the four arrays, which keeps memory busy throughout.
  template <int bytes>
  FEWBITS_HD void fetch_first_two(Index at) const {
    prefetch<bytes>(x_ + at + leads_.state * node_stride_);
    prefetch<bytes>(sent_ + at + leads_.message * node_stride_);
  }
  template <int bytes>
  FEWBITS_HD void fetch_last_two(Index at) const {
    prefetch<bytes>(sum_ + at + leads_.state * node_stride_);
    prefetch<bytes>(heard_ + at + leads_.state * node_stride_);
  }

  /// Returns x_i(k) at a place, and adds its share of |x_i - xbar|^2 if lanes are trials.
  template <class P>
  FEWBITS_HD P read(Index at, Index j, Simd& deviation) const {
    if (leads_.state > 0) fetch_first_two<sizeof(P)>(at);
    const P x = load<P>(x_ + at);
    if constexpr (kAcross == 1) add_square(deviation, x - load<P>(mean_ + j * kLanes));
    return x;
  }

  /// x_i = the blend, less a subgradient step; not yet clipped.
  FEWBITS_HD void move(Index node, Simd& deviation) const {
    over_vector(node, [&]<class P>(Index at, Index j) FEWBITS_FLAT {
      store(x_ + at, blend_(read<P>(at, j, deviation), load<P>(sent_ + at), load<P>(heard_ + at)));
    });
    add_rows(rows_, rows_of(node), slopes_, column(x_, node));
  }

  /// Moves and publishes each node. A lone trial whose nodes are `simple` takes a single pass.
  template <bool simple>
  FEWBITS_HD void step_chunk(Index chunk, Range nodes) const {
    const Column<T> sums = at_(args_.chunks) + chunk * (kParts + features_);
    for (Index j = 0; j < kParts + features_; ++j) sums.set(j, T(0.0));
    if (simple) find_dense_slopes(nodes);
    const Index first_row = first_row_[nodes.first];
    const double* row = rows_.value + rows_.start[first_row];
    Simd overflows(0.0);
    for (Index node = nodes.first; node < nodes.end; ++node, row += simple ? features_ : 0) {
      Simd deviation(0.0), error(0.0), farthest(0.0);
      if constexpr (kAcross > 1) sums.add(kDeviation, distance(column(x_, node), mean_));
      if (!simple) {
        find_slopes({node, node + 1});
        move(node, deviation);
      }
      const Simd slope(simple ? slopes_[first_row + node - nodes.first] : T(0.0));
      over_vector(node, [&]<class P>(Index at, Index j) FEWBITS_FLAT {
        if (leads_.state > 0) fetch_last_two<sizeof(P)>(at);
        const P before = simple ? load<P>(sent_ + at) : centre<P>(at, j);
        const P moved =
            simple ? fma(P(slope), load<P>(row + j), (read<P>(at, j, deviation) - before) + load<P>(heard_ + at))
                   : load<P>(x_ + at);
        const P x = without_padding(clamp(moved, P(sender_.lower), P(sender_.upper)), j);
        store(x_ + at, x);
        if (simple || sender_.averaged) store(sum_ + at, fma(P(sender_.weight), x, load<P>(sum_ + at)));
        add_to((sums + (kParts + j)).data, x, features_ - j);
        const P q = !simple && sender_.exact
                        ? x
                        : without_padding(nearest_if_inside(x, before, sender_.cell, sender_.per_cell, farthest), j);
        store(heard_ + at, q);
        if constexpr (kAcross == 1) add_square(error, x - q);
      });
      if (lanes_set(farthest > Simd(sender_.top + kTie)) != 0) error = send_again(node, overflows);
      if constexpr (kAcross == 1) {
        sums.add(kDeviation, deviation);
        add_error(sums, error);
      } else {
        add_error(sums, distance(column(x_, node), column(heard_, node).data));
      }
    }
    sums.set(kOverflowCount, per_trial(overflows));
  }

  /// Forms q_i(k + 1) with care, once a value has fallen outside its window. Returns |x_i - q_i|^2 if lanes are trials.
  FEWBITS_HD Simd send_again(Index node, Simd& overflows) const {
    Simd error(0.0);
    over_vector(node, [&]<class P>(Index at, Index j) FEWBITS_FLAT {
      const P x = load<P>(x_ + at);
      const P q = nearest(x, centre<P>(at, j), sender_.cell, sender_.per_cell, sender_.top, overflows);
      store(heard_ + at, without_padding(q, j));
      add_square(error, x - q);
    });
    return error;
  }

  /// Of the quantizer's window.
  template <class P>
  FEWBITS_HD P centre(Index at, Index j) const {
    return sender_.adaptive ? load<P>(sent_ + at) : without_padding(P(sender_.middle), j);
  }

  template <class P>
  FEWBITS_HD P without_padding(P values, Index j) const {
    return kAcross == 1 ? values : zero_past(values, j, features_);
  }

  static FEWBITS_HD void add_error(Column<T> sums, T error) {
    sums.add(kError, error);
    sums.set(kLargest, max(error, sums[kLargest]));
  }

  template <int n>
  static FEWBITS_HD void add_to(double* total, Pack<Simd, n, kWidth> x, Index features) {
    const auto sum = load<Pack<Simd, n, kWidth>>(total) + x;
    if (kAcross == 1) return store(total, sum);
    unrolled<n>([&](int i) FEWBITS_FLAT { store_first(total + i * kWidth, sum.at[i], features - i * kWidth); });
  }

  static FEWBITS_HD T per_trial(Simd counts) {
    if constexpr (kAcross == 1) {
      return counts;
    } else {
      double lanes[kWidth], total = 0;
      store(lanes, counts);
      for (const double lane : lanes) total += lane;
      return total;
    }
  }

  FEWBITS_HD void step_at_random(Index chunk, Range nodes) const {
    for (Index node = nodes.first; node < nodes.end; ++node) {
      at_(args_.parts).set(node * kParts + kDeviation, distance(column(x_, node), mean_));
      Simd unused(0.0);
      find_slopes({node, node + 1});
      move(node, unused);
      if (leads_.state > 0)
        over_vector(node, [&]<class P>(Index at, Index) FEWBITS_FLAT { fetch_last_two<sizeof(P)>(at); });
      publish(args_, at_, node, next_, window_);
    }
    for (Index item = 0; item < SumChunk<kParts>::items(kParts + features_); ++item)
      SumChunk<kParts>{}(args_, at_, chunk, item);
  }

  const Args& args_;
  At<T> at_;
  const Clock& next_;
  Rows rows_;
  const Index* first_row_;
  Index features_, node_stride_;
  Leads leads_;
  double alpha_, window_;
  Blend blend_;
  Sender<Simd> sender_;
  double *x_, *sum_, *sent_, *heard_, *mean_;  // `heard_` becomes q(k + 1)
  Column<T> slopes_;
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
