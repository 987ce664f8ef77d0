#include "methods/recipe/kernel_data.hpp"

#include <algorithm>
#include <numeric>

#include "methods/recipe/instance.hpp"
#include "problems/mixing.hpp"
#include "support/parallel.hpp"

namespace fewbits::recipe {
namespace {

struct Links {
  explicit Links(const ConsensusProblem& problem) {
    for (const std::int32_t i : problem.order) {
      poll_stop();
      all.push_back({self_weight(problem.graph, problem.terms.weights, i), problem.position[i], i});
      for (const std::int32_t j : problem.graph.neighbours(i))
        all.push_back({edge_weight(problem.graph, problem.terms.weights, i, j), problem.position[j], j});
      first.push_back(std::ssize(all));
    }
    all.resize(all.size() + kernels::recipe::kLinksAhead);
  }

  std::vector<kernels::recipe::Link> all;
  std::vector<Index> first{0};
};

/// Dense if a quarter of the entries are nonzero, and else in bundles.
struct GradientRows {
  explicit GradientRows(const ConsensusProblem& problem) {
    const Table& table = problem.table;
    if (4 * table.nonzeros() >= table.rows() * table.features) {
      const Index pitch = round_up(table.features, 8);
      dense.resize(table.rows() * pitch + kernels::recipe::kEntriesAhead, 0.0);
      for (Index r = 0; r < table.rows(); ++r) table.add_row_to(r, 1, &dense[r * pitch]);
      return;
    }
    for (Index place = 0; place < problem.nodes(); ++place) {
      poll_stop();
      std::vector<Index> rows(problem.first_row[place + 1] - problem.first_row[place]);
      std::iota(rows.begin(), rows.end(), problem.first_row[place]);
      std::ranges::stable_sort(rows, std::greater(), [&](Index r) { return table.start[r + 1] - table.start[r]; });
      for (Index i = 0; i < std::ssize(rows); i += 4)
        add_bundle(table, std::span(rows).subspan(i, lesser(4, std::ssize(rows) - i)));
      first_bundle.push_back(std::ssize(bundles));
    }
  }

  /// The longest row is the first. Additions to one column wait for each other, so the zeros lie in many columns, and
  /// each row starts a quarter of the way after the one before.
  void add_bundle(const Table& table, std::span<const Index> rows) {
    const Index first = std::ssize(entries), length = table.start[rows[0] + 1] - table.start[rows[0]];
    kernels::recipe::Bundle& bundle = bundles.emplace_back(kernels::recipe::Bundle{{first, first + length}, {}});
    entries.resize(first + length);
    for (Index i = 0; i < 4; ++i) {
      const bool is_row = i < std::ssize(rows);
      bundle.target[i] = is_row ? table.target[rows[i]] : 0;
      for (Index e = 0; e < length; ++e) {
        const bool is_entry = is_row && table.start[rows[i]] + e < table.start[rows[i] + 1];
        kernels::recipe::Entries& to = entries[first + (e + i * length / 4) % length];
        to.value[i] = is_entry ? table.value[table.start[rows[i]] + e] : 0;
        const Index column = is_entry ? table.column[table.start[rows[i]] + e] : (4 * e + i) % table.features;
        to.place[i] = static_cast<std::int32_t>(kernels::recipe::Entries::kQuarters * column);
      }
    }
  }

  Reals dense;
  std::vector<kernels::recipe::Entries> entries;
  std::vector<kernels::recipe::Bundle> bundles;
  std::vector<Index> first_bundle{0};
};

}  // namespace

kernels::recipe::Instance instance_of(const ConsensusProblem& problem, const kernels::recipe::Pass* passes,
                                      Workspace& workspace) {
  const auto& links = derived<Links>(problem);
  const auto& rows = derived<GradientRows>(problem);
  const auto& anchor = derived<Anchor>(problem);
  return {.passes = passes,
          .rows = problem.table.view(workspace),
          .dense = workspace.constant(rows.dense),
          .first_row = workspace.constant(problem.first_row),
          .entries = workspace.constant(rows.entries),
          .bundles = workspace.constant(rows.bundles),
          .first_bundle = workspace.constant(rows.first_bundle),
          .links = workspace.constant(links.all),
          .first_link = workspace.constant(links.first),
          .name = workspace.constant(problem.order),
          .optimum = workspace.constant(anchor.x),
          .optimal_scores = workspace.constant(anchor.scores),
          .optimal_losses = workspace.constant(anchor.losses)};
}

}  // namespace fewbits::recipe
