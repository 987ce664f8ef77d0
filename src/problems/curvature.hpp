// Extreme eigenvalues of A'A, where A is some rows of a table. They bound the curvature of a linear model.
#pragma once

#include "data/table.hpp"

namespace fewbits {

/// Never less than the true value, beyond rounding.
double largest_curvature(const Table& table, Index first, Index end);
/// 0 if it is lost in the rounding of the largest.
double least_curvature(const Table& table, Index first, Index end);

}  // namespace fewbits
