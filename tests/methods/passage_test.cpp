// First passage of `target`, for every method.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "helpers.hpp"

namespace fewbits::testing {
namespace {

constexpr const char* kCoupled = R"(network = {kind = "ring", nodes = 5}
                                    problem = {kind = "coupled-regression", block_size = 2, l2 = 0.5})";
constexpr const char* kConsensus = R"(network = {kind = "ring", nodes = 5}
                                      problem = {kind = "consensus", features = 2, rows_per_node = 3})";

Experiment one_trial(std::string_view problem, std::string_view method) {
  return experiment(
      fmt::format("trials = 1\n{}\nmethod = {{name = '{}', steps = 40, record_every = 2}}", problem, method));
}

/// Of a single trial, whose gap first falls to the level at a recorded step in mid-run.
void expect_passage_at(const Case& trial, double level) {
  const Curve& gap = trial.curve("gap");
  const Index first = std::ranges::find_if(gap.mean, [&](double each) { return each <= level; }) - gap.mean.begin();
  ASSERT_GT(first, 0);
  ASSERT_LT(first, std::ssize(gap.mean) - 1);
  for (Index row = 0; row < std::ssize(gap.mean); ++row) {
    EXPECT_EQ(trial.curve("reached").mean[row], row >= first ? 1 : 0);
    EXPECT_EQ(trial.curve("steps_to_target").mean[row], gap.step[std::min(row, first)]);
    EXPECT_EQ(trial.curve("bits_to_target").mean[row], trial.curve("bits").mean[std::min(row, first)]);
  }
}

TEST(Passage, FreezesAtTheFirstRecordedStepWithinTheTarget) {
  for (const std::string_view method : {"refined-svrg", "inexact-svrg", "refined-pgm", "refined-apgm", "inexact-pgm",
                                        "inexact-apgm", "dsg", "dsg-adaptive", "dsg-varying", "dsg-random"}) {
    SCOPED_TRACE(method);
    Experiment given = one_trial(method.starts_with("dsg") ? kConsensus : kCoupled, method);
    const double optimum = constants_of(given)["optimum"].number();
    const double level = 1.001 * run(given).cases[0].curve("gap").mean[3];
    given.set(fmt::format("method.target={}", level / optimum));
    for (const char* backend : {"cpu", "reference"}) {
      Options options;
      options.backend = backend;
      expect_passage_at(run(given, options).cases[0], level);
    }
  }
}

TEST(Passage, AnOptimumOfZeroMakesTheTargetALevelOfTheGap) {
  const Results results = run(one_trial(kCoupled, "refined-pgm").set("problem.l2=0").set("method.target=0.01"));
  expect_passage_at(results.cases[0], 0.01);
  EXPECT_NE(results.summary.find("the optimum is 0"), std::string::npos);
}

TEST(Passage, EachInstanceHasItsOwnOptimum) {
  Experiment given = one_trial(kCoupled, "inexact-pgm").set("problem.resample=true").set("trials=40");
  const Curve reached = run(given.set("method.target=0.01")).cases[0].curve("reached");
  // The same costs, a hundred times as large.
  given.set(fmt::format("problem.entry_std={}", 10 / std::sqrt(80.0))).set("problem.l2=50");
  EXPECT_EQ(run(given).cases[0].curve("reached").mean, reached.mean);
  EXPECT_EQ(reached.trials.back(), 40);
  EXPECT_EQ(reached.mean.front(), 0);
  EXPECT_EQ(reached.mean.back(), 1);
}

TEST(Passage, NeedsATargetAndAnOptimum) {
  expect_refusal([] { run(one_trial(kCoupled, "refined-svrg")).cases[0].curve("reached"); }, {"no metric"});
  expect_refusal([] { run(one_trial(kCoupled, "refined-svrg").set("method.target=-1")); }, {"target"});
  const Results concave = run(one_trial("problem = {kind = 'coupled-file', path = 'file'}", "inexact-svrg")
                                  .attach("file", R"({"edges": [], "nodes": [{"size": 1, "H": [[-1]], "h": [1]}]})")
                                  .set("method.step_size=0.01")
                                  .set("method.target=0.1"));
  EXPECT_NE(concave.summary.find("target has no effect"), std::string::npos);
  expect_refusal([&] { concave.cases[0].curve("reached"); }, {"no metric"});
}

}  // namespace
}  // namespace fewbits::testing
