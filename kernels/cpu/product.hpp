// The matrix product of the CPU back end. A BLAS would be as fast, but would not fix the order of its sums.
#pragma once

#include "batch.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

void multiply(const Product& product);

}
}  // namespace fewbits::kernels
