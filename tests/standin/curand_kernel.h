// The one function of cuRAND that the kernels call, for machines without the toolkit. A test holds it to the real one.
#pragma once

struct uint2 {
  unsigned x, y;
};
struct uint4 {
  unsigned x, y, z, w;
};

inline uint4 curand_Philox4x32_10(uint4 counter, uint2 key) {
  for (unsigned round = 0; round < 10; ++round) {
    const unsigned long long first = 0xD2511F53ULL * counter.x, second = 0xCD9E8D57ULL * counter.z;
    counter = {
        static_cast<unsigned>(second >> 32) ^ counter.y ^ (key.x + round * 0x9E3779B9U), static_cast<unsigned>(second),
        static_cast<unsigned>(first >> 32) ^ counter.w ^ (key.y + round * 0xBB67AE85U), static_cast<unsigned>(first)};
  }
  return counter;
}
