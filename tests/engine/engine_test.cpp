// Batches, shards, checkpoints and the files of a run.
#include <cmath>

#include "engine/execute.hpp"
#include "engine/runner.hpp"
#include "helpers.hpp"
#include "support/parallel.hpp"
#include "wrapped_device.hpp"

namespace fewbits::testing {
namespace {

Options into(const Path& out) {
  Options options;
  options.backend = "cpu";
  options.out = out;
  options.per_trial = true;
  return options;
}

Options resuming(const Path& out) {
  Options options = into(out);
  options.resume = true;
  return options;
}

std::string all_files(const Path& out) {
  std::string bytes;
  for (const char* name : {"curves.csv", "bounds.csv", "trials.csv", "summary.json", "report.html"})
    bytes += read_file(out / name);
  return bytes;
}

/// The CPU, taking one step at a time and asking to stop after each.
class SlowDevice final : public WrappedDevice {
 public:
  explicit SlowDevice(std::atomic<bool>& stop) : stop_(stop) {}
  Index most_steps() const override { return 1; }
  void advance(std::string_view family, const void* args, Index from, Index to) override {
    WrappedDevice::advance(family, args, from, to);
    stop_ = true;
  }

 private:
  std::atomic<bool>& stop_;
};

class Engine : public ::testing::TestWithParam<std::pair<std::string, std::string>> {
 protected:
  Engine() { verify(given, into(scratch / "whole")); }

  Scratch scratch;
  Experiment given = Experiment::from_file(GetParam().second).set("trials=7");
};

TEST_P(Engine, ResumingAfterEveryStepGivesTheSameFiles) {
  std::atomic<bool> stop;
  Options options = resuming(scratch / "parts");
  options.stop = &stop;
  const Backend slow{"cpu", std::make_shared<SlowDevice>(stop), 1};
  int stops = 0;
  for (; stops < 200 && !exists(options.out / "summary.json"); ++stops) {
    stop = false;
    try {
      execute(given, options, slow, true);
    } catch (const Interrupted&) {
      continue;
    }
  }
  EXPECT_GT(stops, 1);
  EXPECT_EQ(all_files(options.out), all_files(scratch / "whole"));
}

TEST_P(Engine, ExtendingEqualsRunningFromTheStart) {
  verify(Experiment(given).set("trials=2"), into(scratch / "grown"));
  verify(given, resuming(scratch / "grown"));
  EXPECT_EQ(all_files(scratch / "grown"), all_files(scratch / "whole"));
}

TEST_P(Engine, MergedShardsEqualOneRun) {
  for (const int count : {3, 8}) {  // the last of 8 has no trial
    std::vector<Path> folders;
    for (int k = count - 1; k >= 0; --k) {
      Options options = into(folders.emplace_back(scratch / fmt::format("{}of{}", k, count)));
      std::tie(options.shard, options.shards) = std::pair(k, count);
      verify(given, options);
    }
    const Path out = scratch / fmt::format("merged{}", count);
    merge(folders, into(out));
    EXPECT_EQ(all_files(out), all_files(scratch / "whole"));
  }
}

INSTANTIATE_TEST_SUITE_P(Tour, Engine, ::testing::ValuesIn(kernel_tour()), tour_name);

class Folders : public ::testing::Test {
 protected:
  Scratch scratch;
  Experiment given = experiment(R"(trials = 6
                                   network = {kind = "file", path = "graph"}
                                   problem = {kind = "consensus", features = 2}
                                   method = [{name = "dsg-random", steps = 3, label = '=1+1,"x" <b>'}, {name = "dsg", steps = 2}])")
                         .attach("graph", "1 2\n2 3\n");
};

TEST_F(Folders, LoadGivesBackWhatWasWritten) {
  given.set("bound.id='a,\"b\"'").set("bound.metric=gap").set("bound.formula=1");
  const Results results = verify(given, into(scratch / "out"));
  EXPECT_EQ(results.cases[0].verdicts.back().curve.step.size(), 4);
  EXPECT_EQ(exact_text(load(scratch / "out")), exact_text(results));
  EXPECT_EQ(load(scratch / "out").summary, results.summary);
  EXPECT_NE(read_file(scratch / "out/curves.csv").find("\n\"'=1+1,\"\"x\"\" <b>\",gap,0,6,"), std::string::npos);
  EXPECT_EQ(read_file(scratch / "out/report.html").find("<b>"), std::string::npos);
  EXPECT_EQ(results.cases[1].curve("gap").standard_error.back(), 0);
}

TEST_F(Folders, ATrialDependsOnNeitherTheCountNorTheOtherCases) {
  run(given, into(scratch / "many"));
  run(experiment(R"(trials = 2
                    network = {kind = "file", path = "graph"}
                    problem = {kind = "consensus", features = 2}
                    method = {name = "dsg-random", steps = 3, label = '=1+1,"x" <b>'})")
          .attach("graph", "1 2\n2 3\n"),
      into(scratch / "few"));
  EXPECT_TRUE(read_file(scratch / "many/trials.csv").starts_with(read_file(scratch / "few/trials.csv")));
}

TEST_F(Folders, OtherResultsAreRefusedAndOtherFilesKept) {
  Options options = into(scratch / "out");
  run(given, options);
  write_file(scratch / "out/mine.txt", "keep");
  expect_refusal([&] { run(given, options); }, {"--resume", "--force"});
  std::tie(options.force, options.per_trial) = std::pair(true, false);
  expect_refusal([&] { run(Experiment(given).set("method.stepz=1"), options); }, {"stepz"});
  expect_refusal([&] { run(Experiment(given).set("method.start=5"), options); }, {"outside the box"});
  EXPECT_TRUE(exists(scratch / "out/trials.csv")) << "bad input must not cost the old results";
  run(given, options);
  EXPECT_FALSE(exists(scratch / "out/trials.csv"));
  EXPECT_EQ(read_file(scratch / "out/mine.txt"), "keep");
}

TEST_F(Folders, InterruptedPilotsGoOnAndLeaveEarlierResultsWhole) {
  const Experiment piloted = experiment(R"(trials = 2
                                           network = {kind = "ring", nodes = 4}
                                           problem = {kind = "coupled-regression", block_size = 2, l2 = 0.1}
                                           method = {name = "refined-svrg", steps = 3})");
  int rounds = 0, stop_after = 0;
  std::atomic<bool> stop;
  const auto attempt = [&](Options options, int most) {
    std::tie(rounds, stop_after, stop) = std::tuple(0, most, false);
    options.stop = &stop;
    options.on_progress = [&](std::string_view activity, double /*fraction*/) {
      if (activity.starts_with("pilot") && ++rounds == stop_after) stop = true;
    };
    run(piloted, options);
  };
  attempt(into(scratch / "plain"), 0);
  const int all_rounds = rounds;
  ASSERT_GT(all_rounds, 1);

  EXPECT_THROW(attempt(into(scratch / "new"), 1), Interrupted);
  attempt(resuming(scratch / "new"), 0);
  EXPECT_EQ(rounds, all_rounds - 1);
  EXPECT_EQ(read_file(scratch / "new/curves.csv"), read_file(scratch / "plain/curves.csv"));
  attempt(resuming(scratch / "new"), 0);
  EXPECT_EQ(rounds, 0);

  const Results earlier = run(given, into(scratch / "old"));
  Options forced = into(scratch / "old");
  forced.force = true;
  EXPECT_THROW(attempt(forced, 1), Interrupted);
  EXPECT_EQ(exact_text(load(scratch / "old")), exact_text(earlier));
  EXPECT_EQ(exact_text(run(given, resuming(scratch / "old"))), exact_text(earlier));
  EXPECT_FALSE(exists(scratch / "old/checkpoint/pending-0"));
}

TEST_F(Folders, ResumingNamesWhatChanged) {
  run(given, into(scratch / "out"));
  Options options = resuming(scratch / "out");
  expect_refusal([&] { run(Experiment(given).set("method.decay=0.3"), options); },
                 {"method[1].decay was 0.75, not 0.3"});
  expect_refusal([&] { run(Experiment(given).set("seed=2"), options); }, {"seed was 1"});
  expect_refusal([&] { run(Experiment(given).attach("graph", "1 3\n2 3\n"), options); }, {"data file differs: graph"});
  expect_refusal([&] { run(Experiment(given).set("trials=3"), options); }, {"--trials 6"});
  expect_refusal([&] { verify(given, options); }, {"command was \"run\""});
  options.backend = "reference";
  expect_refusal([&] { run(given, options); }, {"arithmetic"});
}

TEST_F(Folders, EveryDamagedCheckpointFileIsNamed) {
  run(given, into(scratch / "out"));
  for (const char* name : {"run", "case-0", "case-1", "case-0.trials"}) {
    const Path path = scratch / "out/checkpoint" / name;
    const std::string good = read_file(path);
    std::string flipped = good;
    flipped[good.size() / 2] ^= 1;
    for (const std::string& bad : {flipped, good.substr(0, good.size() - 1), std::string()}) {
      write_file(path, bad);
      expect_refusal([&] { run(given, resuming(scratch / "out")); }, {path.string(), "damaged"});
    }
    write_file(path, good);
  }
}

TEST_F(Folders, MergeRefusesMissingRepeatedForeignAndUnfinishedShards) {
  const auto shard = [&](const Experiment& which, const char* name, int k) {
    Options options = into(scratch / name);
    std::tie(options.shard, options.shards) = std::pair(k, 2);
    run(which, options);
    return options.out;
  };
  const Path first = shard(given, "first", 0), second = shard(given, "second", 1);
  const Options out = into(scratch / "out");
  expect_refusal([&] { merge({first}, out); }, {"shard 1/2 is missing"});
  expect_refusal([&] { merge({first, second, shard(given, "again", 1)}, out); }, {"repeats shard 1/2"});
  expect_refusal([&] { merge({first, shard(Experiment(given).set("seed=5"), "foreign", 1)}, out); },
                 {"foreign", "seed"});
  expect_refusal([&] { merge({first, shard(Experiment(given).set("trials=8"), "longer", 1)}, out); }, {"trials is 8"});
  expect_refusal([&] { merge({first, second}, into(first)); }, {"both a shard and the output"});
  remove(second / "checkpoint/case-1");
  expect_refusal([&] { merge({first, second}, out); }, {"not finished", "--resume"});
}

TEST_F(Folders, UntilDecidedDoublesTheTrialsAndSpendsLessRiskEachTime) {
  Options options = into(scratch / "out");
  options.max_trials = 5000;
  const double mean = run(given.set("trials=20000")).cases[0].curve("gap").mean.back();
  given.set("trials=4")
      .set("bound.metric=gap")
      .set("bound.from_step=3")
      .set(fmt::format("bound.formula={}", 1.01 * mean));
  const Results results = verify(given, options);
  const Index trials = results.cases[0].curve("gap").trials.back();
  EXPECT_EQ(results.cases[0].verdicts.back().verdict, "holds");
  EXPECT_GT(trials, 4);
  const double look = std::log2(trials) - 1;
  EXPECT_DOUBLE_EQ(Store(options.out / "checkpoint").load_run().value_or(fewbits::Run{}).risk,
                   (1 - 0.99) / (look * (look + 1)));
  EXPECT_EQ(results.cases[0].curve("gap").mean,
            run(given.set(fmt::format("trials={}", trials))).cases[0].curve("gap").mean);
}

TEST(Batches, TwoToThe31ValuesArePlannedIn64Bits) {
  const Plan plan(experiment("network = {kind = 'ring', nodes = 4096}\nproblem = {kind = 'consensus', features = 512, "
                             "data = 'rows', l2 = 1}\nmethod = {name = 'dsg-random'}")
                      .attach("rows", [] {
                        std::string rows;
                        for (int r = 0; r < 4096; ++r) rows += fmt::format("1 {}:1\n", r % 512 + 1);
                        return rows;
                      }()));
  const Backend backend = cpu_with(128);
  const auto setup = plan.cases[0].method->configure(plan.testbeds[0]->first(), {});
  Job job{backend, "dsg", {setup}, {1, 0, 1, 1024, 8, false, false, {10, 10}, 15, nullptr}};
  Workspace whole(*backend.device, 1024, true);
  setup->lay_out(whole, job.setups, job.batch);
  EXPECT_GT(whole.bytes(), 4 * 8 * 0x1p31);
  size_batch(job, 0, 8e9);
  EXPECT_GT(job.batch.count, 1);
  EXPECT_LE(whole.bytes() / 1024 * static_cast<double>(job.batch.count), 8e9);
  EXPECT_THROW(size_batch(job, 0, 1e7), MachineError);
}

TEST(Batches, AStopIsAnsweredBetweenArrays) {
  std::atomic<bool> stop = false;
  const ParallelScope scope(1, &stop);
  const Backend backend = cpu_with(1);
  Workspace workspace(*backend.device, 8, false);
  EXPECT_NE(workspace.state(10).data, nullptr);
  stop = true;
  EXPECT_THROW(workspace.state(10), Interrupted);
}

}  // namespace
}  // namespace fewbits::testing
