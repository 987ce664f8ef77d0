// Edge lists and Matrix Market files.
#pragma once

#include "network/graph.hpp"
#include "support/inputs.hpp"

namespace fewbits {

/// The content tells the format. What was ignored is added to `notes`.
Graph read_graph(InputFile file, Notes& notes);

}  // namespace fewbits
