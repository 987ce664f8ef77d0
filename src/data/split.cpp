#include "data/split.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/parallel.hpp"

namespace fewbits {
namespace {

constexpr Index kMostClasses = 1000, kTargetBins = 10;

void shuffle_rows(std::span<Index> rows, Draws& draws) {
  for (Index i = std::ssize(rows) - 1; i > 0; --i) std::swap(rows[i], rows[draws.below(i + 1)]);
}

/// The logarithm of a Gamma variate, by Marsaglia and Tsang's method. With a small shape, the variate would underflow.
double log_of_gamma(double shape, Draws& draws) {
  const double boost = shape < 1 ? kernels::log(1 - draws.uniform()) / shape : 0;
  const double d = shape + (shape < 1 ? 1 : 0) - 1.0 / 3;
  for (;;) {
    const double z = draws.normal(), root = 1 + z / std::sqrt(9 * d), v = root * root * root;
    if (root > 0 && kernels::log(1 - draws.uniform()) < z * z / 2 + d * (1 - v + kernels::log(v)))
      return kernels::log(d * v) + boost;
  }
}

/// The running sums of a draw from Dirichlet(a, ..., a). The last is 1.
std::vector<double> cumulative_shares(Index nodes, double concentration, Draws& draws) {
  std::vector<double> shares(nodes);
  for (double& share : shares) share = log_of_gamma(concentration, draws);
  const double largest = std::ranges::max(shares);
  double sum = 0;
  for (double& share : shares) share = sum += kernels::exp(share - largest);
  for (double& share : shares) share /= sum;
  return shares;
}

/// Cuts rows that are sorted by target into classes. A target that is no label is binned by its quantiles.
std::vector<std::span<Index>> classes_of(const Table& table, std::span<Index> sorted) {
  const std::vector<double> targets = table.distinct_targets();
  const bool whole = std::ranges::all_of(targets, [](double y) { return y == std::floor(y); });
  const bool labelled = std::ssize(targets) <= (whole ? kMostClasses : kTargetBins);
  std::vector<std::span<Index>> classes;
  for (Index first = 0, end = 1; first < table.rows(); ++end) {
    const bool goes_on =
        end < table.rows() && (labelled ? table.target[sorted[end]] == table.target[sorted[first]]
                                        : end * kTargetBins / table.rows() == first * kTargetBins / table.rows());
    if (goes_on) continue;
    classes.push_back(sorted.subspan(first, end - first));
    first = end;
  }
  return classes;
}

/// Gives each row to a node.
std::vector<Index> draw_owners(const Table& table, std::span<Index> sorted, Index nodes, double concentration,
                               Draws& draws) {
  std::vector<Index> owner(table.rows());
  for (const std::span<Index> rows : classes_of(table, sorted)) {
    poll_stop();
    const std::vector<double> shares = cumulative_shares(nodes, concentration, draws);
    shuffle_rows(rows, draws);
    for (Index node = 0, i = 0; node < nodes; ++node) {
      for (; i < std::llround(shares[node] * static_cast<double>(rows.size())); ++i) owner[rows[i]] = node;
    }
  }
  return owner;
}

Shares grouped_by(const std::vector<Index>& owner, Index nodes) {
  Shares shares{std::vector<Index>(owner.size()), std::vector<Index>(nodes + 1)};
  for (const Index node : owner) ++shares.first[node + 1];
  std::partial_sum(shares.first.begin(), shares.first.end(), shares.first.begin());
  std::vector<Index> next = shares.first;
  for (Index row = 0; row < std::ssize(owner); ++row) shares.rows[next[owner[row]]++] = row;
  return shares;
}

}  // namespace

Split Split::read(Section& section) {
  const auto rule = static_cast<Rule>(section.choice("split", {"blocks", "cyclic", "sorted", "shuffled", "dirichlet"}));
  if (rule == kDirichlet) return {rule, section.real("concentration", {}, {1e-100, 1e100})};
  section.forbid("concentration", "is for split = \"dirichlet\"");
  return {rule};
}

Shares Split::share(const Table& table, Index nodes, const Seed& seed) const {
  std::vector<Index> rows(table.rows());
  std::iota(rows.begin(), rows.end(), 0);
  if (rule == kCyclic) {
    for (Index& row : rows) row %= nodes;
    return grouped_by(rows, nodes);
  }
  Draws draws(seed, Drawn::kSplit);
  if (rule == kShuffled) shuffle_rows(rows, draws);
  if (rule == kSorted || rule == kDirichlet)
    std::ranges::stable_sort(rows, {}, [&](Index row) { return table.target[row]; });
  if (rule == kDirichlet) return grouped_by(draw_owners(table, rows, nodes, concentration, draws), nodes);
  Shares blocks{std::move(rows), {}};
  for (Index i = 0; i <= nodes; ++i)
    blocks.first.push_back(i * (table.rows() / nodes) + lesser(i, table.rows() % nodes));
  return blocks;
}

}  // namespace fewbits
