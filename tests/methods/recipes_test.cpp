// What recipes compute, against the built-in method and values worked by hand.
#include <fmt/core.h>

#include <cmath>

#include "helpers.hpp"
#include "language/recipe.hpp"

namespace fewbits::testing {
namespace {

class Recipes : public ::testing::TestWithParam<const char*> {
 protected:
  static Results run_here(const Experiment& given) {
    Options options;
    options.backend = GetParam();
    return verify(given, options);
  }

  /// Two steps on a ring of 4, with 3 features.
  static Case outcome(std::string_view keys, std::string_view network = "kind = 'ring'") {
    return run_here(experiment(fmt::format(R"(trials = 400
        network = {{nodes = 4, {}}}
        problem = {{kind = "consensus", features = 3, l2 = 1}}
        method = {{name = "own", steps = 2}}
        [[recipe]]
        name = "own"
        {})",
                                           network, keys)))
        .cases[0];
  }
};

double last(const Case& result, std::string_view metric) { return result.curve(metric).mean.back(); }

TEST_P(Recipes, TheRecursionOfDsgMatchesTheBuiltInOne) {
  const Results results = run_here(experiment(R"toml(trials = 3
      network = {kind = "geometric", nodes = 20, radius = 0.5}
      problem = {kind = "consensus", features = 5, rows_per_node = 2, l2 = 0.3, lower = 0.05}
      method = [{name = "dsg", steps = 60, step_size = 0.4, start = "random"}, {name = "own", steps = 60, start = "random"}]
      [[recipe]]
      name = "own"
      step = "x = prox(mix(send(x)) - 0.4 / sqrt(k + 1) * grad(x) / n, 0)")toml"));
  for (const auto& [theirs, ours] :
       {std::pair("iterate_gap", "gap"), {"consensus_error", "consensus_error"}, {"bits", "bits"}}) {
    for (int k = 0; k <= 60; ++k) {
      const double wanted = results.cases[0].curve(theirs).mean[k];
      ASSERT_NEAR(results.cases[1].curve(ours).mean[k], wanted, 1e-11 * wanted + 1e-14) << ours << " at " << k;
    }
  }
}

TEST_P(Recipes, OnlyWhatIsSentIsCharged) {
  const char* old_message = "start = 'm = send(x, sign)'\nstep = 'x = mix(m)'";
  EXPECT_EQ(last(outcome(old_message), "bits"), 8 * 67);
  EXPECT_EQ(last(outcome(old_message, "kind = 'ring', link_failure = 1"), "bits"), 0);
  EXPECT_EQ(last(outcome(old_message, "kind = 'ring', packet_loss = 1"), "bits"), 8 * 67);
  EXPECT_EQ(last(outcome("step = 'if node == 0: m = send(norm(x))'", "kind = 'star'"), "bits"), 2 * 3 * 64);
  const Case served = outcome("step = 'x = broadcast(mean(send(x + 2, dither(5), 1)), natural)'");
  EXPECT_EQ(last(served, "bits_up"), 2 * 4 * 15);
  EXPECT_EQ(last(served, "bits"), 2 * 4 * (15 + 36));
  EXPECT_EQ(last(served, "overflows"), 2 * 4 * 3);
}

TEST_P(Recipes, ValuesThatAreExchangedOrKeptAreNotOverwritten) {
  const Case result = outcome(R"toml(start = "a = node\nb = 10 * node"
      step = "old = a\na = b + 1\nb = mix(send(old))"
      metrics = {of_a = 'total(a * node)', of_b = 'total(b * node)', of_old = 'total(old)'})toml");
  EXPECT_DOUBLE_EQ(last(result, "of_a"), 17);  // W node is 1, 1, 2, 2
  EXPECT_DOUBLE_EQ(last(result, "of_b"), 116);
  EXPECT_DOUBLE_EQ(last(result, "of_old"), 64);
}

TEST_P(Recipes, CallsDrawApartButBatchesOfOneSizeShareTheirRows) {
  const Results results = run_here(experiment(R"toml(trials = 500
      network = {kind = "server", nodes = 4}
      problem = {kind = "consensus", features = 3, rows_per_node = 5}
      method = {name = "own", steps = 1}
      [[recipe]]
      name = "own"
      step = "u = uniform() - uniform()\ng = grad(x, 2)\nsame = g - grad(x, 2)\nz = normal()"
      metrics = {of_u = 'avg(u^2)', of_same = 'avg(sq(same))', bias = 'avg(dot(g - grad(x), 1)) * k', of_z = 'avg(sq(z))'})toml"));
  for (const auto& [metric, value] : {std::pair("of_u", 1.0 / 6), {"of_same", 0}, {"bias", 0}, {"of_z", 3}}) {
    const Curve& curve = results.cases[0].curve(metric);
    EXPECT_NEAR(curve.mean[1], value, 5 * curve.standard_error[1]) << metric;
    EXPECT_EQ(curve.standard_error[1] > 0, std::string_view(metric) != "of_same") << metric;
  }
}

TEST_P(Recipes, AMetricIsExactUntilADrawReachesIt) {
  const char* recipe = R"toml(step = "if k == {}: x = normal()"
      metrics = {{size = "avg(sq(x))"}}
      bound = [{{id = "still", metric = "size", formula = "0", to_step = 1}}])toml";
  for (const auto& [step, verdict] : {std::pair(0, "violated"), {1, "holds"}, {5, "holds"}})
    EXPECT_EQ(outcome(fmt::format(fmt::runtime(recipe), step)).verdicts.at(0).verdict, verdict) << step;
}

TEST_P(Recipes, ABoundThatNeedsAnUndefinedConstantDoesNotApply) {
  const Case result = outcome(R"toml(step = "x = mix(send(x, compressor))"
      compressors = {compressor = "sign"}
      bound = [{metric = "consensus_error", formula = "omega"}, {metric = "consensus_error", formula = "delta"}])toml");
  EXPECT_EQ(result.verdicts.at(0).verdict, "not-applicable");
  EXPECT_EQ(result.verdicts.at(1).verdict, "holds");
}

INSTANTIATE_TEST_SUITE_P(On, Recipes, ::testing::Values("cpu", "reference"),
                         [](const auto& each) { return each.param; });

// Each entry lies a hair above a level, so that only the finer bits of a draw can round it up.
TEST(RecipeKernels, RoundByAllTheBitsOfADraw) {
  const Experiment given = experiment(R"toml(trials = 1
      network = {kind = "server", nodes = 50}
      problem = {kind = "consensus", features = 203, l2 = 1}
      method = {name = "own", steps = 20, record_every = 20}
      [[recipe]]
      name = "own"
      start = "ones = 0 * x + 1\nfirst = broadcast(ones, top(1))\nups = 0"
      step = "ups += dot(send(first + 0.9 * 2^-16, terngrad), 1 - first)"
      metrics = {raised = "total(ups)"})toml");
  Options reference;
  reference.backend = "reference";
  for (const char* trials : {"trials=1", "trials=5"}) {
    const Results got = verify_on(cpu_with(1), Experiment(given).set(trials));
    expect_close(got, verify(Experiment(given).set(trials), reference), 1e-12);
    EXPECT_GT(last(got.cases[0], "raised"), 0);
  }
}

TEST(RecipeKernels, TheFunctionsAreThoseOfTheLibrary) {
  for (const language::Signature& function : language::signatures()) {
    if (!is_plain(function.function)) continue;
    const std::string call = fmt::format("{}(t{})", function.name, function.most > 1 ? ", 0.3 - t" : "");
    const Experiment given = experiment(fmt::format(R"toml(network = {{kind = "server", nodes = 1}}
        problem = {{kind = "consensus", features = 1}}
        method = {{name = "own", steps = 40}}
        recipe = {{name = "own", start = "t = 0.97", step = "t *= -0.8", metrics = {{y = "{}"}}}})toml",
                                                    call));
    const Results results = verify_on(cpu_with(1), given);
    double t = 0.97;
    for (const double got : results.cases[0].curve("y").mean) {
      const double wanted = language::apply(function.function, std::array{t, 0.3 - t});
      if (std::isnan(wanted)) break;  // which ends the trial
      ASSERT_NEAR(got, wanted, 1e-13 * std::abs(wanted) + 1e-15) << call << " at " << t;
      t *= -0.8;
    }
  }
}

TEST(RecipeConstants, AreThoseWorkedByHand) {
  const Scratch scratch;
  write_file(scratch / "rows.csv", "1,0,1\n0,2,2\n3,0,0\n0,1,0\n");
  const Value constants = constants_of(Experiment::from_toml(R"(network = {kind = "ring", nodes = 2}
      problem = {kind = "consensus", data = "rows.csv", scale = "mean", l2 = 1}
      method = {name = "dgd"})",
                                                             scratch / ""));
  // The Hessians are diag(2, 5) and diag(10, 2), and the optimum is (1/12, 4/7).
  const double zeta = std::hypot(10.0 / 12, 8.0 / 7);
  for (const auto& [name, value] : {std::pair("L", 10.0),
                                    {"L_rms", std::sqrt(62.5)},
                                    {"mu", 2},
                                    {"L_f", 6},
                                    {"mu_f", 3.5},
                                    {"zeta", zeta},
                                    {"optimum_norm", std::hypot(1.0 / 12, 4.0 / 7)},
                                    {"lambda_n", 0},
                                    {"unconstrained", 1}}) {
    EXPECT_NEAR(constants[name].number(), value, 1e-9) << name;
  }
}

}  // namespace
}  // namespace fewbits::testing
