// Outside the picked neighbourhood a variable repeats x <- prox(x - eta h). These take k such steps at once, and add
// the k new values to the running sum.
#pragma once

#include "svrg/args.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

using namespace svrg;

/// Follows x through at most three linear pieces. Where it leaves one is found by bisection in the table.
FEWBITS_HD void skip_pieces(const Skip* skips, double up, double down, Index k, double& x, double& sum) {
  while (k > 0) {
    if (x >= down && x <= up) {
      x = 0;
      k = down <= 0 && up >= 0 ? 0 : k - 1;
      continue;
    }
    const double pull = x > up ? up : down, side = x > up ? 1 : -1;
    Index j = 1;
    for (Index last = k; j < last;) {
      const Index middle = (j + last + 1) / 2;
      if (side * fma(skips[middle].decay, x, -skips[middle].sum * pull) <= 0) {
        last = middle - 1;
      } else {
        j = middle;
      }
    }
    sum += fma(skips[j].sum, x, -skips[j].sum_of_sums * pull);
    x = fma(skips[j].decay, x, -skips[j].sum * pull);
    k -= j;
  }
}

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

/// The variables j + i, for each bit i of `which`.
FEWBITS_RARE void skip_singly(const Instance& in, Spot spot, Index j, unsigned which, Index k) {
  for (; which != 0; which >>= 1, ++j, ++spot.x) {
    if ((which & 1) == 0) continue;
    const double h = *spot.h();
    if (in.problem.bounded) {
      replay_in_box(in, j, h, k, *spot.x, *spot.sum());
    } else {
      skip_pieces(in.skips, in.step * h + in.prox.threshold, in.step * h - in.prox.threshold, k, *spot.x, *spot.sum());
    }
  }
}

/// Moves up to a register's worth of variables at a time: the `left` that start with number `j`.
/// It copies its constants, since a compiler must assume that any SIMD store changes the originals.
template <class V>
class Mover {
 public:
  FEWBITS_HD explicit Mover(const Instance& in)
      : in_(in),
        skips_(in.skips),
        step_(in.step),
        threshold_(in.prox.threshold),
        shrink_(in.prox.shrink),
        bounded_(in.problem.bounded),
        grouped_(in.problem.group > 0) {}

  /// x = prox(x - eta (h + extra)), added to the running sum. With a group term, `group_prox` must follow.
  FEWBITS_HD void move(Spot spot, Index j, Index left, V extra) const {
    V v = fma(V(0.0) - step_, load<V>(spot.h()) + extra, load<V>(spot.x));
    if (!grouped_) {
      v = (v - clamp(v, V(0.0) - threshold_, threshold_)) * shrink_;
      if (bounded_) v = clamp(v, load<V>(in_.problem.lower + j), load<V>(in_.problem.upper + j));
      store_first(spot.sum(), load<V>(spot.sum()) + v, left);
    }
    store_first(spot.x, v, left);
  }

  /// Takes k steps without a group term, and returns the new x. Nearly all variables stay in one linear piece or rest
  /// at 0; the others are done one by one. Padding holds zeros, which stay.
  FEWBITS_HD V skip(Spot spot, Index j, Index left, Index k) const {
    const V x = load<V>(spot.x), zero(0.0);
    if (k == 0) return x;
    const V sum = load<V>(spot.sum()), push = step_ * load<V>(spot.h()), offset = x - push;
    const V pull = push + select(offset > zero, threshold_, zero - threshold_), skipped(skips_[k].sum);
    const V end = fma(V(skips_[k].decay), x, (zero - skipped) * pull);
    const auto outside = abs(offset) > threshold_;
    const V next = select(outside, end, zero);
    auto done = (outside && end * offset > zero) || max(abs(push), abs(offset)) <= threshold_;
    if (bounded_)
      done = (done && next >= load<V>(in_.problem.lower + j) && next <= load<V>(in_.problem.upper + j)) ||
             !within<V>(0, left);
    const V total = select(outside, sum + fma(skipped, x, V(-skips_[k].sum_of_sums) * pull), sum);
    const unsigned hard = lanes_set(!done);
    if (hard == 0) {
      store(spot.x, next);
      store(spot.sum(), total);
      return next;
    }
    store(spot.x, select(done, next, x));
    store(spot.sum(), select(done, total, sum));
    skip_singly(in_, spot, j, hard, k);
    return load<V>(spot.x);
  }

 private:
  const Instance& in_;
  const Skip* skips_;
  V step_, threshold_, shrink_;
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
