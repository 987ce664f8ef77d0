// The cpu back end against the reference, and against itself at every width and thread count.
#include <fmt/core.h>

#include "engine/execute.hpp"
#include "helpers.hpp"

namespace fewbits::testing {
namespace {

class Backends : public ::testing::TestWithParam<std::pair<std::string, std::string>> {
 protected:
  Experiment given = Experiment::from_file(GetParam().second);
};

TEST_P(Backends, CpuAgreesWithTheReference) {
  Options options;
  options.backend = "reference";
  expect_close(verify_on(cpu_with(2), given), verify(given, options), 1e-9);
}

TEST_P(Backends, EveryWidthAndThreadCountWritesTheSameBytes) {
  const Scratch scratch;
  std::string first;
  for (const std::string_view target : kernels::usable_cpu_targets()) {
    for (int threads = 1; threads <= 3; ++threads) {
      Options options;
      options.out = scratch / fmt::format("{}-{}", target, threads);
      execute(given, options, cpu_with(threads, target), true);
      const std::string bytes = read_file(options.out / "curves.csv") + read_file(options.out / "summary.json");
      if (first.empty()) first = bytes;
      ASSERT_EQ(bytes, first) << target << " on " << threads << " threads";
    }
  }
}

TEST_P(Backends, VerifyingDoesNotChangeTheCurves) {
  Results audited = verify_on(cpu_with(1), given);
  for (Case& each : audited.cases) each.verdicts.clear();
  EXPECT_EQ(exact_text(execute(given, {}, cpu_with(1), false)), exact_text(audited));
}

TEST_P(Backends, RecordingDoesNotChangeTheTrials) {
  const Results every = verify_on(cpu_with(1), given.set("method.record_every=1"));
  const Results last = verify_on(cpu_with(1), given.set("method.record_every=1000"));
  const bool checks_when_recording = !GetParam().first.starts_with("asylpg");  // so it may find a passage later
  for (std::size_t c = 0; c < every.cases.size(); ++c) {
    for (const Curve& curve : last.cases[c].curves) {
      SCOPED_TRACE(every.cases[c].name + ", " + curve.metric);
      const double seldom = curve.mean.back(), always = every.cases[c].curve(curve.metric).mean.back();
      if (checks_when_recording && curve.metric == "reached") {
        EXPECT_LE(seldom, always);
      } else if (checks_when_recording && curve.metric.ends_with("_to_target")) {
        EXPECT_GE(seldom, always);
      } else {
        EXPECT_EQ(seldom, always);
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Tour, Backends, ::testing::ValuesIn(kernel_tour()), tour_name);

TEST(Backends, SplittingOneTrialOverThreadsKeepsItsBytes) {
  for (const char* toml : {R"(trials = 1
                              network = {kind = "geometric", nodes = 600, radius = 0.1}
                              problem = {kind = "consensus"}
                              method = {name = "dsg-random", steps = 5})",
                           R"(trials = 9
                              network = {kind = "ring", nodes = 100}
                              problem = {kind = "coupled-regression", block_size = 24, l2 = 1}
                              method = {name = "refined-pgm", steps = 3, quantizer = "dithered"})"}) {
    EXPECT_EQ(exact_text(verify_on(cpu_with(3), experiment(toml))),
              exact_text(verify_on(cpu_with(1), experiment(toml))));
  }
}

}  // namespace
}  // namespace fewbits::testing
