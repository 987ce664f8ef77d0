// The two messages of an iteration of the refined proximal gradient methods, each for one node and the trials in the
// lanes.
#pragma once

#include "pgm/step.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {

/// One node's message: what its receivers hold of it, and where its dither starts.
template <class T>
struct Message {
  Purpose purpose;
  Index first_block, size;
  Column<T> held, scratch;
};

/// held[i] = Q(value(i); held[i]). Adds to the node's overflows and range use, and gives the leader the norm of the
/// error if it is measured. It is also a barrier.
template <class At, class T, class Value>
FEWBITS_HD T quantize(const Args& args, const At& at, Index node, Now now, const Message<T> message, Value value) {
  const Iteration& given = args.instance(at.tile).iterations[now.k];
  const Interval interval = message.purpose == kVariableDither ? given.variable : given.gradient;
  const bool measured = now.measured;
  const Column<T> held = message.held;
  const Index size = message.size, first_block = message.first_block;
  T overflows(0.0), peak(0.0);
  auto errors = at.squares(message.scratch);
  const auto send = [&](Index i, auto code) FEWBITS_FLAT {
    const T v = value(i), midpoint = held[i], offset = abs(v - midpoint), result = code(v, midpoint);
    count_if(overflows, offset > T(interval.half));
    held.set(i, result);
    if (!measured) return;
    raise_to(peak, offset);
    errors.add(i, result - v);
  };
  if (args.levels == Levels::kDithered) {
    auto draws = draws_of_trials<T>({args.batch.seed, message.purpose, now.k}, at.trials(args.batch), first_block,
                                    ceil_div(size, 4));
    at.entries(ceil_div(size, 4), [&](Index block) FEWBITS_FLAT {
      const Four<T> u = draws(first_block + block);
      const Index i = 4 * block;
      if (Lanes<T>::count > 1 && !measured && i + 4 <= size) {  // the same side by side, if none is near an end
        using P = Pack<T, 4, Lanes<T>::count>;
        const P v = P::of([&](int word) FEWBITS_FLAT { return value(i + word); }), midpoint = load<P>((held + i).data);
        T farthest(0.0);
        raise_to(farthest, abs(v - midpoint));
        const P dither = P::of([&](int word) FEWBITS_FLAT { return u.at[word]; });
        if (lanes_set(farthest > T(kInside * interval.half)) == 0)
          return store((held + i).data, dithered<true>(v, midpoint, interval, dither));
      }
      FEWBITS_UNROLL
      for (int word = 0; word < 4; ++word) {
        if (i + word < size)
          send(i + word, [&](T v, T c) FEWBITS_FLAT { return dithered(v, c, interval, u.at[word]); });
      }
    });
  } else {
    const bool printed = args.levels == Levels::kPrinted;
    at.entries(size, [&](Index i) FEWBITS_FLAT {
      send(i, [&](T v, T c) FEWBITS_FLAT { return printed ? midtread(v, c, interval) : midrise(v, c, interval); });
    });
  }
  const Column<T> parts = at(args.parts) + node * kParts;
  overflows = at.combine(overflows, [](T a, T b) { return a + b; });
  if (at.leader()) parts.add(kOverflowCount, overflows);
  if (!measured) return T(0.0);
  peak = at.combine(peak, [](T a, T b) { return max(a, b); });
  const T use = select(peak > T(0.0), peak / T(interval.half), T(0.0));
  if (at.leader()) parts.set(kUse, message.purpose == kVariableDither ? use : max(use, parts[kUse]));
  return sqrt(errors.total(size));
}

/// xq = Q(x; xq), xp = clip(xq), yp = xp + beta (xp - xp_old).
template <bool polytopes>
struct SendVariables {
  static constexpr int kResident = polytopes ? 1 : 3;
  Now now;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n) const {
    using T = typename At::Real;
    const Instance& in = args.instance(at.tile);
    const CoupledNode node = in.problem.node[n];
    const auto x = at(args.x) + node.block, sent = at(args.sent) + node.block;
    const Message<T> message{kVariableDither, node.block, node.size, sent, at(args.stacked) + node.stack};
    const T error = quantize(args, at, n, now, message, [&](Index i) FEWBITS_FLAT { return x[i]; });
    extrapolate(args, at, node);
    if (!args.batch.audit || !at.leader()) return;
    const auto parts = at(args.parts) + n * kParts;
    parts.set(kBoundShare, T(in.reach[n]) * fma(T(in.momentum), error + parts[kVariableError], error));
    parts.set(kVariableError, error);
  }

  /// xp and yp, from xq.
  template <class At>
  static FEWBITS_HD void extrapolate(const Args& args, const At& at, const CoupledNode& node) {
    using T = typename At::Real;
    const Instance& in = args.instance(at.tile);
    const auto sent = at(args.sent) + node.block, point = at(args.point) + node.block;
    const auto projected = at(args.projected) + node.block;
    const T momentum(in.momentum);
    const auto from_clipped = [&](Index i, T clipped) FEWBITS_FLAT {
      point.set(i, fma(momentum, clipped - projected[i], clipped));
      projected.set(i, clipped);
    };
    if (node.set == SetKind::kBox) {
      const double *lower = in.problem.lower + node.block, *upper = in.problem.upper + node.block;
      return at.entries(node.size,
                        [&](Index i) FEWBITS_FLAT { from_clipped(i, clamp(sent[i], T(lower[i]), T(upper[i]))); });
    }
    at.entries(node.size, [&](Index i) FEWBITS_FLAT { point.set(i, sent[i]); });
    clip<polytopes>(args, at, in.problem, node, point);
    at.entries(node.size, [&](Index i) FEWBITS_FLAT { from_clipped(i, point[i]); });
  }
};

/// gq_i = Q(grad f_i; gq_i), from the product with H_i.
struct SendGradient {
  Now now;

  template <class At, class T>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n, Column<T> product) const {
    const CoupledView& problem = args.instance(at.tile).problem;
    const CoupledNode& node = problem.node[n];
    const double* linear = problem.linear + node.stack;
    const T weight(problem.weight);
    const Message<T> message{kGradientDither, node.stack / 4, node.stack_size, at(args.sent_gradient) + node.stack,
                             product};
    const T error =
        quantize(args, at, n, now, message, [&](Index e) FEWBITS_FLAT { return weight * (product[e] + T(linear[e])); });
    if (args.batch.audit && at.leader()) (at(args.parts) + n * kParts).add(kBoundShare, error);
  }
};

}  // namespace pgm_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
