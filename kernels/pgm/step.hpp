// The phases of an iteration of the refined and inexact proximal gradient methods, each for one node and the trials in
// the lanes.
#pragma once

#include "math/philox.hpp"
#include "math/polytope.hpp"
#include "pgm/args.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace pgm_step {

using namespace pgm;

/// Projects a block on its node's set, in place. Without `polytopes` the projector is left out, which saves a GPU a
/// third of its registers.
template <bool polytopes, class At, class T>
FEWBITS_HD void clip(const Args& args, const At& at, const CoupledView& problem, const CoupledNode& node, Column<T> x) {
  const double* set = problem.set_data + node.set_data;
  const Index size = node.size;
  if (node.set == SetKind::kBox) {
    const double *lower = problem.lower + node.block, *upper = problem.upper + node.block;
    at.entries(size, [&](Index i) FEWBITS_FLAT { x.set(i, clamp(x[i], T(lower[i]), T(upper[i]))); });
    return;
  }
  at.sync();
  if (at.leader() && node.set == SetKind::kBall) {
    T squared(0.0);
    for (Index i = 0; i < size; ++i) squared = fma(x[i] - T(set[i]), x[i] - T(set[i]), squared);
    const T norm = sqrt(squared), radius(set[size]), factor = radius / norm;
    for (Index i = 0; i < size; ++i) x.set(i, select(norm > radius, fma(x[i] - T(set[i]), factor, T(set[i])), x[i]));
  } else if (polytopes && at.leader()) {
    const Column<T> scratch = at(args.set_scratch) + node.set_scratch;
    for (int lane = 0; lane < Lanes<T>::count; ++lane) {
      PolytopeProjector(set, node.faces, size, {scratch.data + lane, scratch.stride})
          .project({x.data + lane, x.stride});
    }
  }
  at.sync();
}

/// The sum of the entries of a stacked vector that belong to entry i of a node's block.
template <class T>
FEWBITS_HD T unstack(const CoupledMember* members, Index count, Column<T> stacked, Index i) {
  T sum(0.0);
  for (Index m = 0; m < count; ++m) sum = sum + stacked[members[m].mirror + i];
  return sum;
}

/// An iteration.
struct Now {
  Index k;
  bool measured;  // `args.measures(k)`, which is too slow to ask for every node
};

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

/// x = y = xq = xp = clip(0).
template <bool polytopes>
struct Start {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n) const {
    const CoupledView& problem = args.instance(at.tile).problem;
    const CoupledNode& node = problem.node[n];
    const auto x = at(args.x);
    clip<polytopes>(args, at, problem, node, x + node.block);
    for (Index j = node.block; j < node.block + node.size; ++j) {
      at(args.y).set(j, x[j]);
      at(args.sent).set(j, x[j]);
      at(args.projected).set(j, x[j]);
    }
  }
};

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

/// Stores grad f_i, or only its part that comes from H_i.
struct Keep {
  Array to;
  bool with_linear;

  template <class At, class T>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n, Column<T> product) const {
    const CoupledView& problem = args.instance(at.tile).problem;
    const CoupledNode node = problem.node[n];
    const double* linear = problem.linear + node.stack;
    const Column<T> kept = at(to) + node.stack;
    const T weight(problem.weight);
    at.entries(node.stack_size,
               [&](Index e) FEWBITS_FLAT { kept.set(e, weight * (product[e] + T(with_linear ? linear[e] : 0.0))); });
  }
};

/// The injected error's direction, not yet of norm 1.
struct Aim {
  Index k;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n) const {
    using T = typename At::Real;
    const CoupledView& problem = args.instance(at.tile).problem;
    const CoupledNode& node = problem.node[n];
    const auto direction = at(args.extra) + node.block, y = at(args.y) + node.block;
    for (Index i = 0; i < node.size; ++i) {
      direction.set(i, args.direction == Direction::kOutward ? T(problem.optimum[node.block + i]) - y[i] : T(1.0));
    }
    for (Index i = 0; i < node.size && args.direction == Direction::kRandom; i += 4) {
      const auto z =
          normals<T>({args.batch.seed, kErrorDirection, k}, at.trials(args.batch), Bits<T>(node.block + i / 4));
      FEWBITS_UNROLL
      for (int word = 0; word < 4; ++word) {
        if (i + word < node.size) direction.set(i + word, z.at[word]);
      }
    }
    at(args.parts).set(n * kParts + kSquaredError, squared_norm(direction, node.size));
  }
};

/// use(value) for one part of each node, in order.
template <class At, class Use>
FEWBITS_HD void over_parts(const Args& args, const At& at, Part part, Use use) {
  const auto parts = at(args.parts) + part;
  in_batches<16>(args.shape.nodes, [&](Index n) FEWBITS_FLAT { return parts[n * kParts]; }, use);
}

template <class At>
FEWBITS_HD auto sum_of_parts(const Args& args, const At& at, Part part) {
  using T = typename At::Real;
  T sum(0.0);
  over_parts(args, at, part, [&](T value) FEWBITS_FLAT { add_term(sum, value); });
  return sum;
}

struct MeasureDirection {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index /*item*/) const {
    at(args.totals).set(kDirectionNorm, sqrt(sum_of_parts(args, at, kSquaredError)));
  }
};

/// y - tau (g + l2 y), and the prox of the l1 term.
struct Descent {
  double l2, step, threshold;

  FEWBITS_HD explicit Descent(const Instance& in) : l2(in.problem.l2), step(in.step), threshold(in.prox.threshold) {}
  template <class V>
  FEWBITS_HD V operator()(V y, V g) const {
    return soft_threshold(fma(V(-step), fma(V(l2), y, g), y), threshold);
  }
};

/// g = the gq_i in their places + l2 y + error, x = prox(y - tau g), y = x + beta (x - x_old).
template <bool polytopes>
struct Update {
  static constexpr int kResident = polytopes ? 1 : 3;
  Now now;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index n) const {
    using T = typename At::Real;
    const Instance& in = args.instance(at.tile);
    const CoupledNode node = in.problem.node[n];
    const CoupledMember* members = in.problem.member + node.first_member;
    const auto x = at(args.x) + node.block, y = at(args.y) + node.block, held = at(args.sent_gradient);
    const Descent descent(in);
    const T momentum(in.momentum);
    const Prox prox = in.prox;
    const bool noisy = args.noisy, compared = args.quantized && now.measured;
    if constexpr (Lanes<T>::count > 1) {
      if (!noisy && !compared && prox.radius == 0 && node.set == SetKind::kBox) return in_one_pass(args, at, n);
    }
    auto errors = at.squares(at(args.point) + node.block);
    at.entries(node.size, [&](Index i) FEWBITS_FLAT {
      const T old = y[i];
      T g = unstack(members, node.members, held, i);
      if (noisy || compared) {
        const T error =
            noisy ? injected(args, at, in, node.block + i) : g - unstack(members, node.members, at(args.stacked), i);
        errors.add(i, error);
        if (noisy) g = g + error;
      }
      y.set(i, descent(old, g));
    });
    if (prox.radius > 0) {
      at.sync();
      const T factor = group_factor(squared_norm(y, node.size), prox.radius);
      at.sync();
      at.entries(node.size, [&](Index i) FEWBITS_FLAT { y.set(i, y[i] * factor); });
    }
    clip<polytopes>(args, at, in.problem, node, y);
    at.entries(node.size, [&](Index i) FEWBITS_FLAT {
      const T next = y[i];
      y.set(i, fma(momentum, next - x[i], next));
      x.set(i, next);
    });
    const T squared = noisy || compared ? errors.total(node.size) : T(0.0);
    if (at.leader()) at(args.parts).set(n * kParts + kSquaredError, squared);
  }

  /// The usual case for SIMD lanes: a box, no group term, and no error to add or to measure.
  template <class At>
  FEWBITS_HD void in_one_pass(const Args& args, const At& at, Index n) const {
    using T = typename At::Real;
    const Instance& in = args.instance(at.tile);
    const CoupledNode node = in.problem.node[n];
    const CoupledMember* members = in.problem.member + node.first_member;
    const auto x = at(args.x) + node.block, y = at(args.y) + node.block, held = at(args.sent_gradient);
    const double *lower = in.problem.lower + node.block, *upper = in.problem.upper + node.block;
    const Descent descent(in);
    const T momentum(in.momentum);
    in_packs<T, 4>(node.size, [&]<class P>(Index i) FEWBITS_FLAT {
      P g(0.0);
      for (Index m = 0; m < node.members; ++m) g = g + load<P>((held + (members[m].mirror + i)).data);
      const P next = clamp(descent(load<P>((y + i).data), g), P::spread(lower + i), P::spread(upper + i));
      store((y + i).data, fma(P(momentum), next - load<P>((x + i).data), next));
      store((x + i).data, next);
    });
    at(args.parts).set(n * kParts + kSquaredError, T(0.0));
  }

  template <class At>
  FEWBITS_HD auto injected(const Args& args, const At& at, const Instance& in, Index j) const {
    using T = typename At::Real;
    const T norm = at(args.totals)[kDirectionNorm], ones(1 / sqrt(static_cast<double>(in.problem.variables)));
    return T(in.iterations[now.k].error) * select(norm == T(0.0), ones, at(args.extra)[j] / norm);
  }
};

}  // namespace pgm_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
