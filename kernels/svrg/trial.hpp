// One trial's share of a batch, and the loops over its blocks that the steps are written with.
#pragma once

#include "math/philox.hpp"
#include "svrg/skip.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// body(entry, variable, node, left) over the stack of `centre`; `left` variables remain in that node's block.
template <class Team, class F>
FEWBITS_HD void over_stack(const Team& team, const CoupledView& problem, const CoupledNode& centre, F body) {
  if constexpr (Team::kThreaded) {
    team.items(centre.stack_size, [&](Index entry) {
      const Index j = problem.variable[centre.stack + entry];
      body(entry, j, problem.owner[j], 1);
    });
  } else {
    const CoupledMember* members = problem.member + centre.first_member;
    for (Index m = 0, entry = 0, count = centre.members; m < count; ++m) {
      const CoupledMember member = members[m];
      team.entries(member.size, [&](Index i) FEWBITS_FLAT { body(entry + i, member.block + i, member.node, member.size - i); });
      entry += member.size;
    }
  }
}

/// body(variable, node, left) over all of x.
template <class Team, class F>
FEWBITS_HD void over_blocks(const Team& team, const CoupledView& problem, F body) {
  if constexpr (Team::kThreaded) {
    team.items(problem.variables, [&](Index j) { body(j, problem.owner[j], 1); });
  } else {
    for (Index n = 0; n < problem.nodes; ++n) {
      const Index block = problem.node[n].block, size = problem.node[n].size;
      team.entries(size, [&](Index i) FEWBITS_FLAT { body(block + i, n, size - i); });
    }
  }
}

/// The sum of the entries of a stacked vector that belong to the variables from `j` on, which `node` owns.
template <class V>
FEWBITS_HD V unstack(const CoupledView& problem, const double* stacked, Index j, Index node) {
  const CoupledNode& owner = problem.node[node];
  const CoupledMember* members = problem.member + owner.first_member;
  V sum(0.0);
  for (Index m = 0; m < owner.members; ++m) sum = sum + load<V>(stacked + members[m].mirror + (j - owner.block));
  return sum;
}

/// body(entry, word) for the entries of quad q that lie below `count`.
template <class F>
FEWBITS_HD void over_quad(Index q, Index count, F body) {
  FEWBITS_UNROLL
  for (int word = 0; word < 4; ++word) {
    if (quad_entry(q, word) < count) body(quad_entry(q, word), word);
  }
}

/// Quantizes the lanes of one quad of a message, and adds up what the metrics need.
template <class V>
struct Coder {
  Interval interval;
  bool quantized, measured;
  Four<V> dither;
  V overflows, squared_error, peak;

  FEWBITS_HD Coder(const Args& args, const Interval& in, bool measure, const Stream& stream, Index trial, Index q)
      : interval(in), quantized(args.quantized()), measured(measure), overflows(0.0), squared_error(0.0), peak(0.0) {
    const V zero(0.0);
    dither = quantized ? quad_uniforms<V>(stream, args.batch.trial(trial), q) : Four<V>{{zero, zero, zero, zero}};
  }

  /// `keep(v)` zeroes the lanes that are padding.
  template <class Keep>
  FEWBITS_HD V operator()(V value, V midpoint, int word, Keep keep) {
    const V offset = keep(abs(value - midpoint));
    if (measured) peak = max(offset, peak);
    if (!quantized) return value;
    overflows = select(offset > V(interval.half), overflows + V(1.0), overflows);
    const V result = dithered(value, midpoint, interval, dither.at[word]);
    if (measured) {
      const V error = keep((result - value) * V(interval.per_cell));
      squared_error = fma(error, error, squared_error);
    }
    return result;
  }
};

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
