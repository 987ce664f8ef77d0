// The phases of one iteration of the distributed subgradient methods, each for the trials in the lanes.
#pragma once

#include "dsg/args.hpp"
#include "math/philox.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

using namespace dsg;

/// What all trials share at step k.
struct Clock {
  Index k;
  double factor;           // alpha(k) / step_size
  double mix;              // beta(k)
  double weight;           // of x(k) in the average
  int bits;                // b(k)
  double top, per_levels;  // (2^b - 1)/2 and 1/(2^b - 1)
};

inline Clock clock_at(const Args& args, Index k) {
  const auto count = static_cast<double>(k + 1);
  const double factor = power(count, -args.decay);
  int bits = args.bits;
  if (args.variant == Variant::kVarying && bits != kExact) {
    bits = static_cast<int>(min(52, bits + ceil(args.decay * log(count) / log(2.0) - 1e-9)));
  }
  const double mix = args.variant == Variant::kRandom ? args.mix_size * power(count, -args.mix_decay) : 1;
  const double levels = max(1, two_to(bits) - 1);
  return {k, factor, mix, args.average == Average::kWeighted ? factor : 1, bits, levels / 2, 1 / levels};
}

/// Clips x_i(k), adds it to the average, and forms q_i(k). `window` is the length of dsg-adaptive's.
template <class At>
FEWBITS_HD void publish(const Args& args, const At& at, Index node, const Clock& clock, double window) {
  using T = typename At::Real;
  const Index first = node * args.pitch, features = args.features;
  const auto x = at(args.x) + first, sum = at(args.weighted_sum) + first;
  const auto sent = at(args.sent[clock.k % 2]) + first, before = at(args.sent[1 - clock.k % 2]) + first;
  const T lower(args.lower), upper(args.upper), weight(clock.weight);
  const bool adaptive = args.variant == Variant::kAdaptive, averaged = args.average != Average::kLast;
  const double cell = (adaptive ? window : args.upper - args.lower) * clock.per_levels, top = clock.top;
  const double per_cell = cell >= kSmallestScale ? 1 / cell : 0;
  T squared(0.0), overflows(0.0);
  const auto send = [&](Index j, auto quantize) FEWBITS_FLAT {
    const T value = clamp(x[j], lower, upper), q = quantize(value);
    x.set(j, value);
    sent.set(j, q);
    if (averaged) sum.set(j, fma(weight, value, sum[j]));
    squared = fma(value - q, value - q, squared);
  };
  if (clock.bits == kExact || (adaptive && clock.k == 0)) {
    for (Index j = 0; j < features; ++j) send(j, [](T value) { return value; });
  } else if (args.variant == Variant::kRandom) {
    const Index block = args.instance(at.tile).problem.name[node] * ceil_div(features, 4);
    auto draws = DrawRun<T>::of_trials({args.batch.seed, kRounding, clock.k}, at.trials(args.batch),
                                       block + ceil_div(features, 4));
    for (Index j = 0; j < features; j += 4) {
      const Four<T> u = draws(block + j / 4);
      FEWBITS_UNROLL
      for (int word = 0; word < 4; ++word) {
        if (j + word >= features) break;
        send(j + word, [&](T value) FEWBITS_FLAT {
          T fraction(0.0);
          return fma(min(T(2 * top), round_randomly((value - lower) * T(per_cell), u.at[word], fraction)), T(cell),
                     lower);
        });
      }
    }
  } else {
    const auto to_nearest = [&](Index j, T centre) FEWBITS_FLAT {
      send(j, [&](T value) FEWBITS_FLAT { return nearest(value, centre, cell, per_cell, top, overflows); });
    };
    for (Index j = 0; j < features && adaptive; ++j) to_nearest(j, before[j]);
    for (Index j = 0; j < features && !adaptive; ++j) to_nearest(j, T((args.lower + args.upper) / 2));
  }
  const auto parts = at(args.parts) + node * kParts;
  parts.set(kError, squared);
  parts.set(kOverflowCount, overflows);
}

template <class T>
FEWBITS_HD T squared_distance(Column<T> a, Column<T> b, Index size) {
  T sum(0.0);
  for (Index j = 0; j < size; ++j) sum = fma(a[j] - b[j], a[j] - b[j], sum);
  return sum;
}

template <class T>
FEWBITS_HD T score(const Rows& rows, Index row, Column<T> x) {
  T sum(0.0);
  for (Index e = rows.start[row], end = rows.start[row + 1]; e < end; ++e)
    sum = fma(T(rows.value[e]), x[rows.column[e]], sum);
  return sum;
}

struct Start {
  Clock clock;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index node) const {
    using T = typename At::Real;
    const auto x = at(args.x) + node * args.pitch;
    for (Index j = 0; j < args.features; ++j) {
      const T u = uniforms<T>({args.batch.seed, kStart, 0}, at.trials(args.batch), Bits<T>(j)).at[0];
      x.set(j, args.random_start ? fma(u, T(args.upper - args.lower), T(args.lower)) : T(args.start));
    }
    publish(args, at, node, clock, 0);
  }
};

/// x = keep x - drop q + mix sum_j W_ij q_j - ridge x, for a pair of nodes and several registers of their vectors.
template <class V>
struct Mixer {
  const double* sent;  // of node 0
  Index node_stride, stride;
  const std::int32_t* linked;
  const double* mixing;
  Index links;
  bool both;
  double keep, drop, mix, ridge;

  template <int count>
  FEWBITS_HD void apply(double* x, const double* own, Index offset, Index left) const {
    if constexpr (count > 1) {
      if (left < count) return apply<count - 1>(x, own, offset, left);
    }
    V sum[2][count];
    FEWBITS_UNROLL
    for (int i = 0; i < count; ++i) sum[0][i] = sum[1][i] = V(0.0);
    for (Index link = 0; link < links; ++link) {
      const double* from = sent + linked[link] * node_stride + offset;
      const V first(mixing[2 * link]), second(mixing[2 * link + 1]);
      FEWBITS_UNROLL
      for (int i = 0; i < count; ++i) {
        const V q = in_register(load<V>(from + i * stride));
        sum[0][i] = fma(first, q, sum[0][i]);
        sum[1][i] = fma(second, q, sum[1][i]);
      }
    }
    FEWBITS_UNROLL
    for (int which = 0; which < 2; ++which) {
      if (which == 1 && !both) break;
      FEWBITS_UNROLL
      for (int i = 0; i < count; ++i) {
        const Index at = which * node_stride + offset + i * stride;
        const V old = load<V>(x + at), kept = fma(V(keep), old, V(-drop) * load<V>(own + at));
        store(x + at, fma(V(-ridge), old, fma(V(mix), sum[which][i], kept)));
      }
    }
  }
};

/// From step k to step k + 1, for a pair of nodes.
struct Update {
  Clock now, next;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index pair) const {
    using T = typename At::Real;
    using Wide = typename At::Wide;
    const Instance& in = args.instance(at.tile);
    const Rows rows = in.problem.rows;
    const Index* first_row = in.problem.first_row;
    const Index first = 2 * pair, end = lesser(first + 2, args.nodes), pitch = args.pitch;
    const auto all = at(args.x), sent = at(args.sent[now.k % 2]), slopes = at(args.slopes);
    const double alpha = in.step_size * now.factor;
    for (Index node = first; node < end; ++node) {
      const auto x = all + node * pitch;
      at(args.parts).set(node * kParts + kDeviation, squared_distance(x, at(args.mean), args.features));
      for (Index r = first_row[node]; r < first_row[node + 1]; ++r) {
        slopes.set(r, T(-alpha * args.weight) * loss_slope(args.loss, score(rows, r, x), T(rows.target[r])));
      }
    }

    constexpr Index kAcross = Lanes<Wide>::count / Lanes<T>::count;  // features in a register
    constexpr int kMost = Lanes<Wide>::count == 8 ? 10 : 5;
    const bool random = args.variant == Variant::kRandom;
    const Index link = in.problem.first_link[pair];
    const Mixer<Wide> mixer{sent.data,
                            pitch * at.width,
                            kAcross * at.width,
                            in.problem.linked + link,
                            in.problem.mixing + 2 * link,
                            in.problem.first_link[pair + 1] - link,
                            end - first == 2,
                            random ? 1 - now.mix : 1,
                            random ? 0.0 : 1.0,
                            now.mix,
                            alpha * args.node_l2};
    for (Index i = 0, count = ceil_div(args.features, kAcross); i < count; i += kMost) {
      mixer.template apply<kMost>((all + first * pitch).data, (sent + first * pitch).data, i * mixer.stride, count - i);
    }

    for (Index node = first; node < end; ++node) {
      const auto x = all + node * pitch;
      for (Index r = first_row[node]; r < first_row[node + 1]; ++r) {
        const T slope = slopes[r];
        for (Index e = rows.start[r], last = rows.start[r + 1]; e < last; ++e) {
          x.set(rows.column[e], fma(slope, T(rows.value[e]), x[rows.column[e]]));
        }
      }
    }
    for (Index node = first; node < end; ++node) publish(args, at, node, next, in.gamma * alpha);
  }
};

/// Part 0 of a chunk adds up its nodes' parts; the others add up a few features of x each.
struct SumChunk {
  static constexpr Index kFeatures = 4;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index chunk, Index part) const {
    using T = typename At::Real;
    const Index first = chunk * Args::kChunk, end = lesser(first + Args::kChunk, args.nodes);
    const auto to = at(args.chunks) + chunk * (kParts + args.features);
    const Index feature = (part - 1) * kFeatures,
                count = part == 0 ? Index{kParts} : lesser(kFeatures, args.features - feature);
    const auto from = part == 0 ? at(args.parts) : at(args.x) + feature;
    const Index pitch = part == 0 ? Index{kParts} : args.pitch;
    static_assert(kFeatures == kParts);
    T sum[kFeatures] = {T(0.0), T(0.0), T(0.0), T(0.0)};
    for (Index node = first; node < end; ++node) {
      FEWBITS_UNROLL
      for (int i = 0; i < kFeatures; ++i) {
        if (part == 0 && i == kLargest) {
          sum[i] = max(from[node * pitch + kError], sum[i]);
        } else if (i < count) {
          sum[i] = sum[i] + from[node * pitch + i];
        }
      }
    }
    FEWBITS_UNROLL
    for (int i = 0; i < kFeatures; ++i) {
      if (i < count) to.set((part == 0 ? 0 : kParts + feature) + i, sum[i]);
    }
  }
};

template <class At>
FEWBITS_HD auto over_chunks(const Args& args, const At& at, Index part) {
  typename At::Real total(0.0);
  const auto chunks = at(args.chunks) + part;
  for (Index c = 0, count = args.chunk_count(); c < count; ++c) {
    const auto value = chunks[c * (kParts + args.features)];
    total = part == kLargest ? max(value, total) : total + value;
  }
  return total;
}

/// After x(k) and q(k) are formed: the mean of each feature and, as the last item, the running totals.
struct Tally {
  Clock before, now;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index item) const {
    using T = typename At::Real;
    if (item < args.features) {  // all nodes start alike, and Y(0) must be exactly 0
      at(args.mean).set(item, now.k == 0 ? at(args.x)[item]
                                         : over_chunks(args, at, kParts + item) / T(static_cast<double>(args.nodes)));
      return;
    }
    const Instance& in = args.instance(at.tile);
    const auto totals = at(args.totals);
    if (now.k > 0) {
      const T alpha(in.step_size * before.factor), sigma(in.problem.sigma);
      totals.add(kDeviationSum, alpha * sqrt(over_chunks(args, at, kDeviation)));
      totals.set(kErrorMemory, fma(sigma, totals[kErrorMemory], totals[kErrorNorm]));
      totals.set(kStepMemory, fma(sigma, totals[kStepMemory], alpha));
      totals.add(kBitTotal,
                 T(in.problem.links * static_cast<double>(args.features * (before.bits == kExact ? 64 : before.bits))));
    }
    totals.set(kErrorNorm, sqrt(over_chunks(args, at, kError)));
    totals.set(kLargestError, sqrt(over_chunks(args, at, kLargest)));
    totals.add(kOverflowTotal, over_chunks(args, at, kOverflowCount));
    totals.add(kWeightTotal, T(now.weight));
  }
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
