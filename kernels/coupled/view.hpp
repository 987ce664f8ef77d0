// A coupled problem as kernels see it. Node i owns a block of x, and its cost reads the blocks of its members (itself
// and its neighbours, ascending), which form its stack. A stacked vector holds every node's stack.
#pragma once

#include "batch.hpp"
#include "math/prox.hpp"

namespace fewbits::kernels {

struct CoupledNode {
  std::int32_t block, size;            // where its block starts in x, and m_i
  std::int32_t first_member, members;  // in `CoupledView::member`
  std::int32_t stack_size;             // M_i
  std::int32_t line;                   // where four fields of its block start, in cache lines; see `field_width`
  SetKind set;
  Index stack;    // where its stack starts; a multiple of 8
  Index hessian;  // where H_i starts; its rows are `pitch()` apart
  Index set_data, faces, set_scratch;

  FEWBITS_HD Index pitch() const { return (Index{stack_size} + 7) & ~Index{7}; }
};

/// State with four fields is stored eight entries at a time. This is the room that a field gets when `left` remain.
FEWBITS_HD Index field_width(Index left) { return left > 4 ? 8 : left > 2 ? 4 : 2; }

struct CoupledMember {
  std::int32_t node, block, size, line;  // the member, and its block
  Index mirror;                          // where the member's stack holds the block of the node that lists it
};

/// Nodes with stacks of one size lie side by side, so one batched product serves them.
struct SizeClass {
  Index stack_size, count, stack, hessian;
};

struct CoupledView {
  Index nodes, variables, stacked, widest;  // `widest` is the largest pitch
  const CoupledNode* node;
  const CoupledMember* member;
  const std::int32_t* owner;       // of each variable
  const std::int32_t* variable;    // of each stacked entry, or -1 in padding
  const std::int32_t* stack_node;  // of each 8 stacked entries
  const double *hessian, *linear;
  const double* live;  // stacked: 1, or 0 in padding
  const double *lower, *upper;
  const double* set_data;         // a ball is its centre and radius; a polytope is its faces
  const double *optimum, *slope;  // x*, and the gradient there of weight * sum_i f_i
  double weight, l1, l2, group;
  double optimum_value;
  bool bounded;
  bool solved;  // else `optimum` is only a point to expand the objective about
};

/// What the host needs to know to launch stacked products.
struct StackShape {
  Index nodes, stacked, widest;  // the largest of any instance
  const SizeClass* classes;      // in host memory; of the first instance
  Index class_count;
  const double* hessian;  // of the first instance
};

inline namespace FEWBITS_TARGET {

template <class Entries>
FEWBITS_HD auto squared_norm(const Entries& x, Index size) {
  auto sum = x[0] * x[0];
  for (Index i = 1; i < size; ++i) sum = fma(x[i], x[i], sum);
  return sum;
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
