#include "experiment/plan.hpp"

#include "helpers.hpp"

namespace fewbits::testing {
namespace {

constexpr const char* kStart =
    "[network]\nkind = 'ring'\nnodes = 4\n[problem]\nkind = 'coupled-regression'\n[[method]]\nname = "
    "'refined-svrg'\n";  // 7 lines

std::vector<std::string> names(const Experiment& given) {
  const Plan plan(given);
  std::vector<std::string> found;
  for (const PlannedCase& each : plan.cases) found.push_back(each.name);
  return found;
}

void expect_bad_toml(const std::string& toml, std::initializer_list<std::string_view> parts) {
  expect_refusal([&] { names(experiment(toml)); }, parts);
}

TEST(Sweeps, AreNamedInFileOrderWithShortNumbers) {
  EXPECT_EQ(
      names(experiment(std::string(kStart) +
                       "label = 's'\nkappa = [0.90, 1.0]\nbits = [11, 'exact']\n[[method]]\nname = 'inexact-svrg'")),
      (std::vector<std::string>{"s[kappa=0.9,bits=11]", "s[kappa=0.9,bits=exact]", "s[kappa=1,bits=11]",
                                "s[kappa=1,bits=exact]", "inexact-svrg"}));
}

TEST(Set, ReachesEveryMethodAndTakesBareWords) {
  Experiment given = experiment(std::string(kStart) + "kappa = 0.5\n[[method]]\nname = 'refined-pgm'");
  given.set("method.bits=[4,exact]")
      .set("problem.scale=sum")
      .set("trials = 7")
      .set("method.kappa=")
      .set("problem.l1=.5");
  const Plan plan(given);
  EXPECT_EQ(plan.cases.back().name, "refined-pgm[bits=exact]");
  EXPECT_EQ(plan.cases.size(), 4);
  EXPECT_EQ(plan.trials, 7);
  EXPECT_EQ(plan.filled["problem"]["scale"].text(), "sum");
  EXPECT_EQ(plan.filled["problem"]["l1"].number(), 0.5);
  EXPECT_EQ(plan.filled["method"].list()[0]["kappa"].text(), "auto");
  expect_refusal([&] { names(Experiment(given).set("method.stepz=1")); }, {"--set", "did you mean 'steps'"});
  expect_refusal([&] { names(Experiment(given).set("netwrk.nodes=5")); }, {"--set", "did you mean 'network'"});
  expect_refusal([&] { given.set("trials"); }, {"table.key=value"});
}

TEST(Toml, IsReadAsMeant) {
  const Plan plan(experiment("\xEF\xBB\xBFtrials = 1e4\r\n" + std::string(kStart) + "kappa = 1\r\nsteps = 20.0"));
  EXPECT_EQ(plan.trials, 10000);
  EXPECT_EQ(plan.cases[0].method->schedule.steps, 20);
}

TEST(Toml, TheFilledExperimentReadsBackAsItself) {
  for (const auto& [name, path] : kernel_tour()) {
    const Plan plan(Experiment::from_file(path)),
        again(Experiment::from_toml(to_toml(plan.filled), Path(path).parent_path()));
    EXPECT_EQ(to_toml(again.filled), to_toml(plan.filled)) << name;
  }
}

TEST(Toml, FaultsNameLineAndRemedy) {
  const std::string start = kStart;
  expect_bad_toml(start + "kapa = 0.9", {"experiment:8", "did you mean 'kappa'"});
  expect_bad_toml(start + "kappa = 1.5", {"experiment:8", "at most 1"});
  expect_bad_toml(start + "kappa = nan", {"experiment:8", "above 0"});
  expect_bad_toml(start + "kappa = '0.9'", {"experiment:8", "leave out the quotes"});
  expect_bad_toml(start + "kappa = 0,9", {"experiment:8", "0.5"});
  expect_bad_toml(start + "label = \u201cx\u201d", {"experiment:8", "curly quotes"});
  expect_bad_toml(start + "label = \"C:\\data\"", {"experiment:8", "single quotes"});
  expect_bad_toml(start + "bits = [4,\n53]", {"experiment:9", "from 1 to 52"});
  expect_bad_toml(start + "steps = 2.5", {"experiment:8", "whole number"});
  expect_bad_toml(start + "steps \u00e1 = 1", {"experiment:8", "key = value"});
  expect_bad_toml(start + "bits = []", {"experiment:8", "empty"});
  expect_bad_toml(start + "[[method]]\nname = 'refined-svrg'", {"experiment:8", "own label"});
  expect_bad_toml(start + "[[method]]\nname = 'dsg'", {"experiment:9", "refined-pgm"});
  expect_bad_toml(start + "[[method]]\nname = 'refined-svgr'", {"experiment:9", "did you mean \"refined-svrg\""});
  expect_bad_toml(start + "[[method]]\nnmae = 'dsg'", {"experiment:9", "did you mean 'name'"});
  expect_bad_toml("trails = 3\n" + start, {"experiment:1", "did you mean 'trials'"});
  expect_bad_toml("", {"no [problem]"});
  expect_bad_toml(start.substr(start.find("[problem]")), {"needs a [network]"});
  expect_bad_toml("problem = {kind = 'mpc', path = 'nowhere.json'}\nmethod = {name = 'refined-pgm'}",
                  {"experiment:1", "nowhere.json", "relative"});
}

TEST(Limits, AreStatedWhenPassed) {
  std::string sweep = kStart, dotted = "a";
  for (const char* key : {"c_a", "c_b", "c_c", "c_d", "step_size"})
    sweep += fmt::format("{} = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]\n", key);
  for (int i = 0; i < 100000; ++i) dotted += ".a";
  expect_bad_toml(sweep, {"100000 cases", "limit of 10000"});
  expect_bad_toml("a = " + std::string(100, '[') + std::string(100, ']'), {"nested deeper"});
  expect_bad_toml(dotted + " = 1", {"nested deeper"});
  EXPECT_THROW(names(experiment(kStart).set("network.nodes=1e7").set("problem.block_size=1000")), MachineError);
}

}  // namespace
}  // namespace fewbits::testing
