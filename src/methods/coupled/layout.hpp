// A coupled problem as the kernels of svrg and pgm read it; see kernels/coupled/view.hpp.
#pragma once

#include "coupled/view.hpp"
#include "problems/coupled.hpp"
#include "support/workspace.hpp"

namespace fewbits {

class CoupledLayout {
 public:
  explicit CoupledLayout(const CoupledProblem& problem);

  /// Also widens `shape` to hold this instance. The first instance sets its size classes.
  kernels::CoupledView view(Workspace& workspace, kernels::StackShape& shape) const;

  std::vector<kernels::CoupledNode> node;
  Index stacked = 0, lines = 0, set_scratch = 0;  // the ends of a node's `stack`, `line` and `set_scratch`

 private:
  void place_blocks();
  void place_stacks();
  void list_members();

  const CoupledProblem& problem_;
  std::vector<kernels::CoupledMember> member_;
  std::vector<std::int32_t> owner_, variable_, stack_node_;
  std::vector<kernels::SizeClass> classes_;
  Reals linear_, live_;
};

}  // namespace fewbits
