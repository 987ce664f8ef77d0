// The data of a batch of gossip trials, in tiles.
#pragma once

#include "batch.hpp"
#include "math/quantizers.hpp"

namespace fewbits::kernels::gossip {

enum Metric : std::uint8_t { kObjective, kBits, kOverflows };

struct Instance {
  const Index* first_link;  // of each node, and the end
  const Index* linked;
  const double *weight, *start;
  double mean, bits_per_step;
};

struct Args {
  Batch batch;
  const Instance* instances;
  Index nodes;
  Interval interval;
  Array x, sent, overflows;
};

}  // namespace fewbits::kernels::gossip
