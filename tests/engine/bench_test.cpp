// `bench` against kernels with a planted fault.
#include "asylpg/args.hpp"
#include "dsg/args.hpp"
#include "engine/execute.hpp"
#include "helpers.hpp"
#include "pgm/args.hpp"
#include "svrg/args.hpp"
#include "wrapped_device.hpp"

namespace fewbits::testing {
namespace {

/// Runs the kernels on a spoilt copy of their arguments.
template <class Args>
class FaultyDevice final : public WrappedDevice {
 public:
  using Instance = std::remove_cvref_t<decltype(*Args::instances)>;
  using Fault = void (*)(Args&, Instance&);

  explicit FaultyDevice(Fault fault) : fault_(fault) {}
  void advance(std::string_view family, const void* given, Index from, Index to) override {
    Args args = *static_cast<const Args*>(given);
    Instance instance = args.instances[0];
    args.instances = &instance;
    fault_(args, instance);
    WrappedDevice::advance(family, &args, from, to);
  }

 private:
  Fault fault_;
};

template <class Args>
void expect_caught(const std::string& toml, typename FaultyDevice<Args>::Fault fault) {
  Options options;
  options.backend = "reference";
  const auto agree = [&](const Experiment& given, const Backend& tested) {
    return bench(given, options, {open_backend(options), tested}, 32)["agree"].template as<bool>();
  };
  for (const char* trials : {"trials=1", "trials=10"}) {
    const Experiment given = experiment(toml).set(trials);
    EXPECT_TRUE(agree(given, cpu_with(1))) << toml;
    EXPECT_FALSE(agree(given, {"cpu", std::make_shared<FaultyDevice<Args>>(fault), 1})) << toml << "\n" << trials;
  }
}

constexpr const char* kCoupled =
    "network = {kind = 'ring', nodes = 5}\nproblem = {kind = 'coupled-regression', block_size = 2, l1 = 0.1, l2 = "
    "0.1}\n";

TEST(Bench, CatchesASlightlyWrongStep) {
  const auto longer = [](auto&, auto& instance) { instance.step *= 1.0001; };
  expect_caught<kernels::svrg::Args>(kCoupled + std::string("method = {name = 'refined-svrg', steps = 5}"), longer);
  expect_caught<kernels::pgm::Args>(kCoupled + std::string("method = {name = 'refined-pgm', steps = 300}"), longer);
  expect_caught<kernels::asylpg::Args>(
      "problem = {kind = 'finite-sum', rows = 20, features = 5, l2 = 0.1}\nmethod = {name = 'asylpg'}", longer);
  expect_caught<kernels::dsg::Args>(
      "network = {kind = 'ring', nodes = 5}\nproblem = {kind = 'consensus'}\nmethod = {name = 'dsg-random', steps = "
      "50}",
      [](auto&, auto& instance) { instance.step_size *= 1.0001; });
}

TEST(Bench, CatchesAFaultInAMetricAlone) {
  expect_caught<kernels::svrg::Args>(kCoupled + std::string("method = {name = 'refined-svrg', steps = 5}"),
                                     [](auto&, auto& instance) { instance.outer_values += 1; });
}

TEST(Bench, CatchesAFaultWhereRoundingDecidesTheLevels) {
  expect_caught<kernels::svrg::Args>(kCoupled + std::string("method = {name = 'refined-svrg', steps = 5, bits = 52}"),
                                     [](auto&, auto& instance) { instance.step *= 1.01; });
}

}  // namespace
}  // namespace fewbits::testing
