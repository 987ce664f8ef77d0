// The rows and the links of one instance, in the forms that the kernels read.
#pragma once

#include "problems/consensus.hpp"
#include "recipe/args.hpp"

namespace fewbits::recipe {

kernels::recipe::Instance instance_of(const ConsensusProblem& problem, const kernels::recipe::Pass* passes,
                                      Workspace& workspace);

}  // namespace fewbits::recipe
