// The CPU schedules that only some sizes take. Each must give a trial the bytes that it has alone, on any register.
#include <fmt/core.h>

#include "helpers.hpp"

namespace fewbits::testing {
namespace {

Results expect_alike_everywhere(const Experiment& given) {
  Results first = verify_on(cpu_with(1), given);
  for (const std::string_view target : kernels::usable_cpu_targets()) {
    EXPECT_EQ(exact_text(verify_on(cpu_with(3, target), given)), exact_text(first)) << target;
  }
  return first;
}

void expect_right_everywhere(const Experiment& given) {
  Options options;
  options.backend = "reference";
  expect_close(expect_alike_everywhere(given), verify(given, options), 1e-9);
}

TEST(Schedules, LongMessagesAreMixedByStrips) {
  expect_right_everywhere(experiment(R"(trials = 2
      network = {kind = "regular", nodes = 127, degree = 8}
      problem = {kind = "consensus", features = 1001, loss = "logistic", l2 = 1}
      method = {name = "dsg-adaptive", steps = 2, record_every = 2, watch = 5, start = "random"})"));
}

TEST(Schedules, ScatteredNeighboursArePrefetched) {
  expect_right_everywhere(experiment(R"(trials = 2
      network = {kind = "regular", nodes = 5001, degree = 4}
      problem = {kind = "consensus", features = 21}
      method = {name = "dsg-adaptive", steps = 2, record_every = 2, watch = 5, start = "random"})"));
}

TEST(Schedules, ALoneTrialHasItsFeaturesAsLanes) {
  for (const int features : {1, 7, 8, 43}) {
    expect_right_everywhere(experiment(fmt::format(R"(trials = 1
        network = {{kind = "ring", nodes = 35}}
        problem = {{kind = "consensus", features = {}, lower = 0.1}}
        method = [{{name = "dsg-adaptive", steps = 4, bits = 3, gamma = 0.1}}, {{name = "dsg-varying", steps = 3}}])",
                                                   features)));
  }
}

TEST(Schedules, NodesAbreastOverflowAndCarryTheirScores) {
  expect_right_everywhere(experiment(R"(trials = 9
      network = {kind = "ring", nodes = 39}
      problem = {kind = "consensus", features = 3}
      method = {name = "dsg-adaptive", steps = 7, record_every = 3, bits = 3, gamma = [0.1, 50], start = "random"})"));
}

// One draw in 30,000 needs its finer bits.
TEST(Schedules, QsgdRoundsAlikeAtAnyLengthAndLevels) {
  for (const int features : {1, 8, 9, 16, 31, 119}) {
    expect_right_everywhere(experiment(fmt::format(R"toml(trials = 5
        network = {{kind = "server", nodes = 21}}
        problem = {{kind = "consensus", features = {}, scale = "mean"}}
        [[method]]
        name = "diana"
        steps = 8
        record_every = 8
        compressor = ["terngrad", "qsgd(4)", "qsgd(16384)", "qsgd(40000)"])toml",
                                                   features)));
  }
}

TEST(Schedules, QsgdDivergesAlike) {
  expect_alike_everywhere(experiment(R"toml(trials = 5
      network = {kind = "server", nodes = 3}
      problem = {kind = "consensus", features = 20, lower = -inf, upper = inf}
      method = {name = "diana", steps = 30, eta = 1e30, compressor = ["terngrad", "qsgd(4)"]})toml"));
}

TEST(Schedules, RowsAreFetchedForBatchesOfAnySize) {
  expect_right_everywhere(experiment(R"(trials = 2
      problem = {kind = "finite-sum", rows = 400, features = 70, density = 0.05, l1 = 0.001, l2 = 0.01}
      method = {name = "asylpg", steps = 2, inner = 4, batch = [1, 256, 300], bits = 3, probe = "off"})"));
}

TEST(Schedules, BlocksOfAnySizeWaitInQueuesOrGoAlone) {
  for (const int size : {1, 3, 5, 8, 11, 13, 18}) {
    expect_right_everywhere(experiment(fmt::format(R"(trials = 4
        network = {{kind = "grid", nodes = 12}}
        problem = {{kind = "coupled-regression", block_size = {}, rows = 20, l1 = 0.05, l2 = 0.1}}
        method = {{name = "refined-svrg", steps = 2, record_every = 2, inner = 40, c_a = 9, c_b = 40, c_c = 1, c_d = 9}})",
                                                   size)));
  }
}

// On one thread and on three, the trials are enough to go abreast, and their queues have all remainders.
TEST(Schedules, QueuedTrialsGoAbreastWithBlocksOfAnySize) {
  for (const int size : {1, 2, 3, 5, 8, 11, 13, 18}) {
    expect_right_everywhere(experiment(fmt::format(R"(trials = 149
        network = {{kind = "grid", nodes = 6}}
        problem = {{kind = "coupled-regression", block_size = {}, rows = 20, l1 = 0.05, l2 = 0.1}}
        method = {{name = "refined-svrg", steps = 2, record_every = 2, c_a = 9, c_b = 40, c_c = 1, c_d = 9}})",
                                                   size)));
  }
}

TEST(Schedules, QueuedTrialsGoAbreastInABoxAndAtAnyBits) {
  for (const char* box : {"", ", lower = -0.02, upper = 0.3"}) {
    expect_right_everywhere(experiment(fmt::format(R"(trials = 125
        network = {{kind = "ring", nodes = 5}}
        problem = {{kind = "coupled-regression", block_size = 7, rows = 20, l1 = 0.02, l2 = 0.1{}}}
        method = [{{name = "refined-svrg", steps = 3, record_every = 3, bits = [11, "exact"]}},
                  {{name = "refined-svrg", label = "overflows", steps = 3, c_a = 1, c_b = 1, c_c = 0.01, c_d = 0.01}}])",
                                                   box)));
  }
}

TEST(Schedules, QueuedTrialsDivergeAlike) {
  expect_alike_everywhere(experiment(R"(trials = 125
      network = {kind = "ring", nodes = 5}
      problem = {kind = "coupled-regression", block_size = 7, rows = 20, l1 = 0.02}
      method = {name = "refined-svrg", steps = 9, record_every = 3, step_size = 1e9, bits = "exact"})"));
}

TEST(Schedules, ANetworkSkipsTheZerosOfItsInputs) {
  expect_right_everywhere(experiment(R"(trials = 2
      problem = {kind = "finite-sum", loss = "mlp", hidden = 57, rows = 70, features = 110, density = 0.1, l2 = 0.01}
      method = {name = "asylpg", steps = 2, inner = 6, batch = [5, 50], bits = 3})"));
}

// Narrow layers lie on either side of where skipping pays, and the gradient of 1,100 features takes two blocks of rows.
TEST(Schedules, ANetworkOfAnyWidthTakesSparseInputs) {
  for (const auto& [hidden, features] : {std::pair{4, 30}, {8, 30}, {9, 30}, {17, 30}, {17, 1100}}) {
    expect_right_everywhere(experiment(fmt::format(R"(trials = 2
        problem = {{kind = "finite-sum", loss = "mlp", hidden = {}, rows = 50, features = {}, density = 0.08}}
        method = {{name = "asylpg", steps = 2, inner = 3, batch = 7, bits = 3}})",
                                                   hidden, features)));
  }
}

TEST(Schedules, AReplyIsRoundedAheadAtAnyLength) {
  for (const int features : {1, 24, 31, 32, 33, 64, 801}) {
    expect_right_everywhere(experiment(fmt::format(R"(trials = 2
        problem = {{kind = "finite-sum", rows = 40, features = {}, l1 = 0.001, l2 = 0.01}}
        method = {{name = "asylpg", steps = 2, inner = 5, batch = 4, bits = [3, "exact"]}})",
                                                   features)));
  }
}

TEST(Schedules, TrialsShareTheirPassesOverAllRows) {
  expect_right_everywhere(experiment(R"(trials = 11
      problem = {kind = "finite-sum", rows = 300, features = 70, density = 0.2, l2 = 0.01}
      method = {name = "asylpg", steps = 2, inner = 8, batch = 9, bits = 3, target = 0.66, target_every = 1})"));
}

}  // namespace
}  // namespace fewbits::testing
