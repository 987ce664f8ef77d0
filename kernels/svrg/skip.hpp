// Outside the picked neighbourhood a variable repeats x <- prox(x - eta h). These take k such steps at once, and add
// the k new values to the running sum.
#pragma once

#include "svrg/args.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

using namespace svrg;

/// x reaches 0 when sum_(i < j) (1 + eta l2)^i is x / pull. This is about that j, if a step shrinks x by `loss`.
FEWBITS_HD double guess_steps(double x, double pull, double loss) { return x / fma(x / 2, loss, pull); }

/// How many of k steps x stays on its `side` of 0, and at least one. Bisection in the table starts at the guess and its
/// neighbour, and seldom needs more.
FEWBITS_HD Index steps_on_side(const Skip* skips, double x, double pull, double side, Index k) {
  const double guess = guess_steps(x, pull, 1 - skips[1].decay);
  Index j = 1, middle = guess >= 0 && guess < static_cast<double>(k) ? static_cast<Index>(guess) + 1 : k;
  for (Index last = k, tries = 0; j < last; ++tries) {
    if (tries > 1 || middle <= j || middle > last) middle = (j + last + 1) / 2;
    if (side * fma(skips[middle].decay, x, -skips[middle].sum * pull) <= 0) {
      last = --middle;
    } else {
      j = middle++;
    }
  }
  return j;
}

/// Follows x through at most three linear pieces.
FEWBITS_HD void skip_pieces(const Instance& in, double h, Index k, double& x, double& sum) {
  const Skip* skips = in.skips;
  const double push = in.step * h, threshold = in.prox.threshold, up = push + threshold, down = push - threshold;
  while (k > 0) {  // the sign of x is a coin's toss, so no branch asks for it
    if (max(down - x, x - up) <= 0) {
      x = 0;
      k = abs(push) <= threshold ? 0 : k - 1;
      continue;
    }
    const double side = with_sign_of(x - up, 1), pull = fma(side, threshold, push);
    const Index j = steps_on_side(skips, x, pull, side, k);
    sum += fma(skips[j].sum, x, -skips[j].sum_of_sums * pull);
    x = fma(skips[j].decay, x, -skips[j].sum * pull);
    k -= j;
  }
}

/// The way that nearly all take through `skip_pieces`, without its loops: x runs to 0 as guessed, and rests there.
class Resting {
 public:
  /// k is at most `most`, which is at least 1.
  FEWBITS_HD Resting(const Instance& in, Index most)
      : skips_(in.skips),
        step_(in.step),
        threshold_(in.prox.threshold),
        loss_(1 - in.skips[1].decay),
        most_(static_cast<double>(most)) {}

  /// Changes nothing, and returns false, if x takes another way. `reach` is `skips[k].sum`, which grows with k.
  FEWBITS_HD bool operator()(double h, double reach, double& x, double& sum) const {
    const double push = step_ * h, up = push + threshold_, down = push - threshold_;
    const double side = with_sign_of(x - up, 1), pull = fma(side, threshold_, push);
    const double guess = guess_steps(x, pull, loss_);
    if (!(guess >= 1 && guess < most_ && max(down - x, x - up) > 0)) return false;
    const Skip &last = skips_[static_cast<Index>(guess)], &next = (&last)[1];
    const double end = fma(last.decay, x, -last.sum * pull), beyond = fma(next.decay, x, -next.sum * pull);
    const bool crosses = last.sum < reach && side * end > 0 && side * beyond <= 0;
    if (!(crosses && max(down - end, end - up) <= 0 && abs(push) <= threshold_)) return false;
    sum += fma(last.sum, x, -last.sum_of_sums * pull);
    x = 0;
    return true;
  }

 private:
  const Skip* skips_;
  double step_, threshold_, loss_, most_;
};

FEWBITS_HD void replay_in_box(const Instance& in, Index variable, double h, Index k, double& x, double& sum) {
  for (; k > 0; --k) {
    const double next =
        clamp(elastic(fma(-in.step, h, x), in.prox), in.problem.lower[variable], in.problem.upper[variable]);
    if (next == x) break;
    x = next;
    sum += x;
  }
  sum = fma(static_cast<double>(k), x, sum);
}

/// k steps of one variable, whatever its way.
FEWBITS_HD void skip_one(const Instance& in, Index variable, double h, Index k, double& x, double& sum) {
  in.problem.bounded ? replay_in_box(in, variable, h, k, x, sum) : skip_pieces(in, h, k, x, sum);
}

/// The variables j + i, for each bit i of `which`.
FEWBITS_RARE void skip_singly(const Instance& in, Spot spot, Index j, unsigned which, Index k) {
  for (; which != 0; which >>= 1, ++j, ++spot.x) {
    if ((which & 1) != 0) skip_one(in, j, *spot.h(), k, *spot.x, *spot.sum());
  }
}

/// Skipped steps in one go. Nearly all variables stay in one linear piece or rest at 0; only those are `done`.
template <class V>
struct Leap {
  struct Factors {
    V decay, sum, sum_of_sums;  // as in Skip
  };

  V x, sum;
  decltype(x > x) done;

  /// `push` is eta h.
  static FEWBITS_HD Leap of(V x, V sum, V push, V threshold, const Factors& by) {
    const V zero(0.0), offset = x - push, against = zero - (push + with_sign_of(offset, threshold));
    const V end = fma(by.decay, x, by.sum * against);
    const auto outside = abs(offset) > threshold;
    return {zero_unless(outside, end), select(outside, sum + fma(by.sum, x, by.sum_of_sums * against), sum),
            (outside && end * offset > zero) || max(abs(push), abs(offset)) <= threshold};
  }

  /// Nor is one that ends outside its box.
  FEWBITS_HD void keep_within(V lower, V upper) { done = done && lower <= x && x <= upper; }
};

/// Moves up to a register's worth of variables at a time: the `left` that start with number `j`.
/// It copies its constants, since a compiler must assume that any SIMD store changes the originals.
template <class V>
class Mover {
 public:
  FEWBITS_HD explicit Mover(const Instance& in)
      : in_(in),
        skips_(in.skips),
        step_(in.step),
        prox_(in.prox),
        bounded_(in.problem.bounded),
        grouped_(in.problem.group > 0) {}

  /// x = prox(x - eta (h + extra)), added to the running sum. With a group term, `group_prox` must follow.
  FEWBITS_HD void move(Spot spot, Index j, Index left, V extra) const {
    V v = fma(V(0.0) - step_, load<V>(spot.h()) + extra, load<V>(spot.x));
    if (!grouped_) {
      v = elastic(v, prox_);
      if (bounded_) v = clamp(v, load<V>(in_.problem.lower + j), load<V>(in_.problem.upper + j));
      store_first(spot.sum(), load<V>(spot.sum()) + v, left);
    }
    store_first(spot.x, v, left);
  }

  struct Moved {
    V x, sum;
  };

  /// Takes k steps without a group term.
  FEWBITS_HD Moved skip(Spot spot, Index j, Index left, Index k) const {
    const V x = load<V>(spot.x), sum = load<V>(spot.sum());
    if (k == 0) return {x, sum};
    const Skip by = skips_[k];
    auto leap =
        Leap<V>::of(x, sum, step_ * load<V>(spot.h()), V(prox_.threshold), {V(by.decay), V(by.sum), V(by.sum_of_sums)});
    if (bounded_) leap.keep_within(load<V>(in_.problem.lower + j), load<V>(in_.problem.upper + j));
    store_first(spot.x, select(leap.done, leap.x, x), left);
    store_first(spot.sum(), select(leap.done, leap.sum, sum), left);
    const unsigned hard = lanes_set(!leap.done) & ((1U << lesser(left, Lanes<V>::count)) - 1);
    if (hard == 0) return {leap.x, leap.sum};
    skip_singly(in_, spot, j, hard, k);
    return {load<V>(spot.x), load<V>(spot.sum())};
  }

 private:
  const Instance& in_;
  const Skip* skips_;
  V step_;
  Prox prox_;
  bool bounded_, grouped_;
};

/// The prox with a group term, in place; adds the result to the running sum.
FEWBITS_HD void group_prox(const Prox& prox, double* x, double* sum, Index size) {
  for (Index i = 0; i < size; ++i) x[i] = soft_threshold(x[i], prox.threshold);
  const double factor = group_factor(squared_norm(x, size), prox.radius) * prox.shrink;
  for (Index i = 0; i < size; ++i) {
    x[i] *= factor;
    sum[i] += x[i];
  }
}

/// Without l1 a block stays in the plane of its old value and h, so a step moves two coefficients.
FEWBITS_HD void skip_in_plane(const Instance& in, double* x, double* sum, const double* h, Index size, Index k) {
  const double hh = squared_norm(h, size);
  double xh = 0;
  for (Index i = 0; i < size; ++i) xh = fma(x[i], h[i], xh);
  const double share = hh > 0 ? xh / hh : 0;
  for (Index i = 0; i < size; ++i) x[i] = fma(-share, h[i], x[i]);  // at right angles to h, so norms cannot cancel
  const double xx = squared_norm(x, size);
  double of_x = 1, of_h = share, sum_x = 0, sum_h = 0;
  for (; k > 0; --k) {
    const double pushed = of_h - in.step;
    const double factor = group_factor(fma(of_x * of_x, xx, pushed * pushed * hh), in.prox.radius) * in.prox.shrink;
    if (factor == 0 && of_x == 0 && of_h == 0) break;
    of_x *= factor;
    of_h = pushed * factor;
    sum_x += of_x;
    sum_h += of_h;
  }
  for (Index i = 0; i < size; ++i) {
    sum[i] += fma(sum_x, x[i], sum_h * h[i]);
    x[i] = fma(of_x, x[i], of_h * h[i]);
  }
}

FEWBITS_HD void skip_group(const Instance& in, Spot spot, Index size, Index k) {
  double *x = spot.x, *sum = spot.sum();
  const double* h = spot.h();
  if (k > 1 && in.prox.threshold == 0) return skip_in_plane(in, x, sum, h, size, k);
  for (bool was_zero = false; k > 0; --k) {
    for (Index i = 0; i < size; ++i) x[i] = fma(-in.step, h[i], x[i]);
    group_prox(in.prox, x, sum, size);
    const bool is_zero = squared_norm(x, size) == 0;
    if (was_zero && is_zero) return;
    was_zero = is_zero;
  }
}

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
