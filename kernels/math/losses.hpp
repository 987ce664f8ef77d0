// Losses of a linear model, as functions of the score t = a'x and the target y.
#pragma once

#include "math/elementary.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {

enum class Loss : std::int32_t { kQuadratic, kHalfQuadratic, kAbsolute, kLogistic };

/// Compressed rows with their targets.
struct Rows {
  Index count;
  const Index* start;  // count + 1 offsets into `column` and `value`
  const std::int32_t* column;
  const double* value;
  const double* target;
};

inline namespace FEWBITS_TARGET {

/// a'x for a row with these columns, fetched `batch` entries at a time. `x` is a Column, or several side by side.
template <int batch, class X>
FEWBITS_HD auto row_score(const Rows& rows, Index row, const std::int32_t* column, const X& x) {
  using T = decltype(x[0]);
  struct Entry {
    double value;
    T x;
  };
  const double* value = rows.value + rows.start[row];
  T sum(0.0);
  in_batches<batch>(
      rows.start[row + 1] - rows.start[row], [&](Index e) FEWBITS_FLAT { return Entry{value[e], x[column[e]]}; },
      [&](Entry entry) FEWBITS_FLAT { add_product(sum, T(entry.value), entry.x); });
  return sum;
}

template <class V>
FEWBITS_HD V loss_value(Loss loss, V t, V y) {
  const V residual = t - y;
  if (loss == Loss::kQuadratic) return residual * residual;
  if (loss == Loss::kHalfQuadratic) return V(0.5) * residual * residual;
  if (loss == Loss::kAbsolute) return abs(residual);
  const V margin = V(0.0) - t * y;
  return max(V(0.0), margin) + log1p<true>(exp(V(0.0) - abs(margin)));
}

/// The sum of up to 1,000 logistic losses. Their logarithms are taken as one, of a product that is kept less 1, so that
/// small losses keep their digits.
template <class V>
struct LogisticSum {
  V margins{0.0}, excess{0.0};

  FEWBITS_HD void add(V t, V y) {
    const V margin = V(0.0) - t * y, small = exp(V(0.0) - abs(margin));
    margins = margins + max(V(0.0), margin);
    excess = fma(excess, small, excess + small);
  }
  FEWBITS_HD V total() const { return margins + log1p(excess); }
};

template <class V>
FEWBITS_HD V loss_slope(Loss loss, V t, V y) {
  const V residual = t - y;
  if (loss == Loss::kQuadratic) return residual + residual;
  if (loss == Loss::kHalfQuadratic) return residual;
  if (loss == Loss::kAbsolute) return select(residual > V(0.0), V(1.0), select(residual < V(0.0), V(-1.0), residual));
  const V margin = V(0.0) - t * y;
  const V small = exp(V(0.0) - abs(margin));
  return (V(0.0) - y) * select(margin > V(0.0), V(1.0), small) / (V(1.0) + small);
}

/// The same to a few ulp, in fewer operations. The built-in methods keep the digits of `loss_slope`.
template <class V>
FEWBITS_HD V quick_slope(Loss loss, V t, V y) {
  if (loss != Loss::kLogistic) return loss_slope(loss, t, y);
  const auto [r, power] = reduce_exponent(clamp(t * y, V(-690.0), V(690.0)));
  const V square = r * r;
  return y /
         fma(fma(factorial_series<1, 2, 13>(square), r, factorial_series<0, 2, 12>(square)), V(0.0) - power, V(-1.0));
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
