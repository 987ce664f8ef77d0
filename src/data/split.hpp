// The key `split`: which node holds which rows.
#pragma once

#include "data/table.hpp"
#include "support/random.hpp"
#include "support/section.hpp"

namespace fewbits {

struct Shares {
  std::vector<Index> rows;   // grouped by node
  std::vector<Index> first;  // each node's place among them, and the end
};

struct Split {
  enum Rule : std::uint8_t { kBlocks, kCyclic, kSorted, kShuffled, kDirichlet };

  static Split read(Section& section);
  bool is_random() const { return rule >= kShuffled; }
  Shares share(const Table& table, Index nodes, const Seed& seed) const;

  Rule rule = kBlocks;
  double concentration = 0;
};

}  // namespace fewbits
