// The JSON files of coupled problems and plants.
#include <Eigen/Core>

#include "problems/node_file.hpp"
#include "target.hpp"

void read_input(const std::string& bytes) {
  using namespace fewbits;
  NodeFile file({"nodes", bytes});
  for (Index i = 0; i < file.nodes(); ++i) {
    Section& node = file.node(i);
    const Index size = node.integer("size", {}, 1, 100);
    std::vector<double> lower(size, -kInfinity), upper(size, kInfinity);
    file.read_box(i, lower, upper);
    const Vector linear = file.vector(node.optional("h"), node.place(), "h", -1);
    insist(file.matrix(node.optional("H"), node.place(), "H", -1, linear.size()).allFinite());
    node.finish();
  }
}
