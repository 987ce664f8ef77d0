// The generated kinds of graph. The random ones may come out in several components.
#pragma once

#include "network/graph.hpp"
#include "support/random.hpp"

namespace fewbits {

Graph regular_graph(Index nodes, Index degree, Draws& draws);
/// Nodes are uniform in the unit square, and linked when they are closer than `radius`.
Graph geometric_graph(Index nodes, double radius, Draws& draws);
Graph erdos_renyi_graph(Index nodes, double probability, Draws& draws);
Graph ring_graph(Index nodes);
/// Filled row by row; the last row may be short.
Graph grid_graph(Index nodes, Index columns);
/// Node 0 is the hub.
Graph star_graph(Index nodes);
Graph complete_graph(Index nodes);

}  // namespace fewbits
