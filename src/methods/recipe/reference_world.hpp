// What the nodes of one trial hold, and the links between them, with plain Eigen. Column i of a matrix belongs to node
// i.
#pragma once

#include "problems/consensus.hpp"
#include "recipe/args.hpp"

namespace fewbits::recipe {

struct World {
  /// Of f_i, from `batch` of its rows, or with 0 from all.
  Vector gradient(Index node, const Vector& v, Index batch) const;
  /// The draws of one call of the text.
  Vector draws(Index call, Index node, Index entries, bool normal = false) const;
  /// Those of qsgd and terngrad, which two streams give 16 bits each.
  Vector joined_draws(Index call, Index node, Index entries) const;
  Index working_links(Index node) const;
  Matrix mix(const Matrix& messages) const;
  Vector mean(const Matrix& messages) const;

  const ConsensusProblem& problem;
  std::uint64_t seed;
  Index trial;
  Index tick = 0;  // 0 in `start`, and k + 1 in step k
};

}  // namespace fewbits::recipe
