// The pieces of a proximal step.
#pragma once

#include "math/lanes.hpp"

namespace fewbits::kernels {

/// What a block of variables is confined to.
enum class SetKind : std::int32_t { kBox, kBall, kPolytope };

/// The prox of l1 |x|_1 + (l2/2) |x|^2 + group sum_i |x_i| for one step size.
struct Prox {
  double threshold;  // step * l1
  double shrink;     // 1 / (1 + step * l2)
  double radius;     // step * group
};

inline namespace FEWBITS_TARGET {

FEWBITS_HD Prox make_prox(double step, double l1, double l2, double group) {
  return {step * l1, 1 / (1 + step * l2), step * group};
}

template <class V>
FEWBITS_HD V soft_threshold(V v, double threshold) {
  return v - clamp(v, V(-threshold), V(threshold));
}

/// The prox without its group term and without a box.
template <class V>
FEWBITS_HD V elastic(V v, const Prox& prox) {
  return soft_threshold(v, prox.threshold) * V(prox.shrink);
}

/// What the group term multiplies a block by, given the block's squared norm.
template <class V>
FEWBITS_HD V group_factor(V squared_norm, double radius) {
  const V norm = sqrt(squared_norm);
  return select(norm <= V(radius), V(0.0), V(1.0) - V(radius) / norm);
}

/// One variable's share of objective(x) - objective(x*), without the group term. `curved` is its entry of the Hessian
/// times x - x*. Expanding about x* keeps the digits that subtracting two objectives would lose.
template <class Terms, class V>
FEWBITS_HD V gap_share(const Terms& terms, V x, V optimum, V slope, V curved) {
  const V mean_slope = fma(V(terms.l2 / 2), x + optimum, fma(V(0.5), curved, slope));
  return fma(x - optimum, mean_slope, V(terms.l1) * (abs(x) - abs(optimum)));
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
