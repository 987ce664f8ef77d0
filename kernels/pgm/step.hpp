// The start and the proximal step of the refined and inexact proximal gradient methods, each for one node and the
// trials in the lanes.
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
    const bool noisy = args.noisy, compared = args.quantized && now.measured;
    if constexpr (Lanes<T>::count > 1) {
      if (!noisy && !compared && in.prox.radius == 0 && node.set == SetKind::kBox) return in_one_pass(args, at, n);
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
    if (in.prox.radius > 0) {
      at.sync();
      const T factor = group_factor(squared_norm(y, node.size), in.prox.radius);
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
