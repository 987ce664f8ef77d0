// Our Philox, and the stand-in's, against cuRAND's own code compiled for the host. Built where there is a toolkit.
#include <gtest/gtest.h>

#include <random>

#define QUALIFIERS static inline
#include <curand_kernel.h>

#include "math/philox.hpp"

namespace stand_in {
#include "standin/curand_kernel.h"
}

namespace fewbits::kernels {
namespace {

TEST(Philox, IsCurandsBitForBit) {
  std::mt19937 random(1);
  const auto word = [&] { return static_cast<unsigned>(random()); };
  for (int i = 0; i < 10000; ++i) {
    const uint4 in{word(), word(), word(), word()};
    const uint2 key{word(), word()};
    const uint4 wanted = curand_Philox4x32_10(in, key);
    Four<std::uint64_t> ours{{in.x, in.y, in.z, in.w}};
    philox<1>(&ours, std::uint64_t{key.y} << 32 | key.x);
    const stand_in::uint4 other = stand_in::curand_Philox4x32_10({in.x, in.y, in.z, in.w}, {key.x, key.y});
    const auto low = [&](int w) { return static_cast<unsigned>(ours.at[w]); };
    ASSERT_EQ(std::tuple(low(0), low(1), low(2), low(3)), std::tuple(wanted.x, wanted.y, wanted.z, wanted.w));
    ASSERT_EQ(std::tuple(other.x, other.y, other.z, other.w), std::tuple(wanted.x, wanted.y, wanted.z, wanted.w));
  }
}

}  // namespace
}  // namespace fewbits::kernels
