#include "problems/node_file.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/limits.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace fewbits {

NodeFile::NodeFile(InputFile file) : name_(file.name) {
  const std::string text = decode_text(std::move(file.bytes), name_);
  require_memory(150.0 * static_cast<double>(std::ranges::count(text, ',')), "reading " + name_);
  Value root = parse_json(text, name_);
  Value nodes = root.is<Value::Table>() ? std::exchange(root.at("nodes"), {}) : Value();
  Section top(root, name_, "the file");
  top.optional("nodes");
  const Value& edges = top.optional("edges");
  top.finish();
  if (nodes.list().empty() || !edges.is<Value::List>())
    fail(top.place(), R"(expected {{"edges": [[0, 1], ...], "nodes": [{{...}}, ...]}})");
  if (std::ssize(nodes.list()) > limits::kNodes) fail(top.place(), "more nodes than the limit of {}", limits::kNodes);
  for (Value& node : nodes.as<Value::List>())
    nodes_.emplace_back(std::move(node), name_, fmt::format("node {}", nodes_.size()));
  std::vector<Edge> pairs;
  for (const Value& edge : edges.list()) {
    const Vector ends = vector(edge, top.place(), "an edge", 2);
    if (ends.minCoeff() < 0 || ends.maxCoeff() >= static_cast<double>(nodes_.size()) ||
        ends != ends.array().floor().matrix()) {
      fail(place(edge, top.place()), "the edge {} must join two nodes, which are numbered from 0 to {}", edge.brief(),
           nodes_.size() - 1);
    }
    pairs.push_back({static_cast<std::int32_t>(ends[0]), static_cast<std::int32_t>(ends[1])});
  }
  graph = Graph(std::ssize(nodes_), std::move(pairs));
}

Vector NodeFile::vector(const Value& value, const Place& owner, std::string_view name, Index size,
                        std::optional<double> missing) const {
  const Value::List& items = value.list();
  if (!value.is<Value::List>() || (size >= 0 && std::ssize(items) != size)) {
    fail(place(value, owner), "{} must be a list of {} numbers, but is {}", name,
         size < 0 ? "some" : std::to_string(size),
         value.is_null() ? "missing"
         : items.empty() ? excerpt(value.brief())
                         : fmt::format("a list of {}", items.size()));
  }
  Vector result(items.size());
  for (Index i = 0; i < result.size(); ++i) {
    if (!items[i].is_number() && !(missing && items[i].is_null())) {
      fail(place(items[i], owner), "{} holds {}; write a number, without quotes", name, excerpt(items[i].brief()));
    }
    result[i] = items[i].is_number() ? items[i].number() : missing.value_or(0);
  }
  return result;
}

Matrix NodeFile::matrix(const Value& value, const Place& owner, std::string_view name, Index rows,
                        Index columns) const {
  const Value::List& items = value.list();
  if (items.empty() || (rows >= 0 && std::ssize(items) != rows)) {
    fail(place(value, owner), "{} must be a list of {} rows of {} numbers, but has {} rows", name,
         rows < 0 ? "some" : std::to_string(rows), columns, items.size());
  }
  std::vector<Vector> read;
  for (const Value& row : items) read.push_back(vector(row, owner, fmt::format("each row of {}", name), columns));
  Matrix result(read.size(), columns);
  for (Index r = 0; r < result.rows(); ++r) result.row(r) = read[r];
  return result;
}

void NodeFile::read_box(Index i, std::span<double> lower, std::span<double> upper) {
  Section& section = nodes_[i];
  for (const auto& [key, bounds, missing] :
       {std::tuple("lower", lower, -kInfinity), std::tuple("upper", upper, kInfinity)}) {
    const Value& given = section.optional(key);
    if (!given.is_null())
      std::ranges::copy(vector(given, section.place(), key, std::ssize(bounds), missing), bounds.begin());
  }
  for (std::size_t j = 0; j < lower.size(); ++j) {
    if (lower[j] > upper[j])
      fail(section.place("lower"), "node {} has the lower bound {} above the upper bound {}; swap or mend them", i,
           lower[j], upper[j]);
  }
}

}  // namespace fewbits
