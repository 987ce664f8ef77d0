// Runs the instructions of a pass on the nodes of a frame.
#pragma once

#include "recipe/draws.hpp"
#include "recipe/gradients.hpp"
#include "recipe/network.hpp"
#include "recipe/rounding.hpp"
#include "recipe/selection.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

template <class F>
class Executor {
 public:
  using T = typename F::T;
  using Values = typename F::Values;

  FEWBITS_HD Executor(const F& frame, const Instruction& instruction) : frame_(frame), is_(instruction) {}

  FEWBITS_HD void run() const {
    if (is_entrywise(is_.op)) return with_formula<T>(is_.op, is_.number, *this);
    if (is_.op == Op::kRecord) return record();
    if (is_.guard.area != Area::kNone && !is_wanted()) return fill(T(0.0));
    switch (is_.op) {
      case Op::kDot:
      case Op::kSumOfSizes:
      case Op::kPeak:
      case Op::kThreshold:
      case Op::kExcess:
        return reduce();
      case Op::kKeep:
        return keep();
      case Op::kGradient:
        return frame_.in.dense != nullptr ? differentiate<true>() : differentiate<false>();
      case Op::kSampledGradient:
        return differentiate_sample();
      case Op::kMix:
        return mix();
      case Op::kRoundRandomly:
      case Op::kRoundToFew:
        return round();
      case Op::kUniforms:
        return draw<Op::kUniforms>();
      case Op::kCoarseUniforms:
        return draw<Op::kCoarseUniforms>();
      case Op::kNormals:
        return draw<Op::kNormals>();
      default:
        return look_up();
    }
  }

  template <int operands, int usual, class Formula>
  FEWBITS_HD void with(Formula formula) const {
    if constexpr (usual != kSeldom && F::kLanes > 1) {
      if (is_.fixed == usual) return as_usual<operands, usual>(formula);
    }
    entrywise<operands, usual != kSeldom && F::kLanes == 1 ? 4 : 1>(formula);
  }

 private:
  FEWBITS_HD Values in(int i) const { return frame_(is_.in[i]); }
  /// body(i, place, out) for each node of the frame.
  template <class Body>
  FEWBITS_HD void each_node(Body body) const {
    const Values out = frame_(is_.out);
    for (int i = 0, count = frame_.count; i < count; ++i) body(i, frame_.first + i, out[i]);
  }

  template <int operands, int together, class Formula>
  FEWBITS_RARE void entrywise(Formula formula) const {
    Values from[operands];
    unrolled<operands>([&](int i) FEWBITS_FLAT {
      from[i] = in(i);
      if ((is_.fixed >> i & 1) != 0) from[i].stride = 0;
    });
    const Values out = frame_(is_.out);
    const int runs = is_.flat ? 1 : frame_.count, rows = is_.flat ? frame_.count * is_.rows : is_.rows;
    for (int run = 0; run < runs; ++run) {
      set_rows<together>(out[run], rows, [&](int j) FEWBITS_FLAT {
        const auto operand = [&](int i) FEWBITS_FLAT { return from[i < operands ? i : 0][run][j]; };
        return formula(operand(0), operand(1), operand(2), operand(3));
      });
    }
  }

  /// The same with the numbers in registers, and the vectors at distances that are known when compiling.
  template <int operands, int fixed, class Formula>
  FEWBITS_RARE void as_usual(Formula formula) const {
    Values from[operands];
    unrolled<operands>([&](int i) FEWBITS_FLAT { from[i] = in(i); });
    const Values out = frame_(is_.out);
    const int runs = is_.flat ? 1 : frame_.count, rows = is_.flat ? frame_.count * is_.rows : is_.rows;
    for (int run = 0; run < runs; ++run) {
      T first[operands];
      unrolled<operands>([&](int i) FEWBITS_FLAT { first[i] = from[i][run][0]; });
      set_rows<4>(out[run], rows, [&](Index j) FEWBITS_FLAT {
        const auto operand = [&](int i) FEWBITS_FLAT {
          return i >= operands ? first[0] : (fixed >> i & 1) != 0 ? first[i] : from[i][run][j];
        };
        return formula(operand(0), operand(1), operand(2), operand(3));
      });
    }
  }

  FEWBITS_HD bool is_wanted() const {
    const Values guard = frame_(is_.guard);
    unsigned lanes = 0;
    for (int i = 0; i < frame_.count; ++i) lanes |= lanes_set(!(guard[i][0] == T(0.0)));
    return lanes != 0;
  }

  FEWBITS_HD void fill(T value) const {
    each_node([&](int, Index, Column<T> out)
                  FEWBITS_FLAT { set_rows<1>(out, is_.rows, [&](int) FEWBITS_FLAT { return value; }); });
  }

  FEWBITS_RARE void reduce() const {
    const Values first = in(0), second = in(is_.op == Op::kDot ? 1 : 0);
    each_node([&](int i, Index node, Column<T> out) FEWBITS_FLAT {
      const Column<T> a = first[i], b = second[i];
      if (is_.op == Op::kDot && a.data == b.data) {
        out.set(0, frame_.sum([&](T sum, int j) FEWBITS_FLAT { return fma(a[j], a[j], sum); }));
      } else if (is_.op == Op::kDot) {
        out.set(0, frame_.sum([&](T sum, int j) FEWBITS_FLAT { return fma(a[j], b[j], sum); }));
      } else if (is_.op == Op::kSumOfSizes) {
        out.set(0, frame_.sum([&](T sum, int j) FEWBITS_FLAT { return sum + abs(a[j]); }));
      } else if (is_.op == Op::kPeak) {
        out.set(0, peak_of(frame_, a));
      } else if (is_.op == Op::kThreshold) {
        out.set(0, threshold_of(frame_, a, T(is_.number)));
      } else {
        const Index* first_row = frame_.in.first_row;
        out.set(
            0, excess_of(frame_,
                         is_.number != 0 ? Range{0, frame_.in.rows.count} : Range{first_row[node], first_row[node + 1]},
                         a));
      }
    });
  }

  FEWBITS_RARE void keep() const {
    const Values v = in(0), keys = in(1), threshold = in(2);
    each_node([&](int i, Index, Column<T> out)
                  FEWBITS_FLAT { keep_largest(frame_, out, v[i], keys[i], threshold[i], is_.number); });
  }

  /// From a node of the frame to its Addend.
  FEWBITS_HD auto addends() const {
    const bool adds = is_.in[1].area != Area::kNone;
    return [adds, scale = in(adds ? 1 : 0), base = in(adds ? 2 : 0)](int i)
               FEWBITS_FLAT { return Addend<T>{adds, scale[i][0], base[i]}; };
  }

  template <bool dense>
  FEWBITS_RARE void differentiate() const {
    const Values v = in(0);
    const auto addend = addends();
    each_node([&](int i, Index node, Column<T> out) FEWBITS_FLAT {
      dense ? dense_gradient(frame_, node, v[i], addend(i), out) : sparse_gradient(frame_, node, v[i], addend(i), out);
    });
  }

  FEWBITS_RARE void differentiate_sample() const {
    const Values v = in(0), batch = in(1);
    each_node([&](int i, Index node, Column<T> out)
                  FEWBITS_FLAT { sampled_gradient(frame_, node, v[i], batch[i], out); });
  }

  FEWBITS_RARE void mix() const {
    Values messages = in(0);
    messages.data -= frame_.first * messages.node_step;
    const bool reliable = frame_.args.link_failure == 0 && frame_.args.packet_loss == 0;
    const auto addend = addends();
    each_node([&](int i, Index node, Column<T> out) FEWBITS_FLAT {
      reliable ? mix_rows<8>(frame_, node, messages, addend(i), out, 0, is_.rows)
               : mix_with_faults(frame_, node, messages, addend(i), out, is_.rows);
    });
  }

  /// By which the draws of a node, or those of all, are told apart.
  FEWBITS_HD Index name_of(Index node) const { return is_.out.area == Area::kCommon ? 0 : frame_.in.name[node]; }

  template <Op op>
  FEWBITS_RARE void draw() const {
    const Stream stream = stream_of_call(frame_.args.batch.seed, frame_.tick, static_cast<Index>(is_.number));
    const RoundKeys keys(stream.seed);
    each_node([&](int, Index node, Column<T> out) FEWBITS_FLAT {
      if (op == Op::kNormals || is_.out.vector) return draw_vector<op>(frame_, stream, keys, name_of(node), out);
      const T u = uniforms<T>(stream, frame_.trials(), Bits<T>(name_of(node))).at[0];
      out.set(0, op == Op::kUniforms ? u : half_of(u, 0));
    });
  }

  FEWBITS_RARE void round() const {
    const Values v = in(0), per_cell = in(1), cell = in(2), u = in(3);
    each_node([&](int i, Index node, Column<T> out) FEWBITS_FLAT {
      Rounding<F>{frame_, is_, name_of(node), v[i], per_cell[i][0], cell[i][0], u[i], out}();
    });
  }

  FEWBITS_RARE void look_up() const {
    if (is_.op == Op::kNumber || is_.op == Op::kStep)
      return fill(T(is_.op == Op::kStep ? static_cast<double>(frame_.k) : is_.number));
    each_node([&](int, Index node, Column<T> out) FEWBITS_FLAT {
      if (is_.op == Op::kWorkingLinks) out.set(0, working_links(frame_, node));
      if (is_.op == Op::kArrives) out.set(0, reaches_server(frame_, node));
      if (is_.op == Op::kNodeNumber) out.set(0, T(frame_.in.name[node]));
      if (is_.op == Op::kRandomStart) draw_start(frame_, out);
      if (is_.op == Op::kOptimum)
        set_rows<1>(out, is_.rows, [&](int j) FEWBITS_FLAT { return F::row_of(frame_.in.optimum, j); });
    });
  }

  FEWBITS_HD void record() const {
    const Batch& batch = frame_.args.batch;
    const Index i = frame_.tile * batch.width + frame_.lane;
    store_first(batch.cell(frame_.k, static_cast<Index>(is_.number), i), in(0)[0][0],
                lesser(F::kTrials, batch.count - i));
  }

  const F& frame_;
  const Instruction& is_;
};

template <class F>
FEWBITS_HD void execute(const F& frame, const Pass& pass) {
  FEWBITS_ROLLED
  for (int i = 0; i < pass.instructions; ++i) Executor<F>(frame, pass.code[i]).run();
}

FEWBITS_HD const Pass& pass_of(const Args& args, Index tile, const Moment& now, int level) {
  return args.instance(tile).passes[now.program * args.levels + level];
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
