// The shape of a model that is fitted to rows of data, and the terms of its objective.
#pragma once

#include "math/losses.hpp"

namespace fewbits::kernels {

/// A network's x is [W1 b1] column by column, then W2 row by row, then b2. A linear model has `hidden` = 0.
struct Model {
  Index size, features, hidden, classes;  // `size` is d
  Index rows, test_rows;
  Loss loss;
  double l1, l2, lower, upper;

  FEWBITS_HD Index second_layer() const { return (features + 1) * hidden; }
};

}  // namespace fewbits::kernels
