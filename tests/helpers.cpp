#include "helpers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/execute.hpp"

namespace fewbits::testing {

Scratch::Scratch() {
  std::string name = (std::filesystem::temp_directory_path() / "fewbits-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw MachineError("no scratch folder");
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code error;
  remove_all(path_, error);
}

Path cases_folder() { return Path(TESTS_FOLDER) / "cases"; }

Experiment experiment(std::string_view toml) { return Experiment::from_toml(toml, cases_folder()); }

Results verify_on(const Backend& backend, const Experiment& given) { return execute(given, {}, backend, true); }

Backend cpu_with(int threads, std::string_view target) {
  return {"cpu", kernels::make_cpu_device(threads, target), threads};
}

Value constants_of(const Experiment& given, int number) {
  return parse_json(design(given), "design")["cases"].list().at(number)["constants"];
}

std::string exact_text(const Results& results) {
  std::string text;
  for (const Case& each : results.cases) {
    for (const Curve& curve : each.curves) {
      for (std::size_t i = 0; i < curve.step.size(); ++i) {
        text += fmt::format("{} {} {} {} {} {} {} {}\n", each.name, curve.metric, curve.step[i], curve.trials[i],
                            curve.mean[i], curve.standard_error[i], curve.min[i], curve.max[i]);
      }
    }
    for (const Verdict& verdict : each.verdicts) {
      text += fmt::format("{} {} {}\n", verdict.id, verdict.verdict, verdict.reason);
      const auto& [step, left, right, lower, upper] = verdict.curve;
      for (std::size_t i = 0; i < step.size(); ++i)
        text += fmt::format("{} {} {} {} {}\n", step[i], left[i], right[i], lower[i], upper[i]);
    }
  }
  return text;
}

void expect_close(const Results& got, const Results& wanted, double relative) {
  ASSERT_EQ(got.cases.size(), wanted.cases.size());
  for (std::size_t c = 0; c < wanted.cases.size(); ++c) {
    ASSERT_EQ(got.cases[c].curves.size(), wanted.cases[c].curves.size());
    for (const Curve& curve : wanted.cases[c].curves) {
      const Curve& other = got.cases[c].curve(curve.metric);
      for (std::size_t i = 0; i < curve.step.size(); ++i) {
        ASSERT_NEAR(other.mean[i], curve.mean[i], relative * std::abs(curve.mean[i]) + 1e-11)
            << wanted.cases[c].name << ", " << curve.metric << " at " << curve.step[i];
      }
    }
    for (std::size_t b = 0; b < wanted.cases[c].verdicts.size(); ++b)
      EXPECT_EQ(got.cases[c].verdicts.at(b).verdict, wanted.cases[c].verdicts[b].verdict);
  }
}

void expect_refusal(const std::function<void()>& action, std::initializer_list<std::string_view> parts) {
  try {
    action();
    ADD_FAILURE() << "was not refused; expected: " << *std::prev(parts.end());
  } catch (const InputError& error) {
    const std::string_view message = error.what();
    for (const std::string_view part : parts)
      EXPECT_NE(message.find(part), std::string_view::npos) << "'" << part << "' is not in: " << message;
  }
}

std::vector<std::pair<std::string, std::string>> experiments_in(const char* folder) {
  std::vector<std::pair<std::string, std::string>> found;
  for (const auto& entry : std::filesystem::directory_iterator(Path(TESTS_FOLDER) / folder)) {
    if (entry.path().extension() == ".toml") found.emplace_back(entry.path().stem().string(), entry.path().string());
  }
  std::ranges::sort(found);
  return found;
}

std::string tour_name(const ::testing::TestParamInfo<std::pair<std::string, std::string>>& info) {
  return info.param.first;
}

}  // namespace fewbits::testing
