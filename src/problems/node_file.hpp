// The JSON files that describe a problem node by node: {"edges": [...], "nodes": [...]}.
#pragma once

#include <span>

#include "problems/linear_algebra.hpp"
#include "problems/problem.hpp"

namespace fewbits {

class NodeFile {
 public:
  explicit NodeFile(InputFile file);

  Index nodes() const { return std::ssize(nodes_); }
  Section& node(Index i) { return nodes_[i]; }
  /// Nulls become `missing`, if that is given. A size of -1 takes any.
  Vector vector(const Value& value, const Place& owner, std::string_view name, Index size,
                std::optional<double> missing = {}) const;
  Matrix matrix(const Value& value, const Place& owner, std::string_view name, Index rows, Index columns) const;
  /// Overwrites the bounds that node i gives.
  void read_box(Index i, std::span<double> lower, std::span<double> upper);

  Graph graph;

 private:
  Place place(const Value& value, const Place& owner) const {
    return value.line > 0 ? Place{name_, value.line} : owner;
  }

  std::string name_;
  std::vector<Section> nodes_;
};

}  // namespace fewbits
