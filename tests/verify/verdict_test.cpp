#include "verify/verdict.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "helpers.hpp"
#include "support/random.hpp"

namespace fewbits::testing {
namespace {

/// One metric at `steps` steps, against a bound of `limit`.
class Trials {
 public:
  Trials(Index steps, double limit, bool sure = false)
      : bound_{"claim", "", 0, sure, {}, [=](Index) { return limit; }} {
    tally.metrics = {"metric"};
    tally.schedule = {steps - 1, 1};
    tally.cells.resize(steps);
  }
  void add(const std::vector<double>& values, const Conditions& conditions = {}) {
    for (std::size_t i = 0; i < values.size(); ++i) tally.cells[i].add(values[i]);
    bound_.conditions = conditions;
    tally.add({values.data(), 1, 1, tally.schedule}, {bound_}, 1);
  }
  void add_until(Index count, const std::function<double()>& draw) {
    for (std::vector<double> values(tally.cells.size()); tally.trials < count; add(values))
      std::ranges::generate(values, draw);
  }
  Value summary(double risk = 0.01) const { return judge(tally, tally.bounds[0], risk).summary; }
  std::string verdict(double risk = 0.01) const { return summary(risk)["verdict"].text(); }

  Tally tally;

 private:
  Bound bound_;
};

TEST(Statistics, ALargeMeanKeepsItsSmallError) {
  Moments moments;
  for (int i = 0; i < 10000; ++i) moments.add(1e9 + (i % 2 == 0 ? 0x1p-10 : -0x1p-10));
  EXPECT_EQ(estimate(moments).mean, 1e9);
  EXPECT_DOUBLE_EQ(estimate(moments).standard_error, 0x1p-10 / std::sqrt(9999));
}

TEST(Statistics, EqualValuesHaveExactlyNoError) {
  Moments one, many;
  one.add(0.1);
  many.merge(one, 2'000'000'000);
  EXPECT_EQ(estimate(many).mean, 0.1);
  EXPECT_EQ(estimate(many).standard_error, 0);
  EXPECT_TRUE(std::isnan(estimate(one).standard_error));
  EXPECT_EQ(estimate(one, true).standard_error, 0);
}

TEST(Verdict, FollowsTheJointConfidenceLimits) {
  // Values 9, 10, 11, 10 have a standard error of 0.408, and t(3) at 0.01 / (2 * 2 steps) is 7.453: 10 +- 3.043.
  for (const auto& [limit, wanted] :
       {std::pair(13.05, "holds"), {13.04, "inconclusive"}, {6.96, "inconclusive"}, {6.95, "violated"}}) {
    Trials trials(2, limit);
    for (const double value : {9, 10, 11, 10}) trials.add({0, value});
    EXPECT_EQ(trials.verdict(), wanted) << limit;
  }
}

TEST(Verdict, SaysHowManyTrialsWouldDecide) {
  Trials close(2, 0.1);
  for (int i = 0; i < 100; ++i) close.add({0, i % 2 == 0 ? 1.0 : -1.0});
  EXPECT_NEAR(close.summary()["trials_needed"].number(), std::pow(2.81 / 0.1, 2), 20);
}

TEST(Verdict, OneTrialBreaksASureBoundAndOneVoidsAnAssumption) {
  Trials sure(2, 1, true), assumed(2, 1);
  for (int i = 0; i < 50; ++i) {
    sure.add({0, i == 20 ? 1.001 : 0});
    assumed.add({2, 2}, {{"no overflow", i == 20 ? 3.0 : 0, 0}});
  }
  EXPECT_EQ(sure.summary()["reason"].text(), "first at step 1, in 1 of 50 trials");
  EXPECT_EQ(assumed.verdict(), "not-applicable");
  EXPECT_EQ(assumed.summary()["reason"].text(), "needs no overflow (3 against 0, in 1 of 50 trials)");
  EXPECT_EQ(assumed.summary()["first_excess_step"].number(), 0) << "the curves are still compared";
}

/// Counts the verdicts on a bound that is met with equality, over 1,000 seeds. With several looks, the trials double
/// until a verdict is reached.
std::map<std::string, int> count_verdicts(const char* name, Index steps, Index count, Index looks, double mean,
                                          double (*draw)(Draws&)) {
  std::map<std::string, int> counts;
  for (Index seed = 0; seed < 1000; ++seed) {
    Draws draws({1, seed}, Drawn::kRow);
    Trials trials(steps, mean);
    Value summary;
    for (Index look = 1; look <= looks && (look == 1 || summary["verdict"].text() == "inconclusive"); ++look) {
      trials.add_until(count << (look - 1), [&] { return draw(draws); });
      summary = trials.summary(looks > 1 ? 0.01 * share_of_risk(look) : 0.01);
    }
    ++counts[summary["verdict"].text()];
    counts["warned"] += summary["warning"].is_null() ? 0 : 1;
    counts["wrong and not warned"] +=
        summary["verdict"].text() != "inconclusive" && summary["warning"].is_null() ? 1 : 0;
  }
  std::printf("%s: violated %d, holds %d, warned %d, wrong and not warned %d\n", name, counts["violated"],
              counts["holds"], counts["warned"], counts["wrong and not warned"]);
  return counts;
}

TEST(ErrorRate, StaysWithinOnePercentAtEquality) {
  const auto normal = [](Draws& draws) { return 10 + draws.normal(); };
  const auto skewed = [](Draws& draws) { return -std::log(1 - draws.uniform()); };
  for (auto counts : {count_verdicts("normal, 1 step", 1, 100, 1, 10, normal),
                      count_verdicts("normal, 10 steps", 10, 100, 1, 10, normal),
                      count_verdicts("normal, 7 looks", 1, 16, 7, 10, normal),
                      count_verdicts("exponential, 1 step", 1, 1000, 1, 1, skewed)}) {
    EXPECT_LE(counts["violated"], 10);
    EXPECT_LE(counts["holds"], 10);
    EXPECT_EQ(counts["warned"], 0);
  }
}

TEST(ErrorRate, AHeavyTailIsWarnedOf) {
  auto counts = count_verdicts("lognormal with sigma 3", 1, 200, 1, std::exp(4.5),
                               [](Draws& draws) { return std::exp(3 * draws.normal()); });
  EXPECT_LE(counts["violated"], 10);
  EXPECT_LE(counts["wrong and not warned"], 10);
}

Experiment with_bound(const std::string& keys) {
  return experiment(
      "trials = 50\nproblem = {kind = 'coupled-file', path = 'data/refined-pgm-box.json'}\n"
      "method = {name = 'inexact-pgm', steps = 4, error_size = 2, kappa = 0.5}\n[[bound]]\nid = 'mine'\n" +
      keys);
}

TEST(UserBounds, TakeFormulasInTheStepAndTheConstants) {
  const auto verdict = [](const std::string& keys) {
    return verify(with_bound(keys)).cases[0].verdicts.back().verdict;
  };
  EXPECT_EQ(verdict("metric = 'gradient_error'\nkind = 'sure'\nformula = 'error_size * kappa^(k - 1)'"), "holds");
  EXPECT_EQ(verdict("metric = 'gradient_error'\nkind = 'sure'\nformula = '0.999 * error_size * kappa^(step - 1)'"),
            "violated");
  EXPECT_EQ(verdict("metric = 'gap'\nformula = 'gap0 * sigma / L'"), "violated");
  EXPECT_EQ(verdict("metric = 'gap'\nformula = 'gap0 * sigma / L'\nfrom_step = 1"), "holds");
  EXPECT_EQ(verdict("metric = 'gap'\nformula = 0\nassume = 'rate < kappa && nodes > 1'"), "not-applicable");
  EXPECT_EQ(verdict("metric = 'gradient_error'\nvalues = [0, 2, 1, nan, 0.25]"), "holds");
  EXPECT_TRUE(verify(with_bound("metric = 'gap'\nformula = 0")).violated());
}

TEST(UserBounds, FaultsNameTheirLine) {
  const auto check = [](const std::string& keys) { return [=] { verify(with_bound(keys)); }; };
  expect_refusal(check("metric = 'gap'\nformula = 'kapa^k'"), {"experiment:7", "did you mean 'kappa'"});
  expect_refusal(check("metric = 'gap'\nformula = 'kappa**k'"), {"experiment:7", "a^b"});
  expect_refusal(check("metric = 'gap'\nformula = '0,5'"), {"experiment:7", "point"});
  expect_refusal(check("metric = 'gap'\nformula = 'k = 1'"), {"experiment:7", "right side"});
  expect_refusal(check("metric = 'gamma'\nformula = '1'"), {"no metric 'gamma'"});
  expect_refusal(check("metric = 'gap'\nvalues = [1, 2]"), {"steps 0 to 4"});
  expect_refusal(check("metric = 'gap'\nformula = '1'\ncases = ['other']"), {"experiment:8", "no case"});
}

}  // namespace
}  // namespace fewbits::testing
