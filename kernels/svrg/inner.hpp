// One inner step of one trial, in two halves. Between them the back end multiplies by H_l: kSent into kGradient and,
// when gamma is measured, kMoved into kExactChange.
#pragma once

#include "svrg/trial.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// An entry of grad f_l, from that of the product with H_l.
template <class V>
FEWBITS_HD V local_gradient(V scale, V product, V linear) {
  return scale * (product + linear);
}

/// What an entry of N_l adds to gamma. Outside N_l the error is the epoch's bias; inside, it is the bias plus
/// g - gq_l - H_l (x - xt), where `kick` is g - gq_l.
template <class V>
FEWBITS_HD V gamma_share(double scale, V kick, V exact_change, V bias) {
  const V extra = fma(V(-scale), exact_change, kick);
  return extra * fma(V(2.0), bias, extra);
}

/// Counts the values of an inner step's two messages.
FEWBITS_HD void count_values(Ledger& ledger, const Epoch& epoch, const CoupledNode& node) {
  ledger.values += 2.0 * (node.stack_size - node.size);
  for (int m = kInnerX; m < kMessages; ++m) ledger.quantized += epoch.interval[m].cell > 0 ? node.stack_size : 0;
}

struct InnerStep {
  const Args& args;
  const Instance& in;
  Index trial, epoch, t;
  const CoupledNode& node;  // l
  double* buffers;
  Index buffer_stride;
  bool measured;  // `args.measures(epoch)`, which is too slow to ask at every step

  FEWBITS_HD bool has_gamma() const { return measured && !args.pilot; }
  FEWBITS_HD double* buffer(int which) const { return buffers + which * buffer_stride; }
  FEWBITS_HD double* slot(int kind) const { return args.slots[trial] + kind * args.slot_count(); }
  FEWBITS_HD Stream stream(std::uint32_t purpose) const { return {args.batch.seed, purpose, epoch * args.inner + t}; }

  /// x[N_l] is brought up to date, and z = Q(x[N_l]; xq[N_l], c_c r). Meanwhile the same blocks of the trial
  /// `upcoming` are fetched, since no hardware prefetcher foresees them.
  template <class Team>
  FEWBITS_HD void send(const Team& team, Index upcoming) const {
    using V = typename Team::Real;
    const bool lanes_skip = !args.noisy && in.problem.group == 0, gamma = has_gamma();
    double *sent = buffer(kSent), *midpoint = buffer(kMidpoint);
    const Blocks blocks(args, trial);
    const std::int32_t* current = args.current[trial];
    if (!args.noisy && !lanes_skip) {
      team.items(node.members, [&](Index m) {
        const CoupledMember& member = in.problem.member[node.first_member + m];
        skip_group(in, blocks[Piece::of(member, member.node)], member.size, t - current[member.node]);
      });
      team.sync();
    }
    const Mover<V> mover(in);
    const Index now = t, ahead = (upcoming - trial) * args.blocks.rows;
    over_stack(team, in.problem, node, [&](Index entry, const Piece& piece) FEWBITS_FLAT {
      const Spot spot = blocks[piece];
      FEWBITS_UNROLL
      for (int field = 0; field < 4; ++field) prefetch(spot.x + field * spot.stride + ahead, 1);
      const V value = mover.skip(spot, piece.variable(), piece.left(), lanes_skip ? now - current[piece.node] : 0).x;
      store(sent + entry, value);
      store(midpoint + entry, load<V>(spot.midpoint()));
      if (gamma) {
        store(buffer(kMoved) + entry, value - load<V>(args.snapshot[trial] + piece.variable()));
        store(buffer(kBias) + entry, load<V>(args.error[trial] + piece.variable()));
      }
    });
    team.sync();
    if (!args.quantized() && !args.pilot) return;
    quantize(team, kInnerX, [&](Index entry, auto& coder) FEWBITS_FLAT {
      store(sent + entry, coder(load<V>(sent + entry), load<V>(midpoint + entry)));
    });
    team.sync();
  }

  /// g = Q(grad f_l(z); gq_l, c_d r), and x = prox(x - eta (h + g - gq_l)).
  template <class Team>
  FEWBITS_HD void reply(const Team& team) const {
    using V = typename Team::Real;
    double* kick = buffer(kGradient);
    const double *linear = in.problem.linear + node.stack, *held = args.sent_gradient[trial] + node.stack;
    const V scale(in.scale);
    quantize(team, kInnerGradient, [&](Index entry, auto& coder) FEWBITS_FLAT {
      const V midpoint = load<V>(held + entry);
      const V gradient = local_gradient(scale, load<V>(kick + entry), load<V>(linear + entry));
      store(kick + entry, coder(gradient, midpoint) - midpoint);
    });
    if (has_gamma()) measure_gamma(team);
    if (team.leader()) count_values(*args.ledger[trial], in.epochs[epoch], node);
    team.sync();
    if (args.noisy) {
      move_all(team);
    } else {
      move_stack(team);
    }
    team.sync();
  }

  template <class Team>
  FEWBITS_HD void measure_gamma(const Team& team) const {
    using V = typename Team::Real;
    team.quads(node.stack_size, [&](Index q) {
      V sum(0.0);
      over_quad(q, node.stack_size, [&](Index entry, int) FEWBITS_FLAT {
        const V share = gamma_share(in.scale, load<V>(buffer(kGradient) + entry), load<V>(buffer(kExactChange) + entry),
                                    load<V>(buffer(kBias) + entry));
        sum = sum + zero_past(share, entry, node.stack_size);
      });
      Column<V>{slot(kGammaSlot), 1}.add(q, sum);
    });
  }

  /// Adds what the coder of quad q has measured to the slots.
  template <class V>
  FEWBITS_HD void note(Message message, Index q, const Coder<V>& coder) const {
    if (lanes_set(coder.overflows > V(0.0)) != 0) Column<V>{slot(kOverflowSlot), 1}.add(q, coder.overflows);
    if (!coder.measured) return;
    Column<V>{slot(kErrorSlot), 1}.add(q, coder.squared_error);
    const Column<V> peak{slot(kPeakSlot + (message - kInnerX)), 1};
    peak.set(q, max(coder.peak, peak[q]));
  }

 private:
  /// body(entry, coder) over the stack, where coder(value, midpoint) quantizes.
  template <class Team, class F>
  FEWBITS_HD void quantize(const Team& team, Message message, F body) const {
    using V = typename Team::Real;
    const Index size = node.stack_size;
    const Interval interval = in.epochs[epoch].interval[message];
    const bool quantized = args.quantized();
    auto draws = draws_of_quads<V>(stream(message), args.batch.trial(trial), size);
    team.quads(size, [&](Index q) FEWBITS_FLAT {
      Coder<V> coder(quantized, measured, interval);
      const Four<V> dither = quantized ? draws(q) : Four<V>{};
      over_quad(q, size, [&](Index entry, int word) FEWBITS_FLAT {
        auto one = [&](V value, V midpoint) FEWBITS_FLAT {
          return coder(value, midpoint, dither.at[word], [&](V v) FEWBITS_FLAT { return zero_past(v, entry, size); });
        };
        body(entry, one);
      });
      note(message, q, coder);
    });
  }

  template <class Team>
  FEWBITS_HD void move_stack(const Team& team) const {
    using V = typename Team::Real;
    const double* kick = buffer(kGradient);
    const Blocks blocks(args, trial);
    const Mover<V> mover(in);
    std::int32_t* current = args.current[trial];
    const auto next = static_cast<std::int32_t>(t + 1);
    over_stack(team, in.problem, node, [&](Index entry, const Piece& piece) FEWBITS_FLAT {
      mover.move(blocks[piece], piece.variable(), piece.left(), load<V>(kick + entry));
      if (piece.offset == 0) current[piece.node] = next;
    });
    if (in.problem.group == 0) return;
    team.sync();
    team.items(node.members, [&](Index m) { finish_group(blocks, in.problem.member[node.first_member + m].node); });
  }

  /// inexact-svrg: the injected error moves every variable.
  template <class Team>
  FEWBITS_HD void move_all(const Team& team) const {
    using V = typename Team::Real;
    const Blocks blocks(args, trial);
    const Mover<V> mover(in);
    const Index count = in.problem.variables;
    const V step(-in.step), noise(in.epochs[epoch].noise);
    over_stack(team, in.problem, node, [&](Index entry, const Piece& piece) {
      store_first(blocks[piece].x, fma(step, load<V>(buffer(kGradient) + entry), load<V>(blocks[piece].x)),
                  piece.left());
    });
    team.sync();
    auto draws = draws_of_quads<V>(stream(kInjected), args.batch.trial(trial), count);
    const auto total = team.template reduce<1>(count, [&](Index q, auto& part) {
      const Four<V> u = draws(q);
      over_quad(q, count, [&](Index j, int word) FEWBITS_FLAT {
        const V error = zero_past(noise * fma(V(2.0), u.at[word], V(0x1p-32 - 1)), j, count);
        part.at[0] = fma(error, error, part.at[0]);
        mover.move(blocks.plain(j), j, count - j, error);
      });
    });
    if (team.leader()) args.ledger[trial]->gamma += total.at[0];
    if (in.problem.group > 0) team.items(in.problem.nodes, [&](Index n) { finish_group(blocks, n); });
  }

  FEWBITS_HD void finish_group(const Blocks& blocks, Index n) const {
    const Spot spot = blocks[Piece::of(in.problem.node[n], n)];
    group_prox(in.prox, spot.x, spot.sum(), in.problem.node[n].size);
  }
};

FEWBITS_HD Index picked_node(const Args& args, Index trial, Index epoch, Index t) {
  return pick({args.batch.seed, kPick, epoch * args.inner + t}, args.batch.trial(trial), 0, args.shape.nodes);
}

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
