// `coupled-file`: f_i(z) = z'Hz/2 + h'z + c for each node, with a box, a ball or a polytope.
#include <Eigen/Core>

#include "problems/coupled.hpp"
#include "problems/node_file.hpp"
#include "support/limits.hpp"

namespace fewbits {
namespace {

void read_set(NodeFile& file, Index i, CoupledProblem& problem) {
  Section& node = file.node(i);
  const Index block = problem.node[i].block, size = problem.node[i].size;
  file.read_box(i, std::span(problem.lower).subspan(block, size), std::span(problem.upper).subspan(block, size));
  const Value &ball = node.optional("ball"), &polytope = node.optional("polytope");
  if (ball.is_null() && polytope.is_null()) return;
  const Place place = node.place(ball.is_null() ? "polytope" : "ball");
  if (node.has("lower") || node.has("upper") || (!ball.is_null() && !polytope.is_null())) {
    fail(place, "node {} may have bounds, a ball or a polytope, but only one of them", i);
  }
  Section set(ball.is_null() ? polytope : ball, std::string(place.file), fmt::format("the set of node {}", i));
  if (polytope.is_null()) {
    problem.set_ball(i, file.vector(set.optional("center"), place, "center", size),
                     set.real("radius", {}, kNotNegative));
  } else {
    const Matrix a = file.matrix(set.optional("A"), place, "A", -1, size);
    if (!problem.set_polytope(i, a, file.vector(set.optional("b"), place, "b", a.rows()))) {
      fail(place, "no point satisfies A x <= b at node {}; check the signs", i);
    }
  }
  set.finish();
}

}  // namespace

ProblemSource read_coupled_file(const ProblemKeys& keys) {
  const Regularizer regularizer = Regularizer::read(keys.section, false);
  keys.section.text("path");
  keys.section.finish();
  NodeFile file(keys.inputs.read(keys.section, "path"));
  std::vector<Index> sizes(file.nodes());
  for (Index i = 0; i < file.nodes(); ++i) sizes[i] = file.node(i).integer("size", {}, 1, limits::kBlock);
  std::vector<Matrix> hessians(file.nodes());  // read first, so that a wrong size cannot ask for much memory
  for (Index i = 0; i < file.nodes(); ++i) {
    Index stack = sizes[i];
    for (const Index j : file.graph.neighbours(i)) stack += sizes[j];
    const std::string name = fmt::format("H of node {}, over its own and its neighbours' blocks,", i);
    hessians[i] = file.matrix(file.node(i).optional("H"), file.node(i).place(), name, stack, stack);
  }
  auto problem = std::make_shared<CoupledProblem>(file.graph, sizes, regularizer);
  for (Index i = 0; i < file.nodes(); ++i) {
    Section& node = file.node(i);
    problem->hessian(i) = (hessians[i] + hessians[i].transpose()) / 2;
    problem->linear(i) =
        file.vector(node.optional("h"), node.place(), fmt::format("h of node {}", i), hessians[i].rows());
    problem->constant[i] = node.real("c", 0, kFinite);
    read_set(file, i, *problem);
    node.finish();
  }
  const auto solved = std::make_shared<std::once_flag>();
  return {[=](const Seed&) {
    std::call_once(*solved, [&] { problem->solve(); });
    return problem;
  }};
}

}  // namespace fewbits
