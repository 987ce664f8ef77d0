#include "methods/recipe/reference_world.hpp"

#include <Eigen/Core>

#include "methods/reference_draws.hpp"
#include "problems/mixing.hpp"

namespace fewbits::recipe {
namespace {

double slope_of(kernels::Loss loss, double score, double y) {
  if (loss == kernels::Loss::kQuadratic) return 2 * (score - y);
  if (loss == kernels::Loss::kAbsolute) return score > y ? 1 : score < y ? -1 : 0;
  return -y / (1 + std::exp(y * score));
}

struct LinkFate {
  LinkFate(const World& world, Index listener, Index speaker) {
    const Faults& faults = world.problem.terms.faults;
    if (!faults.any()) return;
    const kernels::Stream stream = kernels::recipe::stream_of_link(world.seed, world.tick, std::max(listener, speaker));
    const Vector u = packed_draws(stream, world.trial, std::min(listener, speaker), 3);
    fails = u[0] < faults.link_failure;
    loses = u[listener < speaker ? 1 : 2] < faults.packet_loss;
  }

  bool fails = false, loses = false;
};

}  // namespace

Vector World::gradient(Index node, const Vector& v, Index batch) const {
  const auto [first, end] = problem.rows_of(node);
  const Index held = end - first, count = batch > 0 && held > 0 ? batch : held;
  const double weight =
      static_cast<double>(problem.nodes()) * problem.weight * (static_cast<double>(held) / static_cast<double>(count));
  Vector sum = problem.terms.l2 * v;
  for (Index i = 0; i < count; ++i) {
    Index row = first + i;
    if (batch > 0) {
      const auto words =
          kernels::words<std::uint64_t>(kernels::recipe::stream_of_rows(seed, tick, batch, i / 2), trial, node);
      row = first + kernels::to_index(words.at[i % 2 * 2], words.at[i % 2 * 2 + 1], held);
    }
    const double slope = slope_of(problem.terms.loss, problem.table.dot(row, v.data()), problem.table.target[row]);
    problem.table.add_row_to(row, weight * slope, sum.data());
  }
  return sum;
}

Vector World::draws(Index call, Index node, Index entries, bool normal) const {
  return packed_draws(kernels::recipe::stream_of_call(seed, tick, call), trial, node * ceil_div(entries, 4), entries,
                      normal);
}

Vector World::joined_draws(Index call, Index node, Index entries) const {
  const kernels::Stream stream = kernels::recipe::stream_of_call(seed, tick, call);
  Vector u(entries);
  for (Index first = 0; first < entries; first += 8) {
    const Index block = node * ceil_div(entries, 8) + first / 8;
    const auto high = kernels::words<std::uint64_t>(stream, trial, block),
               low = kernels::words<std::uint64_t>(kernels::recipe::finer(stream), trial, block);
    for (Index j = 0; j < lesser(8, entries - first); ++j) {
      const auto bits_of = [&](const auto& words) { return words.at[j / 2] >> (j % 2 * 16) & 0xFFFF; };
      u[first + j] = static_cast<double>(bits_of(high) << 16 | bits_of(low)) * 0x1p-32;
    }
  }
  return u;
}

Index World::working_links(Index node) const {
  return std::ranges::count_if(problem.graph.neighbours(node),
                               [&](Index j) { return !LinkFate(*this, node, j).fails; });
}

Matrix World::mix(const Matrix& messages) const {
  Matrix mixed(messages.rows(), messages.cols());
  for (Index i = 0; i < problem.nodes(); ++i) {
    mixed.col(i) = self_weight(problem.graph, problem.terms.weights, i) * messages.col(i);
    for (const Index j : problem.graph.neighbours(i)) {
      const LinkFate fate(*this, i, j);
      mixed.col(i) +=
          edge_weight(problem.graph, problem.terms.weights, i, j) * messages.col(fate.fails || fate.loses ? i : j);
    }
  }
  return mixed;
}

Vector World::mean(const Matrix& messages) const {
  Vector sum = Vector::Zero(messages.rows());
  double arrived = 0;
  for (Index i = 0; i < problem.nodes(); ++i) {
    if (packed_draws({seed, kernels::recipe::kUplinks, tick}, trial, i, 1)[0] < problem.terms.faults.packet_loss)
      continue;
    sum += messages.col(i);
    ++arrived;
  }
  return sum / std::max(arrived, 1.0);
}

}  // namespace fewbits::recipe
