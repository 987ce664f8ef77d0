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

/// The `left` variables from `j` on, up to a register's worth, without a group term. Nearly all stay in one linear
/// piece or rest at 0; the others are done one by one. Returns the new x.
template <class V>
FEWBITS_HD V skip_lanes(const Instance& in, double* xs, double* sums, const double* hs, Index j, Index left, Index k) {
  const V x = load<V>(xs + j);
  if (k == 0) return x;
  const Skip skip = in.skips[k];
  const V zero(0.0), sum = load<V>(sums + j), push = V(in.step) * load<V>(hs + j);
  const V up = push + V(in.prox.threshold), down = push - V(in.prox.threshold);
  const auto above = x > up;
  const V pull = select(above, up, down), end = fma(V(skip.decay), x, V(-skip.sum) * pull);
  const auto stays = (above && end > zero) || (x < down && end < zero);
  auto done = stays || (max(down, x) <= up && min(up, x) >= down && max(down, zero) <= min(up, zero));
  const V next = select(stays, end, zero);
  if (in.problem.bounded) {
    done = done && next >= load<V>(in.problem.lower + j) && next <= load<V>(in.problem.upper + j);
  }
  const V total = select(stays, sum + fma(V(skip.sum), x, V(-skip.sum_of_sums) * pull), sum);
  const unsigned hard = lanes_set(!done) & ((1U << lesser(left, Lanes<V>::count)) - 1);
  if (hard == 0) {
    store_first(xs + j, next, left);
    store_first(sums + j, total, left);
    return next;
  }
  store_first(xs + j, select(done, next, x), left);
  store_first(sums + j, select(done, total, sum), left);
  for (Index i = j; i < j + Lanes<V>::count; ++i) {
    if ((hard >> (i - j) & 1) == 0) continue;
    if (in.problem.bounded) {
      replay_in_box(in, i, hs[i], k, xs[i], sums[i]);
    } else {
      const double one = in.step * hs[i];
      skip_pieces(in.skips, one + in.prox.threshold, one - in.prox.threshold, k, xs[i], sums[i]);
    }
  }
  return load<V>(xs + j);
}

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

FEWBITS_HD void skip_group(const Instance& in, double* x, double* sum, const double* h, Index size, Index k) {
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
