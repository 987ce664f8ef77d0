// The [network] table.
#pragma once

#include <functional>

#include "network/graph.hpp"
#include "support/inputs.hpp"
#include "support/random.hpp"

namespace fewbits {

enum class Weights : std::uint8_t { kLazyMetropolis, kMetropolis };

struct Network {
  std::function<Graph(const Seed&)> draw;  // always connected
  bool random = false;
  Weights weights = Weights::kLazyMetropolis;
  Index nodes = 0;
  double mean_degree = 0;  // an estimate, for refusing what cannot fit before it is drawn
};

Network read_network(Section& section, Inputs& inputs);

}  // namespace fewbits
