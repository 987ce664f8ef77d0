#include "methods/reference_draws.hpp"

#include <Eigen/Core>

namespace fewbits {

Vector spread_uniforms(const kernels::Stream& stream, Index trial, Index size) {
  Vector u(size);
  for (Index block = 0; block < kernels::quad_count(size); ++block) {
    const auto four = kernels::uniforms<double>(stream, trial, block);
    for (int word = 0; word < 4 && kernels::quad_entry(block, word) < size; ++word)
      u[kernels::quad_entry(block, word)] = four.at[word];
  }
  return u;
}

Vector packed_draws(const kernels::Stream& stream, Index trial, Index first_block, Index size, bool normal) {
  Vector u(size);
  for (Index i = 0; i < size; i += 4) {
    const Index block = first_block + i / 4;
    const auto four =
        normal ? kernels::normals<double>(stream, trial, block) : kernels::uniforms<double>(stream, trial, block);
    for (int word = 0; word < 4 && i + word < size; ++word) u[i + word] = four.at[word];
  }
  return u;
}

}  // namespace fewbits
