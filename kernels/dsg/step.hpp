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
  double factor;  // alpha(k) / step_size
  double mix;     // beta(k)
  double weight;  // of x(k) in the average
  int bits;       // b(k)
  bool recorded;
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
  const double weight = args.average == Average::kWeighted ? factor : 1;
  return {k, factor, mix, weight, bits, args.batch.schedule.records(k), levels / 2, 1 / levels};
}

/// How a node forms q_i(k) from x_i(k), entry by entry.
template <class T>
struct Sender {
  T lower, upper, weight, middle;
  double cell, per_cell, top;
  bool exact, random, adaptive, averaged;

  /// `window` is the length of dsg-adaptive's.
  FEWBITS_HD Sender(const Args& args, const Clock& clock, double window)
      : lower(args.lower),
        upper(args.upper),
        weight(clock.weight),
        middle((args.lower + args.upper) / 2),
        top(clock.top),
        random(args.variant == Variant::kRandom),
        adaptive(args.variant == Variant::kAdaptive),
        averaged(args.average != Average::kLast) {
    exact = clock.bits == kExact || (adaptive && clock.k == 0);
    cell = (adaptive ? window : args.upper - args.lower) * clock.per_levels;
    per_cell = cell >= kSmallestScale ? 1 / cell : 0;
  }

  FEWBITS_HD T at_random(T value, T u) const {
    T fraction(0.0);
    return fma(min(T(2 * top), round_randomly((value - lower) * T(per_cell), u, fraction)), T(cell), lower);
  }
  /// The centre is q_i(k - 1) for dsg-adaptive, and else `middle`.
  FEWBITS_HD T to_nearest(T value, T centre, T& overflows) const {
    return nearest(value, centre, cell, per_cell, top, overflows);
  }
};

/// A node's rounding takes one Philox block for each four features, from this one on.
FEWBITS_HD Index first_block(const Args& args, const Instance& in, Index node) {
  return in.problem.name[node] * ceil_div(args.features, 4);
}

/// Clips x_i(k), adds it to the average, and forms q_i(k).
template <class At>
FEWBITS_HD void publish(const Args& args, const At& at, Index node, const Clock& clock, double window) {
  using T = typename At::Real;
  const Index first = node * args.pitch, features = args.features;
  const auto x = at(args.x) + first, sum = at(args.weighted_sum) + first;
  const auto sent = at(args.sent[clock.k % 2]) + first, before = at(args.sent[1 - clock.k % 2]) + first;
  const Sender<T> sender(args, clock, window);
  T squared(0.0), overflows(0.0);
  const auto send = [&](Index j, auto quantize) FEWBITS_FLAT {
    const T value = clamp(x[j], sender.lower, sender.upper), q = quantize(value);
    x.set(j, value);
    sent.set(j, q);
    if (sender.averaged) sum.set(j, fma(sender.weight, value, sum[j]));
    add_square(squared, value - q);
  };
  if (sender.exact) {
    for (Index j = 0; j < features; ++j) send(j, [](T value) { return value; });
  } else if (sender.random) {
    const Index block = first_block(args, args.instance(at.tile), node);
    auto draws =
        draws_of_trials<T>({args.batch.seed, kRounding, clock.k}, at.trials(args.batch), block, ceil_div(features, 4));
    for (Index j = 0; j < features; j += 4) {
      const Four<T> u = draws(block + j / 4);
      FEWBITS_UNROLL
      for (int word = 0; word < 4; ++word) {
        if (j + word >= features) break;
        send(j + word, [&](T value) FEWBITS_FLAT { return sender.at_random(value, u.at[word]); });
      }
    }
  } else {
    const auto to_nearest = [&](Index j, T centre) FEWBITS_FLAT {
      send(j, [&](T value) FEWBITS_FLAT { return sender.to_nearest(value, centre, overflows); });
    };
    for (Index j = 0; j < features && sender.adaptive; ++j) to_nearest(j, before[j]);
    for (Index j = 0; j < features && !sender.adaptive; ++j) to_nearest(j, sender.middle);
  }
  const auto parts = at(args.parts) + node * kParts;
  parts.set(kError, squared);
  parts.set(kOverflowCount, overflows);
}

template <class T, class Term>
FEWBITS_HD T sum_of_squares(Index size, Term term) {
  T sum(0.0);
  in_batches<8>(size, term, [&](T value) FEWBITS_FLAT { add_square(sum, value); });
  return sum;
}

template <class T>
FEWBITS_HD T squared_distance(Column<T> a, Column<T> b, Index size) {
  return sum_of_squares<T>(size, [&](Index j) FEWBITS_FLAT { return a[j] - b[j]; });
}

template <class X>
FEWBITS_HD auto score(const Rows& rows, Index row, const std::int32_t* column, const X& x) {
  return row_score<8>(rows, row, column, x);
}

template <class X>
FEWBITS_HD auto score(const Rows& rows, Index row, const X& x) {
  return score(rows, row, rows.column + rows.start[row], x);
}

/// What a subgradient step of length `alpha` multiplies a data row by.
template <class T>
FEWBITS_HD T row_factor(const Args& args, const Rows& rows, Index row, T score, double alpha) {
  return T(-alpha * args.weight) * loss_slope(args.loss, score, T(rows.target[row]));
}

/// x += factors[r] * row r, for some rows in their order.
template <class T>
FEWBITS_HD void add_rows(const Rows& rows, Range which, Column<T> factors, Column<T> x) {
  for (Index r = which.first; r < which.end; ++r) {
    const T factor = factors[r];
    for (Index e = rows.start[r], last = rows.start[r + 1]; e < last; ++e) {
      x.set(rows.column[e], fma(factor, T(rows.value[e]), x[rows.column[e]]));
    }
  }
}

/// x = keep x - drop q + mix sum_j W_ij q_j - ridge x.
struct Blend {
  double keep, drop, mix, ridge;

  static FEWBITS_HD Blend at(const Args& args, const Clock& now, double alpha) {
    const bool random = args.variant == Variant::kRandom;
    return {random ? 1 - now.mix : 1, random ? 0.0 : 1.0, now.mix, alpha * args.node_l2};
  }
  template <class V>
  FEWBITS_HD V operator()(V x, V q, V heard) const {
    return fma(V(-ridge), x, fma(V(mix), heard, fma(V(keep), x, V(-drop) * q)));
  }
};

/// A feature of the point at which all nodes start, which is also their mean.
struct ChooseStart {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index feature) const {
    using T = typename At::Real;
    const T u = uniforms<T>({args.batch.seed, kStart, 0}, at.trials(args.batch), Bits<T>(feature)).at[0];
    const T chosen = args.random_start ? fma(u, T(args.upper - args.lower), T(args.lower)) : T(args.start);
    at(args.mean).set(feature, clamp(chosen, T(args.lower), T(args.upper)));
  }
};

struct Start {
  Clock clock;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index node) const {
    const auto x = at(args.x) + node * args.pitch, start = at(args.mean);
    for (Index j = 0; j < args.features; ++j) x.set(j, start[j]);
    publish(args, at, node, clock, 0);
  }
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
