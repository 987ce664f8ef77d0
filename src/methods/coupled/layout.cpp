#include "methods/coupled/layout.hpp"

#include <algorithm>
#include <numeric>

#include "math/polytope.hpp"

namespace fewbits {
namespace {

std::int32_t narrow(Index n) { return static_cast<std::int32_t>(n); }

}  // namespace

CoupledLayout::CoupledLayout(const CoupledProblem& problem) : node(problem.nodes()), problem_(problem) {
  place_blocks();
  place_stacks();
  list_members();
}

void CoupledLayout::place_blocks() {
  for (Index i = 0; i < problem_.nodes(); ++i) {
    const CoupledProblem::Node& given = problem_.node[i];
    const bool polytope = given.set == kernels::SetKind::kPolytope;
    node[i] = {.block = narrow(given.block),
               .size = narrow(given.size),
               .first_member = 0,
               .members = narrow(problem_.graph.degree(i) + 1),
               .stack_size = narrow(given.stack_size),
               .line = narrow(lines),
               .set = given.set,
               .stack = 0,
               .hessian = given.hessian,
               .set_data = given.set_data,
               .faces = given.faces,
               .set_scratch = polytope ? set_scratch : 0};
    for (Index left = given.size; left > 0; left -= 8) lines += kernels::field_width(left) / 2;
    if (polytope) set_scratch += kernels::polytope_scratch(given.size);
    owner_.resize(owner_.size() + given.size, narrow(i));
  }
}

/// In the order of the Hessians, so that nodes of one size lie side by side in both.
void CoupledLayout::place_stacks() {
  std::vector<std::int32_t> order(node.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index i) { return node[i].hessian; });
  for (const std::int32_t i : order) {
    kernels::CoupledNode& own = node[i];
    if (classes_.empty() || classes_.back().stack_size != own.stack_size)
      classes_.push_back({own.stack_size, 0, stacked, own.hessian});
    ++classes_.back().count;
    own.stack = std::exchange(stacked, stacked + own.pitch());
    stack_node_.resize(stacked / 8, i);
  }
  linear_.resize(stacked);
  live_.resize(stacked);
  variable_.resize(stacked, -1);
  for (Index i = 0; i < problem_.nodes(); ++i) {
    std::ranges::copy(problem_.linear_terms(i), &linear_[node[i].stack]);
    std::ranges::copy(problem_.reads(i), &variable_[node[i].stack]);
    std::fill_n(&live_[node[i].stack], node[i].stack_size, 1);
  }
}

void CoupledLayout::list_members() {
  for (Index i = 0; i < problem_.nodes(); ++i) {
    node[i].first_member = narrow(std::ssize(member_));
    for (const std::int32_t j : problem_.members(i)) {
      member_.push_back({.node = j,
                         .block = node[j].block,
                         .size = node[j].size,
                         .line = node[j].line,
                         .mirror = node[j].stack + problem_.place_in_stack(j, node[i].block)});
    }
  }
}

kernels::CoupledView CoupledLayout::view(Workspace& workspace, kernels::StackShape& shape) const {
  const kernels::CoupledView view{.nodes = problem_.nodes(),
                                  .variables = problem_.variables,
                                  .stacked = stacked,
                                  .widest = round_up(classes_.back().stack_size, 8),
                                  .node = workspace.constant(node),
                                  .member = workspace.constant(member_),
                                  .owner = workspace.constant(owner_),
                                  .variable = workspace.constant(variable_),
                                  .stack_node = workspace.constant(stack_node_),
                                  .hessian = workspace.constant(problem_.hessians),
                                  .linear = workspace.constant(linear_),
                                  .live = workspace.constant(live_),
                                  .lower = workspace.constant(problem_.lower),
                                  .upper = workspace.constant(problem_.upper),
                                  .set_data = workspace.constant(problem_.set_data),
                                  .optimum = workspace.constant(problem_.optimum),
                                  .slope = workspace.constant(problem_.slope),
                                  .weight = problem_.weight,
                                  .l1 = problem_.regularizer.l1,
                                  .l2 = problem_.regularizer.l2,
                                  .group = problem_.regularizer.group,
                                  .optimum_value = problem_.optimum_value,
                                  .bounded = problem_.bounded,
                                  .solved = problem_.solved};
  if (shape.nodes == 0) shape = {view.nodes, 0, 0, classes_.data(), std::ssize(classes_), view.hessian};
  shape.stacked = std::max(shape.stacked, view.stacked);
  shape.widest = std::max(shape.widest, view.widest);
  return view;
}

}  // namespace fewbits
