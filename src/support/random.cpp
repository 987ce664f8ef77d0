#include "support/random.hpp"

namespace fewbits {
namespace {

FEWBITS_FUSED kernels::Four<double> four_normals(const kernels::Stream& stream, std::uint64_t trial,
                                                 std::uint64_t block) {
  return kernels::normals<double>(stream, trial, block);
}

}  // namespace

kernels::Four<std::uint64_t> Draws::next() { return kernels::words(stream_, trial_, block_++); }

double Draws::uniform() {
  const auto words = next();
  return static_cast<double>((words.at[0] << 32 | (words.at[1] & 0xFFFFFFFF)) >> 11) * 0x1p-53;
}

double Draws::normal() {
  if (normals_left_ == 0) {
    normals_ = four_normals(stream_, trial_, block_++);
    normals_left_ = 4;
  }
  return normals_.at[--normals_left_];
}

Index Draws::below(Index n) {
  const auto words = next();
  return kernels::to_index(words.at[0], words.at[1], n);
}

double Draws::failures(double p) {
  if (p >= 1) return 0;
  return std::floor(-kernels::log(1 - uniform()) / kernels::log1p(p / (1 - p)));
}

}  // namespace fewbits
