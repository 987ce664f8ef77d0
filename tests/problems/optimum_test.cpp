// Optima and constants, by their optimality conditions or against dense methods.
#include <Eigen/Core>
#include <algorithm>

#include "experiment/plan.hpp"
#include "helpers.hpp"
#include "problems/coupled.hpp"
#include "problems/optimum.hpp"
#include "support/parallel.hpp"

namespace fewbits::testing {
namespace {

using kernels::Loss;

std::shared_ptr<const CoupledProblem> coupled(const std::string& toml, const std::string& file = "") {
  const Plan plan(experiment(toml + "\nmethod = {name = 'inexact-pgm'}").attach("file", file));
  return std::static_pointer_cast<const CoupledProblem>(plan.testbeds[0]->first());
}

/// The last column repeats the first, and the columns differ in scale.
Table random_table(Index rows, Index features, double density, double scale, bool signs, Index seed) {
  Table table;
  table.features = features;
  Draws draws({7, seed}, Drawn::kRow);
  for (Index r = 0; r < rows; ++r) {
    const double first = draws.normal();
    for (Index j = 0; j < features; ++j)
      table.add(j, scale * (j == 0 || j == features - 1 ? first
                            : draws.uniform() < density ? draws.normal() * static_cast<double>(1 + j % 7)
                                                        : 0));
    const double y = first + draws.normal();
    table.end_row(signs ? std::copysign(1.0, y) : scale * y);
  }
  return table;
}

TEST(Coupled, LanczosAgreesWithTheDenseHessian) {
  const auto problem = coupled(
      "network = {kind = 'regular', nodes = 130, degree = 3}\nproblem = {kind = 'coupled-regression', block_size = 12, "
      "l1 = 0.01}");
  Matrix whole(problem->variables, problem->variables);
  for (Index j = 0; j < whole.cols(); ++j) whole.col(j) = problem->hessian_times(Vector::Unit(whole.rows(), j));
  const Vector values = symmetric_eigenvalues(whole);
  EXPECT_NEAR(problem->curvature().smallest, values.minCoeff(), 1e-10 * values.maxCoeff());
  EXPECT_NEAR(problem->curvature().largest, values.maxCoeff(), 1e-10 * values.maxCoeff());
  EXPECT_LE(problem->rough.smallest, values.minCoeff());
  EXPECT_GE(problem->rough.smallest, 0.99 * values.minCoeff());
  EXPECT_NEAR(problem->squared_frobenius_norm(), whole.squaredNorm(), 1e-12 * whole.squaredNorm());
  const double step = 1 / values.maxCoeff();
  const Vector best = as_vector(problem->optimum);
  EXPECT_LT((problem->prox(best - step * problem->gradient(best), step, true) - best).norm(), 1e-15 * best.norm());
}

TEST(Problems, WhatIsDerivedIsMadeOnceAndAgainAfterAFailure) {
  static int made = 0;
  struct Layout {
    explicit Layout(const CoupledProblem& problem) : variables(problem.variables) {
      if (++made == 1) throw Interrupted("stopped");
    }
    Index variables;
  };
  const auto problem = coupled("network = {kind = 'ring', nodes = 3}\nproblem = {kind = 'coupled-regression'}");
  EXPECT_THROW(derived<Layout>(*problem), Interrupted);
  const ParallelScope scope(4, nullptr);
  parallel_for(64, [&](Index) { EXPECT_EQ(derived<Layout>(*problem).variables, 30); });
  EXPECT_EQ(made, 2);
}

TEST(Coupled, ProjectionsByHand) {
  const auto optimum = [](const std::string& set) -> Vector {  // the nearest point to (3, 4)
    return as_vector(
        coupled("problem = {kind = 'coupled-file', path = 'file'}",
                R"({"edges": [], "nodes": [{"size": 2, "H": [[1, 0], [0, 1]], "h": [-3, -4], )" + set + "}]}")
            ->optimum);
  };
  EXPECT_LT((optimum(R"("upper": [1, null])") - Eigen::Vector2d(1, 4)).norm(), 1e-14);
  EXPECT_LT((optimum(R"("ball": {"center": [0, 0], "radius": 1})") - Eigen::Vector2d(0.6, 0.8)).norm(), 1e-14);
  EXPECT_LT((optimum(R"("polytope": {"A": [[1, 1], [-2, 0]], "b": [1, -1]})") - Eigen::Vector2d(0.5, 0.5)).norm(),
            1e-14);
  expect_refusal([&] { optimum(R"("polytope": {"A": [[1, 1], [-1, -1]], "b": [1, -2]})"); }, {"file:1", "no point"});
  expect_refusal([&] { optimum(R"("lower": [2, 0], "upper": [1, 1])"); }, {"file:1", "above the upper"});
}

TEST(Coupled, FileFaultsNameTheirLine) {
  const auto read = [](const std::string& file, const std::string& keys = "") {
    coupled("problem = {kind = 'coupled-file', path = 'file'" + keys + "}", file);
  };
  const std::string start = "{\"edges\": [],\n\"nodes\": [\n{\"size\": 1,\n";
  expect_refusal([&] { read(start + R"("H": [[1, 2]], "h": [0]}]})"); }, {"file:4", "list of 1 numbers"});
  expect_refusal([&] { read(start + R"("H": [["1"]], "h": [0]}]})"); }, {"file:4", "without quotes"});
  expect_refusal([&] { read(start + R"("H": [[1]], "h": [0], "lowre": [0]}]})"); }, {"file:4", "did you mean 'lower'"});
  expect_refusal([&] { read(start + R"("H": [[1]], "h": [0],}]})"); }, {"file:4", "comma"});
  expect_refusal([&] { read(start + R"("H": [[1]], "h": [0], "h": [1]}]})"); }, {"file:4", "twice"});
  expect_refusal([&] { read(start + R"("H": [[1]], "h": [0], "lower": [0]}]})", ", group = 1"); },
                 {"experiment:1", "group"});
  expect_refusal([&] { read("{\"edges\": [\n[0, 1]], \"nodes\": [{}]}"); }, {"file:2", "from 0 to 0"});
  expect_refusal([&] { read(std::string(100000, '[')); }, {"nested deeper"});
}

TEST(Coupled, WarnsOfAnOptimalStartAndOfNoOptimum) {
  EXPECT_NE(coupled("network = {kind = 'ring', nodes = 4}\nproblem = {kind = 'coupled-regression', l1 = 100}")
                ->notes.at(0)
                .find("already optimal"),
            std::string::npos);
  EXPECT_FALSE(coupled("problem = {kind = 'coupled-file', path = 'file'}",
                       R"({"edges": [], "nodes": [{"size": 1, "H": [[-1]], "h": [1]}]})")
                   ->solved);
}

TEST(LinearModel, SmoothOptimaMeetTheirConditionsAtAnyScale) {
  for (Index seed = 0; seed < 72; ++seed) {
    const bool logistic = seed % 2 == 1, wide = seed >= 64;
    const double scale = logistic ? 1 : std::array{1.0, 1e-6, 1e5}.at(seed / 2 % 3), unit = scale * scale,
                 box = seed / 4 % 2 == 0 ? 0.05 : kInfinity;
    const Table table = random_table(wide ? 600 : 150, wide ? 1100 : 12, wide ? 0.01 : 0.5, scale, logistic, seed);
    const LinearModel model{table,
                            logistic ? Loss::kLogistic : Loss::kQuadratic,
                            1.0 / 150,
                            seed / 2 % 2 == 0 ? 0.02 * unit : 0,
                            wide || seed / 8 % 2 == 0 ? 1e-3 * unit : 0,
                            -box,
                            box};
    const Optimum found = minimise(model);
    ASSERT_TRUE(found.found()) << seed;
    const Vector x = as_vector(found.x), moved = x - model.gradient(x) / unit;
    const Vector fixed =
        (moved - moved.cwiseMax(-model.l1 / unit).cwiseMin(model.l1 / unit)).cwiseMax(-box).cwiseMin(box);
    EXPECT_LT((fixed - x).lpNorm<Eigen::Infinity>(), 1e-12) << seed;
  }
}

TEST(LinearModel, OuterProductsOfADenseAndASparseRowByHand) {
  const Table table{
      .features = 3, .start = {0, 3, 5}, .column = {0, 1, 2, 0, 2}, .value = {1, 2, 3, 4, 5}, .target = {0, 0}};
  const LinearModel model{table, Loss::kQuadratic, 1, 0, 0, -1, 1};
  const Vector factors{{2.0, 10.0}};
  EXPECT_EQ(model.outer_products(factors), (Matrix{{162, 4, 206}, {4, 8, 12}, {206, 12, 268}}));
  EXPECT_EQ(model.outer_products(factors, Triangles::kLower), (Matrix{{162, 0, 0}, {4, 8, 0}, {206, 12, 268}}));
}

TEST(LinearModel, SeparableDataHasNoOptimum) {
  Table table;
  table.features = 2;
  for (const auto& [a, b, y] :
       {std::tuple(1, 1, 1), {0, 1, -1}, {0, 1, 1}, {0, 2, 1}}) {  // the first feature separates one row
    table.add(0, a);
    table.add(1, b);
    table.end_row(y);
  }
  for (const auto solver : {minimise_smooth, minimise_carefully})
    EXPECT_EQ(solver({table, Loss::kLogistic, 0.25, 0, 0, -kInfinity, kInfinity}).status, Optimum::kSeparable);
  EXPECT_EQ(minimise({table, Loss::kLogistic, 0.25, 0, 0, -3, 3}).x[0], 3);
}

TEST(LinearModel, AbsoluteLossFindsTheBestVertex) {
  for (Index seed = 0; seed < 30; ++seed) {
    const double scale = std::array{1.0, 1e-6, 1e5}.at(seed % 3), box = seed % 2 == 0 ? 0.3 : 5;
    const Table table = random_table(25, 2, 1, scale, false, seed);  // equal columns: only x_0 + x_1 matters
    const LinearModel model{table, Loss::kAbsolute, 1, 0, 0, -box, box};
    double best = kInfinity;
    for (Index r = 0; r < table.rows(); ++r)
      best = std::min(
          best, model.objective(Vector::Constant(2, std::clamp(table.target[r] / table.value[2 * r] / 2, -box, box))));
    const Optimum found = minimise(model);
    EXPECT_TRUE(found.found());
    EXPECT_NEAR(found.value, best, 1e-12 * best) << seed;
  }
}

TEST(LinearModel, AbsoluteLossNeedsNoBox) {
  for (Index seed = 0; seed < 6; ++seed) {
    const Table table = random_table(25, 4, 1, 1, false, seed);
    const double l2 = seed % 2 == 0 ? 0 : 0.3, lower = seed < 3 ? -kInfinity : 0.2;
    const Optimum open = minimise({table, Loss::kAbsolute, 1, 0, l2, lower, kInfinity});
    const Optimum boxed = minimise({table, Loss::kAbsolute, 1, 0, l2, std::max(lower, -50.0), 50});
    ASSERT_TRUE(open.found()) << seed;
    EXPECT_NEAR(open.value, boxed.value, 1e-10 * boxed.value) << seed;
  }
}

TEST(LinearModel, TheCarefulSolverAgreesWithTheQuickOnes) {
  for (Index seed = 0; seed < 24; ++seed) {
    const Loss loss = std::array{Loss::kAbsolute, Loss::kLogistic, Loss::kHalfQuadratic}.at(seed % 3);
    const Table table = random_table(40, 5, 0.7, 1, loss == Loss::kLogistic, seed);
    const bool absolute = loss == Loss::kAbsolute;
    const LinearModel model{table,
                            loss,
                            0.025,
                            absolute || seed % 2 == 0 ? 0 : 0.02,
                            seed / 2 % 2 == 0 ? 0 : 1e-3,
                            absolute || seed / 4 % 2 == 0 ? -0.05 : -kInfinity,
                            absolute || seed / 8 % 2 == 0 ? 0.3 : kInfinity};
    const Optimum quick = absolute ? minimise_absolute(model) : minimise_smooth(model),
                  careful = minimise_carefully(model);
    ASSERT_TRUE(quick.found() && careful.found()) << seed;
    EXPECT_NEAR(careful.value, quick.value, 1e-12 * quick.value) << seed;
  }
}

TEST(LinearModel, AnOffsetOrAScaleOfAFeatureLeavesTheOptimum) {
  for (const Loss loss : {Loss::kHalfQuadratic, Loss::kLogistic, Loss::kAbsolute}) {
    const auto optimum = [&](double offset, double scale) {
      Table table;
      table.features = 2;
      Draws draws({3, 0}, Drawn::kRow);
      for (int r = 0; r < 30; ++r) {
        table.add(0, scale * (offset + 60 * r));
        table.add(1, 1);
        table.end_row(std::copysign(1.0, draws.normal() + r / 30.0));
      }
      const double box = loss == Loss::kAbsolute ? 1e12 / scale : kInfinity;
      return minimise({table, loss, 1, 0, 0, -box, box});
    };
    for (const auto& [offset, scale] :
         {std::pair(1.7e9, 1.0), {1.7e12, 1.0}, {0.0, loss == Loss::kAbsolute ? 0x1p-40 : 0x1p-600}}) {
      const Optimum found = optimum(offset, scale);
      ASSERT_TRUE(found.found()) << offset;
      EXPECT_NEAR(found.value, optimum(0, 1).value, 1e-11) << offset;
    }
  }
}

TEST(LinearModel, AbsoluteLossIsNotMisledByAWideBox) {
  for (Index seed = 0; seed < 20; ++seed) {  // two rows and two features can be fitted exactly, far from 0
    Draws draws({4, seed}, Drawn::kRow);
    Table table;
    table.features = 2;
    for (int r = 0; r < 2; ++r) {
      table.add(0, r + 1);
      table.add(1, (r + 1) * (1 + r * 1e-7));
      table.end_row(draws.normal());
    }
    const Optimum found = minimise({table, Loss::kAbsolute, 1, 0, 0, -1e9, 3e9});
    ASSERT_TRUE(found.found()) << seed;
    EXPECT_LT(found.value, 1e-15) << seed;
  }
}

TEST(LinearModel, WhatIsTooLargeToSolveCarefullyGetsNoGap) {
  const std::string rows = "0 1:1700000000 2:1\n2 1:1700000060 2:1\n1 1:1700000120 2:1\n1 999:1\n";
  const Experiment given = experiment(
                               "network = {kind = 'ring', nodes = 2}\nmethod = {name = 'dsg', steps = 1}\n"
                               "problem = {kind = 'consensus', data = 'rows', lower = -1e9, upper = 1e9}")
                               .attach("rows", rows);
  for (const char* backend : {"cpu", "reference"}) {
    Options options;
    options.backend = backend;
    const Results results = verify(given, options);
    expect_refusal([&] { results.cases[0].curve("gap"); }, {"no metric"});
    EXPECT_NEAR(results.cases[0].curve("objective").mean[0], 6, 1e-9);
    EXPECT_NE(results.summary.find("badly scaled"), std::string::npos);
  }
}

}  // namespace
}  // namespace fewbits::testing
