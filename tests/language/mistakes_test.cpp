// A mistake in a recipe gets its place, what is wrong, and what to write.
#include <fmt/core.h>

#include "helpers.hpp"

namespace fewbits::testing {
namespace {

constexpr std::string_view kRingOfFour = R"(network = {kind = "ring", nodes = 4}
problem = {kind = "consensus", features = 3, l2 = 1}
)";

/// The step starts in line 7.
Experiment with_step(std::string_view step, std::string_view keys = "") {
  return experiment(
      fmt::format("{}method = {{name = \"own\", steps = 2}}\n[[recipe]]\nname = \"own\"\nstep = \"\"\"\n{}\n\"\"\"\n{}",
                  kRingOfFour, step, keys));
}

void expect_mistake(std::string_view step, std::initializer_list<std::string_view> parts, std::string_view keys = "") {
  SCOPED_TRACE(step);
  expect_refusal([&] { design(with_step(step, keys)); }, parts);
}

void expect_unsuitable(std::string_view tables, std::initializer_list<std::string_view> parts) {
  expect_refusal([&] { design(experiment(tables)); }, parts);
}

TEST(RecipeMistakes, HaveTheirLineAndColumn) {
  expect_mistake("y = x\nx = mix(x)", {":8:9:", "x is known only to its node; write mix(send(x))"});
  expect_mistake("x = x ** 2", {":7:8:", "a^b"});
  expect_mistake("x -= etta * grad(x)", {":7:6:", "did you mean 'eta'"}, "parameters = {eta = 1}");
  expect_mistake("x = 1\n  x = 2", {":8:3:", "indented"});
  expect_mistake("x = gard(x)", {":7:5:", "'grad'"});
  expect_mistake("x = y\ny = 1", {":7:5:", "before any line has set it"});
  expect_mistake("x = prox(x)", {":7:5:", "prox(v, eta)"});
}

TEST(RecipeMistakes, NoValueCrossesTheNetworkUnpaid) {
  expect_mistake("x = grad(x) - mean(send(x))", {"known only to the server; write broadcast("});
  expect_mistake("x = broadcast(grad(x))", {"known only to its node; write mean(send("});
  expect_mistake("m = send(x)\nm += 1\nx = mix(m)", {"write mix(send(m))"});
  expect_mistake("x = avg(x)", {"only a metric may use it"});
  expect_mistake("x = x_opt", {"no node knows x_opt"});
  expect_mistake("if node == 0:\n  x = mix(send(x))", {"the condition above it depends on node"});
  expect_mistake("x = uniform() < 0.5 ? mix(send(x)) : x", {"the condition above it"});
  expect_mistake("x = mix(send(x)) + broadcast(1)", {"use one of them"});
  expect_mistake("x = mix(send(x, dither(2), norm(x)))", {"everyone must know a range"});
  expect_mistake("x += coin(uniform())", {"everyone must know a coin's probability"});
  // A condition passes on what it knows, even to a line that is written earlier.
  expect_mistake("x = broadcast(c)\nif node == 0:\n  c = 1", {"c is known only to its node"}, "start = 'c = 0'");
}

TEST(RecipeMistakes, ShapesAndNamesAreChecked) {
  expect_mistake("if x > 0:\n  x = 0", {"this is a vector"});
  expect_mistake("L = 2", {"L is given"});
  expect_mistake("x = grad(x)", {"differs from node to node"}, "metrics = {size = 'norm(x)'}");
  expect_mistake("x = 1", {"neither sends nor draws"}, "metrics = {noise = 'avg(uniform())'}");
  expect_mistake("x = a", {"depends on itself"}, "parameters = {a = 'b'}\nconstants = {b = '2 * a'}");
  expect_mistake("x = 1", {"already a metric of every recipe"}, "metrics = {gap = 1}");
}

TEST(RecipeMistakes, CompressorsAndBatchesMustBePossible) {
  expect_mistake("x = send(x, top(4))", {"cannot keep 4 of 3"});
  expect_mistake("x = send(x, qsgd(0.5))", {"whole number"});
  expect_mistake("x = send(x, shrink(sign))", {"shrink needs an unbiased compressor"});
  expect_mistake("x = send(x, natural, 1)", {"only nearest, stochastic and dither take a range"});
  expect_mistake("x = send(x, topk(1))", {"did you mean 'top'"});
  expect_mistake("x = grad(x, 1.5)", {"whole number"});
}

TEST(RecipeMistakes, LengthAndNestingHaveLimits) {
  std::string blocks, sum = "x = x", variables;
  for (int depth = 0; depth < 40; ++depth) blocks += std::string(depth, ' ') + "if k > 0:\n";
  for (int i = 0; i < 500; ++i) sum += " + 1";
  for (int i = 0; i < 200; ++i) variables += fmt::format("v{} = 0\n", i);
  expect_mistake(blocks + std::string(40, ' ') + "x = 0", {"limit of 32"});
  expect_mistake(sum, {"limit of 400"});
  expect_mistake(variables, {"at most 200 variables"});
  expect_mistake("x = 1 #" + std::string(20000, '-'), {"limit is 20000"});
}

TEST(RecipeMistakes, ACaseMustSuitItsProblem) {
  const std::string ring(kRingOfFour), server = "network = {kind = 'server', nodes = 3}\n";
  expect_unsuitable(ring + "method = {name = 'diana', compressor = 'sign'}",
                    {"diana's default eta needs an unbiased compressor; choose one, or give eta and alpha"});
  expect_unsuitable(server + "problem = {kind = 'consensus'}\nmethod = {name = 'tracking'}", {"network with edges"});
  expect_unsuitable(server + "problem = {kind = 'consensus', l1 = 0.1}\nmethod = {name = 'ef21'}", {"has no prox"});
  expect_unsuitable(server + "problem = {kind = 'consensus', lower = 5}\nmethod = {name = 'ef21'}",
                    {"touches the box"});
  expect_unsuitable(ring + "method = {name = 'dgd'}\nrecipe = {name = 'dgd', step = 'x = 0'}", {"bundled method"});
  expect_unsuitable(ring + "method = {name = 'tracking', kappa = 2}", {"constant of the recipe"});
}

TEST(RecipeMistakes, OtherMethodsRefuseWhatOnlyRecipesTake) {
  for (const char* key : {"network.packet_loss=0.1", "network.link_failure=0.1", "network.kind=server",
                          "problem.l1=0.1", "problem.upper=inf"}) {
    SCOPED_TRACE(key);
    expect_refusal([&] { design(experiment(std::string(kRingOfFour) + "method = {name = 'dsg'}").set(key)); },
                   {"dsg", "recipe"});
  }
}

}  // namespace
}  // namespace fewbits::testing
