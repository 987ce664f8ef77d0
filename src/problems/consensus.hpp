// `consensus`: every node holds a copy of one vector and some rows of data.
#pragma once

#include "dsg/args.hpp"
#include "problems/optimum.hpp"
#include "problems/problem.hpp"

namespace fewbits {

struct ConsensusTerms {
  kernels::Loss loss;
  double l2, lower, upper;
  bool mean, cyclic;
  Weights weights;
  Place box_place;
};

class ConsensusProblem : public Problem {
 public:
  ConsensusProblem(Graph network, const Table& all_rows, const ConsensusTerms& given);

  Index nodes() const { return graph.nodes(); }
  Index features() const { return table.features; }
  LinearModel model() const { return {table, terms.loss, weight, 0, terms.l2, terms.lower, terms.upper}; }
  /// The rows of `table` that a node holds.
  std::pair<Index, Index> rows_of(Index node) const {
    return {first_row_[position[node]], first_row_[position[node] + 1]};
  }
  Index pair_links() const { return std::ssize(linked_); }
  bool has_hessian() const { return !hessian_.empty(); }
  bool has_relative_gaps() const { return optimum.found() && optimum.value > 1e-12; }

  double bytes() const override { return table.bytes() + 16.0 * static_cast<double>(linked_.size() + hessian_.size()); }
  kernels::dsg::ConsensusView view(Workspace& workspace) const;

  ConsensusTerms terms;
  double weight;                       // w
  Table table;                         // grouped by node, in the kernels' order
  std::vector<std::int32_t> position;  // of each node in the kernels' order
  Optimum optimum;
  bool unique_optimum = false;
  double sigma = 0, largest_entry = 0, lipschitz_sum = 0, lipschitz_norm = 0, convexity = kInfinity;  // G, L, M, mu

 private:
  void find_constants();
  void find_optimum();

  std::vector<std::int32_t> name_, linked_;
  std::vector<Index> first_row_{0}, first_link_{0};
  std::vector<double> mixing_, optimum_, slope_, hessian_;
};

}  // namespace fewbits
