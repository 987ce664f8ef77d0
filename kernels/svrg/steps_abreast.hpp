// The inner steps of `PlainStep` for a register's worth of trials that wait at one node. The trials are the lanes, so
// no block is too short for a register. Each pass is a short chain of operations, since a narrow processor cannot look
// past a long one.
#pragma once

#include <cstddef>

#include "cpu/abreast.hpp"
#include "svrg/turn.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// Takes the trials of a queue from place `first` on. `measured` is `args.measures(epoch)`.
template <bool measured>
class StepsAbreast {
 public:
  FEWBITS_HD StepsAbreast(const Turn& turn, Index first)
      : turn_(turn),
        args_(turn.args),
        in_(turn.in),
        node_(turn.node),
        first_(first),
        trial_(turn.trial + first),
        t_(turn.t + first) {}

  void send() const {
    const Abreast<double> blocks = of(args_.blocks);
    const CoupledMember* member = members();
    draw_dither(kInnerX, node_.members, [&](Index m) FEWBITS_FLAT {
      for (const double* of_trial : blocks.start) fetch_block(of_trial, member[m]);
    });
    gather();
    in_.problem.bounded ? catch_up<true>() : catch_up<false>();
    quantize(kInnerX, in_product(kSent), own(kX));
    if (has_gamma()) gather_moved();
  }

  void reply() const {
    const Abreast<double> held = of(args_.sent_gradient) + node_.stack;
    draw_dither(kInnerGradient, kWidth, [&](Index lane) FEWBITS_FLAT {
      prefetch(held.start[lane], sizeof(double) * node_.stack_size);
      prefetch(args_.ledger[trial_[lane]], 1);
    });
    copy(shared(kMidpoint), held, node_.stack_size);
    quantize(kInnerGradient, shared(kDecoded),
             Gradient{Simd(in_.scale), in_product(kGradient), in_.problem.linear + node_.stack});
    if (has_gamma()) measure_gamma();
    in_.problem.bounded ? move<true>() : move<false>();
    scatter();
    for (int lane = 0; lane < kWidth; ++lane) count_values(*args_.ledger[trial_[lane]], in_.epochs[turn_.epoch], node_);
  }

 private:
  static constexpr int kDecoded = kDecay;      // g
  static constexpr int kDither = kSentDither;  // of either message. Its last quads run on into kReplyDither

  struct Gradient {
    Simd scale;
    Column<Simd> product;
    const double* linear;

    FEWBITS_HD Simd operator[](Index entry) const { return local_gradient(scale, product[entry], Simd(linear[entry])); }
  };

  FEWBITS_HD bool has_gamma() const { return measured && turn_.has_gamma(); }
  FEWBITS_HD const CoupledMember* members() const { return in_.problem.member + node_.first_member; }
  FEWBITS_HD Abreast<double> of(const Array& array) const {
    return Abreast<double>::of([&](int lane) FEWBITS_FLAT { return array[trial_[lane]]; });
  }
  FEWBITS_HD Abreast<double> slot(int kind) const { return of(args_.slots) + kind * args_.slot_count(); }

  /// A vector that lasts from `send` to `reply`, and one that all trials of the queue take turns at.
  FEWBITS_HD Column<Simd> own(int which) const { return {turn_.buffer(which) + first_ * args_.buffer_pitch(), kWidth}; }
  FEWBITS_HD Column<Simd> shared(int which) const { return {turn_.buffer(which), kWidth}; }
  /// The trials are columns of the product, where those of kMoved follow those of kSent.
  FEWBITS_HD Column<Simd> in_product(Buffer which) const {
    const bool second = which == kMoved || which == kExactChange;
    return {turn_.buffer(second ? which - 1 : which) + first_ + (second ? turn_.count : 0), turn_.product_vectors()};
  }

  static FEWBITS_HD void copy(Column<Simd> to, Abreast<double> from, Index count) {
    for (Index i = 0; i < count; i += 2) store((to + i).data, from[i]);
  }

  /// Meanwhile fetch(i) is called for each i below `fetches`.
  template <class Fetch>
  FEWBITS_HD void draw_dither(Message message, Index fetches, Fetch fetch) const {
    double ticks[kWidth], trials[kWidth];
    for (int lane = 0; lane < kWidth; ++lane) {
      ticks[lane] = as_real(turn_.epoch * args_.inner + t_[lane]);
      trials[lane] = as_real(args_.batch.trial(trial_[lane]));
    }
    const auto start = counter_at_ticks(message, as_bits(load<Simd>(ticks)), as_bits(load<Simd>(trials)));
    const Column<Simd> dither = shared(kDither);
    const Index size = node_.stack_size, quads = args_.quantized() ? size / 32 * 8 + lesser(8, size % 32) : 0;
    Index fetched = 0;
    in_groups_of_counters<Simd>(quads, [&]<int n>(Index first) FEWBITS_FLAT {
      for (; fetched < fetches && fetched * quads < fetches * (first + n); ++fetched) fetch(fetched);
      draw_together<Simd, n>(
          turn_.keys,
          [&](int i) FEWBITS_FLAT {
            return Four<SimdBits>{{SimdBits(first) + SimdBits(i), start.at[1], start.at[2], start.at[3]}};
          },
          [&](int i, int word, Simd u) FEWBITS_FLAT { dither.set(quad_entry(first + i / 2 * 2, word) + i % 2, u); });
    });
  }

  FEWBITS_APART void gather() const {
    const Abreast<double> blocks = of(args_.blocks);
    const Column<Simd> to[] = {own(kX), own(kSum), own(kH), shared(kMidpoint)};
    over_fields(in_.problem, node_, [=](const CoupledMember&) FEWBITS_FLAT {
      return [=]<int width>(Field<width>, Index place, Index entry) FEWBITS_FLAT {
        const Abreast<double> from = blocks + place;
        unrolled<2 * width>([&](int two) FEWBITS_FLAT {
          store((to[2 * two / width] + (entry + 2 * two % width)).data, from[2 * two]);
        });
      };
    });
  }

  /// A block's padding gets the entries that follow it in the stack, which nothing uses.
  FEWBITS_APART void scatter() const {
    const Abreast<double> blocks = of(args_.blocks);
    const Column<Simd> from[] = {own(kX), own(kSum)};
    over_fields(in_.problem, node_, [=](const CoupledMember&) FEWBITS_FLAT {
      return [=]<int width>(Field<width>, Index place, Index entry) FEWBITS_FLAT {
        const Abreast<double> to = blocks + place;
        unrolled<width>([&](int two) FEWBITS_FLAT {
          to.set(2 * two, load<Two>((from[2 * two / width] + (entry + 2 * two % width)).data));
        });
      };
    });
    for (int lane = 0; lane < kWidth; ++lane) {
      std::int32_t* current = args_.current[trial_[lane]];
      const auto next = static_cast<std::int32_t>(t_[lane] + 1);
      for (const CoupledMember *member = members(), *end = member + node_.members; member < end; ++member)
        current[member->node] = next;
    }
  }

  template <bool bounded>
  FEWBITS_APART void catch_up() const {
    const Simd step(in_.step), threshold(in_.prox.threshold);
    Column<Simd> x = own(kX), sum = own(kSum), h = own(kH);
    const auto current = Abreast<std::int32_t>::of([&](int lane) FEWBITS_FLAT { return args_.current[trial_[lane]]; });
    const auto now = Abreast<const Skip>::of([&](int lane) FEWBITS_FLAT { return in_.skips + t_[lane]; });
    Index entry = 0;
    for (const CoupledMember *member = members(), *end = member + node_.members; member < end; ++member) {
      const auto skips = Abreast<const double>::of(
          [&](int lane) FEWBITS_FLAT { return &(now.start[lane] - current.start[lane][member->node])->decay; });
      static_assert(offsetof(Skip, sum) == 8 && offsetof(Skip, sum_of_sums) == 16);
      const Leap<Simd>::Factors by{skips[0].at[0], skips[0].at[1], skips[1].at[1]};
      const SimdMask behind = by.sum > Simd(0.0);
      in_packs<Simd, 4>(member->size, [&]<class P>(Index i) FEWBITS_FLAT {
        const P old_x = load<P>((x + entry).data), old_sum = load<P>((sum + entry).data);
        auto leap = Leap<P>::of(old_x, old_sum, P(step) * load<P>((h + entry).data), P(threshold),
                                {P(by.decay), P(by.sum), P(by.sum_of_sums)});
        if (bounded)
          leap.keep_within(P::spread(in_.problem.lower + member->block + i),
                           P::spread(in_.problem.upper + member->block + i));
        const decltype(leap.done) moves(behind);
        store((x + entry).data, select(moves, leap.x, old_x));
        store((sum + entry).data, select(moves, leap.sum, old_sum));
        SimdMask done = leap.done.at[0];
        unrolled<P::kSize - 1>([&](int r) FEWBITS_FLAT { done = done && leap.done.at[r + 1]; });
        if (lanes_set(behind && !done) != 0) [[unlikely]]
          catch_up_singly(*member, i, entry, lanes_set(moves && !leap.done));
        entry += P::kSize;
      });
    }
  }

  /// Starts again from the blocks. `hard` has a bit for each lane of the registers from entry i of the member on.
  FEWBITS_RARE void catch_up_singly(const CoupledMember& member, Index i, Index entry, unsigned hard) const {
    double *x = (own(kX) + entry).data, *sum = (own(kSum) + entry).data;
    for (; hard != 0; hard &= hard - 1) {
      const Index bit = __builtin_ctz(hard), lane = bit % kWidth;
      const Piece piece = Piece::of(member, member.node, i + bit / kWidth);
      const Spot spot = Blocks(args_, trial_[lane])[piece];
      const Index k = t_[lane] - args_.current[trial_[lane]][member.node];
      x[bit] = *spot.x;
      sum[bit] = *spot.sum();
      if (in_.problem.bounded || !Resting(in_, k)(*spot.h(), in_.skips[k].sum, x[bit], sum[bit]))
        skip_one(in_, piece.variable(), *spot.h(), k, x[bit], sum[bit]);
    }
  }

  /// to = Q(value; kMidpoint).
  template <class Value>
  FEWBITS_HD void quantize(Message message, Column<Simd> to, Value value) const {
    const Interval interval = in_.epochs[turn_.epoch].interval[message];
    if (measured || !args_.quantized() || !quantize_inside(interval, to, value))
      quantize_by_quads(message, interval, to, value);
  }

  /// Returns false, with wrong results, if a value is near an end of its interval.
  template <class Value>
  FEWBITS_APART bool quantize_inside(const Interval interval, Column<Simd> to, Value value) const {
    const Column<Simd> midpoint = shared(kMidpoint), dither = shared(kDither);
    Simd farthest(0.0);
    in_packs<Simd, 4>(node_.stack_size, [&]<class P>(Index entry) FEWBITS_FLAT {
      const P v = P::of([&](int i) FEWBITS_FLAT { return value[entry + i]; }),
              centre = load<P>((midpoint + entry).data);
      Simd of_pack(0.0);
      raise_to(of_pack, abs(v - centre));
      raise_to(farthest, of_pack);
      const P result = dithered<true>(v, centre, interval, load<P>((dither + entry).data));
      unrolled<P::kSize>([&](int i) FEWBITS_FLAT { to.set(entry + i, result.at[i]); });
    });
    return lanes_set(farthest > Simd(kInside * interval.half)) == 0;
  }

  /// Also adds to the slots, as `InnerStep::note` does.
  template <class Value>
  FEWBITS_APART void quantize_by_quads(Message message, const Interval interval, Column<Simd> to, Value value) const {
    const Column<Simd> midpoint = shared(kMidpoint), dither = shared(kDither);
    const Index size = node_.stack_size;
    const bool quantized = args_.quantized();
    const Abreast<double> errors = slot(kErrorSlot), peaks = slot(kPeakSlot + (message - kInnerX));
    for (Index q = 0; quad_entry(q, 0) < size; q += 2) {
      Two overflows, squared_error, peak;
      FEWBITS_ROLLED
      for (int i = 0; i < 2; ++i) {
        Coder<Simd> coder(quantized, measured, interval);
        over_words(q + i, size, Four<Simd>{}, [&]<class P>(Index entry, P) FEWBITS_FLAT {
          const P result = coder(words<P>(value, entry), words<P>(midpoint, entry), words<P>(dither, entry),
                                 [](P all) FEWBITS_FLAT { return all; });
          unrolled<P::kSize>([&](int word) FEWBITS_FLAT { to.set(entry + quad_entry(0, word), result.at[word]); });
        });
        overflows.at[i] = coder.overflows;
        squared_error.at[i] = coder.squared_error;
        peak.at[i] = coder.peak;
      }
      if (lanes_set(overflows > Two(0.0)) != 0) slot(kOverflowSlot).add(q, overflows);
      if (!measured) continue;
      errors.add(q, squared_error);
      peaks.set(q, max(peak, peaks[q]));
    }
  }

  /// The entries that share a quad with `entry`, which is its first.
  template <class P, class Vector>
  static FEWBITS_HD P words(const Vector& vector, Index entry) {
    return P::of([&](int word) FEWBITS_FLAT { return vector[entry + quad_entry(0, word)]; });
  }

  template <bool bounded>
  FEWBITS_APART void move() const {
    const Column<Simd> x = own(kX), sum = own(kSum), h = own(kH), held = shared(kMidpoint), g = shared(kDecoded);
    const std::int32_t* variable = in_.problem.variable + node_.stack;
    const double step = in_.step, *lower = in_.problem.lower, *upper = in_.problem.upper;
    const Prox prox = in_.prox;
    in_packs<Simd, 4>(node_.stack_size, [&]<class P>(Index entry) FEWBITS_FLAT {
      const auto read = [&](Column<Simd> vector) FEWBITS_FLAT { return load<P>((vector + entry).data); };
      const auto bound = [&](const double* all)
                             FEWBITS_FLAT { return P::of([&](int i) { return Simd(all[variable[entry + i]]); }); };
      P moved = elastic(fma(P(-step), read(h) + (read(g) - read(held)), read(x)), prox);
      if (bounded) moved = clamp(moved, bound(lower), bound(upper));
      store((x + entry).data, moved);
      store((sum + entry).data, read(sum) + moved);
    });
  }

  /// The stacks of one of the trials' plain vectors.
  FEWBITS_HD Column<Simd> gather_stack(const Array& vector) const {
    const Abreast<double> from = of(vector);
    Column<Simd> to = shared(kBias);
    for (const CoupledMember *member = members(), *end = member + node_.members; member < end; ++member) {
      copy(to, from + member->block, member->size);
      to = to + member->size;
    }
    return shared(kBias);
  }

  FEWBITS_APART void gather_moved() const {
    const Column<Simd> x = own(kX), snapshot = gather_stack(args_.snapshot), moved = in_product(kMoved);
    for (Index entry = 0, size = node_.stack_size; entry < size; ++entry) moved.set(entry, x[entry] - snapshot[entry]);
  }

  FEWBITS_APART void measure_gamma() const {
    const Column<Simd> held = shared(kMidpoint), g = shared(kDecoded), exact_change = in_product(kExactChange);
    const Column<Simd> bias = gather_stack(args_.error);
    const Abreast<double> totals = slot(kGammaSlot);
    const double scale = in_.scale;
    for (Index q = 0, size = node_.stack_size; quad_entry(q, 0) < size; q += 2) {
      Two sums(0.0);
      unrolled<2>([&](int i) FEWBITS_FLAT {
        over_quad(q + i, size, [&](Index entry, int) FEWBITS_FLAT {
          add_term(sums.at[i], gamma_share(scale, g[entry] - held[entry], exact_change[entry], bias[entry]));
        });
      });
      totals.add(q, sums);
    }
  }

  const Turn& turn_;
  const Args& args_;
  const Instance& in_;
  const CoupledNode& node_;
  Index first_;
  const Index *trial_, *t_;
};

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
