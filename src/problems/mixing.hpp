// The mixing matrix W of a graph.
#pragma once

#include "network/network.hpp"

namespace fewbits {

double edge_weight(const Graph& graph, Weights rule, Index i, Index j);
/// W_ii.
double self_weight(const Graph& graph, Weights rule, Index i);
/// sigma: the second largest absolute eigenvalue of W, for a connected graph.
double second_eigenvalue(const Graph& graph, Weights rule);
/// lambda_2 and lambda_n.
double second_largest_eigenvalue(const Graph& graph, Weights rule);
double least_eigenvalue(const Graph& graph, Weights rule);

}  // namespace fewbits
