// The inner steps of `InnerStep` on a CPU, without a group term or injected errors. The state of the picked
// stack is copied into dense vectors, so that short blocks fill whole registers, and goes back once it has moved.
#pragma once

#include "cpu/team.hpp"
#include "svrg/turn.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

template <int width>
FEWBITS_HD void copy_field(double* to, const double* from) {
  std::memcpy(to, from, width * sizeof(double));
}
template <int width>
FEWBITS_HD void fill_field(double* to, Simd value) {
  for (Index i = 0; i < width; i += kWidth) std::memcpy(to + i, &value, lesser(width, kWidth) * sizeof(double));
}

/// The bounds of a stack's entries, or null without a box.
struct StackBox {
  const double *lower, *upper;
};

/// The step of the trial at some place of a turn. `measured` is that of the turn.
template <bool measured>
class PlainStep {
 public:
  FEWBITS_HD PlainStep(const Turn& turn, Index place)
      : turn_(turn), step_(turn.step(place)), upcoming_(turn.upcoming(place)), size_(turn.node.stack_size) {}

  void send() const {
    if (step_.args.quantized()) draw_dither();
    gather();
    catch_up();
    if (measured && step_.has_gamma()) gather_for_gamma();
    const double *x = step_.buffer(kX), *midpoint = shared(kMidpoint);
    double* sent = step_.buffer(kSent);
    quantize(kInnerX, [=]<class P>(Index entry, auto coder)
                          FEWBITS_FLAT { store(sent + entry, coder(load<P>(x + entry), load<P>(midpoint + entry))); });
  }

  void reply() const {
    const InnerStep& s = step_;
    double *kick = s.buffer(kGradient), *x = s.buffer(kX), *sum = s.buffer(kSum);
    const double *h = s.buffer(kH), *linear = s.in.problem.linear + s.node.stack;
    const double* held = s.args.sent_gradient[s.trial] + s.node.stack;
    const double* next_held = s.args.sent_gradient[upcoming_] + s.node.stack;
    const double scale = s.in.scale, step = s.in.step;
    const Prox prox = s.in.prox;
    const StackBox box = gather_box(shared(kDecay), shared(kSkipSum));  // which `send` is done with
    quantize(kInnerGradient, [=]<class P>(Index entry, auto coder) FEWBITS_FLAT {
      prefetch<Lanes<P>::count * sizeof(double)>(next_held + entry);
      const P midpoint = load<P>(held + entry);
      const P change =
          coder(local_gradient(P(scale), load<P>(kick + entry), load<P>(linear + entry)), midpoint) - midpoint;
      P moved = elastic(fma(P(-step), load<P>(h + entry) + change, load<P>(x + entry)), prox);
      if (box.lower != nullptr) moved = clamp(moved, load<P>(box.lower + entry), load<P>(box.upper + entry));
      if (measured) store(kick + entry, change);
      store(x + entry, moved);
      store(sum + entry, load<P>(sum + entry) + moved);
    });
    if (measured && s.has_gamma()) s.measure_gamma(Team{});
    count_values(*s.args.ledger[s.trial], s.in.epochs[s.epoch], s.node);
    scatter();
  }

 private:
  FEWBITS_HD void trickle() const {
    if (turn_.next_hessian != nullptr) (*turn_.next_hessian)();
  }

  /// For what only `send` needs, all trials of a queue take turns at one buffer, which stays in the cache.
  FEWBITS_HD double* shared(int which) const { return turn_.buffers + which * step_.buffer_stride; }

  FEWBITS_HD double* dither(Message message) const {
    return message == kInnerX ? shared(kSentDither) : step_.buffer(kReplyDither);
  }

  /// For both messages at once, since their counters are nearly alike, and Philox needs several side by side.
  void draw_dither() const {
    constexpr int kSpan = kWidth == 4 ? 2 : 1;  // registers of one message that Philox takes as one
    const Index size = size_;
    const Stream streams[] = {step_.stream(kInnerX), step_.stream(kInnerGradient)};
    double* const to[] = {dither(kInnerX), dither(kInnerGradient)};
    const Bits<Simd> trial(step_.args.batch.trial(step_.trial));
    in_packs<Simd, kWidth == 8 ? 3 : 1>(quad_count(size) / (kSpan * kWidth), [&]<class P>(Index first) FEWBITS_FLAT {
      const auto message = [](int i) FEWBITS_FLAT { return i / kSpan % 2; };
      const auto quad = [&](int i) FEWBITS_FLAT { return ((first + i / kSpan / 2) * kSpan + i % kSpan) * kWidth; };
      if (quad_entry(quad(0), 0) >= size) return;
      trickle();
      draw_together<Simd, 2 * kSpan * P::kSize>(
          turn_.keys,
          [&](int i) FEWBITS_FLAT { return counter(streams[message(i)], trial, Lanes<Simd>::sequence(quad(i), 1)); },
          [&](int i, int word, Simd u) FEWBITS_FLAT {
            if (word == 0 || quad_entry(quad(i), word) < size) store(to[message(i)] + quad_entry(quad(i), word), u);
          });
    });
  }

  /// Meanwhile the same blocks of the upcoming trial are fetched, since no hardware prefetcher foresees them.
  FEWBITS_HD void gather() const {
    const std::int32_t* current = step_.args.current[step_.trial];
    const Skip* skips = step_.in.skips + step_.t;
    const Index ahead = (upcoming_ - step_.trial) * step_.args.blocks.rows;
    double *x = step_.buffer(kX), *sum = step_.buffer(kSum), *h = step_.buffer(kH), *midpoint = shared(kMidpoint);
    double *decay = shared(kDecay), *skip_sum = shared(kSkipSum), *skip_sums = shared(kSkipSums);
    double* blocks = step_.args.blocks[step_.trial];
    over_fields(step_.in.problem, step_.node, [=, this](const CoupledMember& member) FEWBITS_FLAT {
      const Skip& skip = *(skips - current[member.node]);
      const Simd by[] = {Simd(skip.decay), Simd(skip.sum), Simd(skip.sum_of_sums)};
      trickle();
      return [=]<int width>(Field<width>, Index place, Index entry) FEWBITS_FLAT {
        const Spot spot{blocks + place, width};
        if (ahead != 0) prefetch<4 * width * sizeof(double)>(spot.x + ahead);
        copy_field<width>(x + entry, spot.x);
        copy_field<width>(sum + entry, spot.sum());
        copy_field<width>(h + entry, spot.h());
        copy_field<width>(midpoint + entry, spot.midpoint());
        fill_field<width>(decay + entry, by[0]);
        fill_field<width>(skip_sum + entry, by[1]);
        fill_field<width>(skip_sums + entry, by[2]);
      };
    });
    double* const padded[] = {x, midpoint, skip_sum};  // so that padding neither moves nor overflows
    for (double* vector : padded) store(vector + size_, Simd(0.0));
  }

  FEWBITS_HD StackBox gather_box(double* lower, double* upper) const {
    const CoupledView& problem = step_.in.problem;
    if (!problem.bounded) return {nullptr, nullptr};
    const double *all_lower = problem.lower, *all_upper = problem.upper;
    if (step_.buffers == turn_.buffers) {  // the first trial of a queue does it for all
      over_stack(Team{}, problem, step_.node, [&](Index entry, const Piece& piece) FEWBITS_FLAT {
        store(lower + entry, load<Simd>(all_lower + piece.variable()));
        store(upper + entry, load<Simd>(all_upper + piece.variable()));
      });
    }
    return {lower, upper};
  }

  FEWBITS_HD void catch_up() const {
    const StackBox box = gather_box(shared(kGradient), shared(kExactChange));  // which are free until the product
    double *x = step_.buffer(kX), *sum = step_.buffer(kSum);
    const double *h = step_.buffer(kH), *decay = shared(kDecay);
    const double *skip_sum = shared(kSkipSum), *skip_sums = shared(kSkipSums);
    const double step = step_.in.step, threshold = step_.in.prox.threshold;
    // Returns a bit for each entry that cannot leap.
    const auto take_leap = [&]<class P>(Index entry) FEWBITS_FLAT {
      const P old_x = load<P>(x + entry), old_sum = load<P>(sum + entry), factor = load<P>(skip_sum + entry);
      auto leap = Leap<P>::of(old_x, old_sum, P(step) * load<P>(h + entry), P(threshold),
                              {load<P>(decay + entry), factor, load<P>(skip_sums + entry)});
      if (box.lower != nullptr) leap.keep_within(load<P>(box.lower + entry), load<P>(box.upper + entry));
      const auto behind = factor > P(0.0), taken = behind && leap.done, left = behind && !leap.done;
      store(x + entry, select(taken, leap.x, old_x));
      store(sum + entry, select(taken, leap.sum, old_sum));
      std::uint64_t hard = 0;
      unrolled<P::kSize>([&](int r) FEWBITS_FLAT { hard |= std::uint64_t{lanes_set(left.at[r])} << r * kWidth; });
      return hard;
    };
    for (Index first = 0; first < size_; first += 64) {
      const Index registers = ceil_div(lesser(64, size_ - first), kWidth);
      std::uint64_t hard = 0;
      in_packs<Simd, kWidth == 8 ? 4 : 2>(registers, [&]<class P>(Index i) FEWBITS_FLAT {
        trickle();
        hard |= take_leap.template operator()<P>(first + i * kWidth) << i * kWidth;
      });
      if (hard != 0) catch_up_singly(first, hard);
    }
  }

  FEWBITS_RARE void catch_up_singly(Index first, std::uint64_t hard) const {
    const Instance& in = step_.in;
    double *x = step_.buffer(kX), *sum = step_.buffer(kSum);
    const double *h = step_.buffer(kH), *skip_sum = shared(kSkipSum);
    const Resting resting(in, step_.t);
    for (; hard != 0; hard &= hard - 1) {
      const Index entry = first + __builtin_ctzll(hard);
      if (!in.problem.bounded && resting(h[entry], skip_sum[entry], x[entry], sum[entry])) continue;
      const Index variable = in.problem.variable[step_.node.stack + entry];
      const Index k = step_.t - step_.args.current[step_.trial][in.problem.owner[variable]];
      skip_one(in, variable, h[entry], k, x[entry], sum[entry]);
    }
  }

  FEWBITS_HD void gather_for_gamma() const {
    const double *x = step_.buffer(kX), *snapshot = step_.args.snapshot[step_.trial];
    const double* error = step_.args.error[step_.trial];
    double *moved = step_.buffer(kMoved), *bias = step_.buffer(kBias);
    over_stack(Team{}, step_.in.problem, step_.node, [&](Index entry, const Piece& piece) FEWBITS_FLAT {
      store(moved + entry, load<Simd>(x + entry) - load<Simd>(snapshot + piece.variable()));
      store(bias + entry, load<Simd>(error + piece.variable()));
    });
  }

  /// A block's padding gets the entries that follow it in the stack, which nothing uses.
  FEWBITS_HD void scatter() const {
    std::int32_t* current = step_.args.current[step_.trial];
    const auto next = static_cast<std::int32_t>(step_.t + 1);
    const double *x = step_.buffer(kX), *sum = step_.buffer(kSum);
    double* blocks = step_.args.blocks[step_.trial];
    over_fields(step_.in.problem, step_.node, [=, this](const CoupledMember& member) FEWBITS_FLAT {
      current[member.node] = next;
      trickle();
      return [=]<int width>(Field<width>, Index place, Index entry) FEWBITS_FLAT {
        const Spot spot{blocks + place, width};
        copy_field<width>(spot.x, x + entry);
        copy_field<width>(spot.sum(), sum + entry);
      };
    });
  }

  /// body<P>(entry, coder) over the stack, where coder(value, midpoint) quantizes.
  template <class Body>
  FEWBITS_HD void quantize(Message message, Body body) const {
    const InnerStep& s = step_;
    const Index size = size_;
    const Interval interval = s.in.epochs[s.epoch].interval[message];
    const bool quantized = s.args.quantized();
    const double* uniforms = dither(message);
    for (Index q = 0; quad_entry(q, 0) < size; q += kWidth) {
      trickle();
      Coder<Simd> coder(quantized, measured, interval);
      over_words(q, size, Four<Simd>{}, [&]<class P>(Index entry, P) FEWBITS_FLAT {
        body.template operator()<P>(entry, [&](P value, P midpoint) FEWBITS_FLAT {
          return coder(value, midpoint, load<P>(uniforms + entry),
                       [&](P v) FEWBITS_FLAT { return measured ? zero_past(v, entry, size) : v; });
        });
      });
      s.note(message, q, coder);
    }
  }

  const Turn& turn_;
  InnerStep step_;
  Index upcoming_, size_;
};

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
