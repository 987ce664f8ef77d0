// The real .cu files on the stand-in runtime and, where there is one, on a GPU.
#include "engine/execute.hpp"
#include "helpers.hpp"
#include "standin/cuda_runtime.h"

namespace fewbits::testing {
namespace {

#ifdef STANDIN_TSAN
constexpr std::array kBlockSizes{32};
#elif defined(__SANITIZE_ADDRESS__)
constexpr std::array kBlockSizes{64};
#else
constexpr std::array kBlockSizes{32, 96, 256};
#endif

Backend stand_in(int block_size, bool blas = false, std::size_t memory = std::size_t{1} << 30) {
  standin::reset(memory);
  std::unique_ptr<kernels::Device> device;
  kernels::fewbits_make_cuda_device({0, blas, block_size}, device);
  return {"cuda", std::move(device), 1, blas};
}

class Cuda : public ::testing::TestWithParam<std::pair<std::string, std::string>> {
 protected:
  Experiment given = Experiment::from_file(GetParam().second);
  Results on_cpu = verify_on(cpu_with(1), given);
};

TEST_P(Cuda, GivesTheBytesOfCpuAtEveryBlockSize) {
  for (const int size : kBlockSizes)
    EXPECT_EQ(exact_text(verify_on(stand_in(size), given)), exact_text(on_cpu)) << size << " threads";
}

TEST_P(Cuda, AgreesThroughCublas) {
  const std::string& name = GetParam().first;
  const bool has_products = name == "asylpg_network" ||
                            ((name.starts_with("svrg") || name.starts_with("pgm")) && !name.ends_with("resampled"));
  expect_close(verify_on(stand_in(32, true), given), on_cpu, 1e-9);
  EXPECT_EQ(standin::counts().blas_calls > 0, has_products);
}

TEST_P(Cuda, GivesTheBytesOfCpuOnARealGpu) {
  Options options;
  options.backend = "cuda";
  try {
    open_backend(options);
  } catch (const MachineError& error) {
    GTEST_SKIP() << error.what();
  }
  EXPECT_EQ(exact_text(verify(given, options)), exact_text(on_cpu));
  options.blas = true;
  expect_close(verify(given, options), on_cpu, 1e-9);
}

INSTANTIATE_TEST_SUITE_P(Tour, Cuda, ::testing::ValuesIn(kernel_tour()), tour_name);

struct Traffic {
  const char* toml;
  long launches;  // for each unrecorded step
};

TEST(CudaTraffic, CopiesAndSynchronizationsDoNotGrowWithUnrecordedSteps) {
  for (const auto& [toml, launches] :
       {Traffic{R"(problem = {kind = "coupled-file", path = "data/refined-svrg-triple.json"}
                                                  method = {name = "refined-svrg", inner = 3, c_a = 9, c_b = 9, c_c = 9, c_d = 9})",
                5},
        {R"(problem = {kind = "coupled-file", path = "data/refined-pgm-box.json"}
                                           method = {name = "refined-apgm", quantizer = "dithered"})",
         4},
        {R"(network = {kind = "ring", nodes = 5}
                                           problem = {kind = "consensus"}
                                           method = {name = "dsg-random"})",
         3},
        {R"(problem = {kind = "finite-sum", rows = 9, features = 3, l2 = 0.1}
                                           method = {name = "asylpg", inner = 2, probe = "off"})",
         3 + 3 * 2}}) {
    const auto counts = [given = experiment(toml).set("trials=2").set("method.record_every=100")](const char* steps) {
      execute(Experiment(given).set(steps), {}, stand_in(32), false);
      return standin::counts();
    };
    const standin::Counts few = counts("method.steps=3"), many = counts("method.steps=13");
    EXPECT_EQ(many.copies, few.copies) << toml;
    EXPECT_EQ(many.synchronizations, few.synchronizations) << toml;
    EXPECT_EQ(many.launches - few.launches, 10 * launches) << toml;
  }
}

TEST(CudaMemory, ASmallDeviceTakesMoreBatchesAndATinyOneRefuses) {
  const Experiment given = experiment(R"(trials = 70
                                         network = {kind = "ring", nodes = 30}
                                         problem = {kind = "consensus"}
                                         method = {name = "dsg-random", steps = 2})");
  const std::string whole = exact_text(verify_on(stand_in(32), given));
  const long launches = standin::counts().launches;
  EXPECT_EQ(exact_text(verify_on(stand_in(32, false, 600'000), given)), whole);
  EXPECT_GT(standin::counts().launches, 2 * launches);
  EXPECT_THROW(verify_on(stand_in(32, false, 10'000), given), MachineError);
}

}  // namespace
}  // namespace fewbits::testing
