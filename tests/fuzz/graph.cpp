// Edge lists and Matrix Market files.
#include "network/read_graph.hpp"
#include "target.hpp"

void read_input(const std::string& bytes) {
  using namespace fewbits;
  Notes notes;
  const Graph graph = read_graph({"graph", unpack(bytes, "graph")}, notes);
  for (Index node = 0; node < lesser(graph.nodes(), 5000); ++node) {
    for (const Index other : graph.neighbours(node)) insist(other != node && other >= 0 && other < graph.nodes());
  }
}
