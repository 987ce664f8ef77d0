// The experiments in tests/cases, against values from a separate implementation.
#include <algorithm>
#include <cmath>

#include "helpers.hpp"
#include "support/text.hpp"

namespace fewbits::testing {
namespace {

std::vector<std::string> case_names() {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(cases_folder())) {
    if (entry.path().extension() == ".toml") names.push_back(entry.path().stem().string());
  }
  std::ranges::sort(names);
  return names;
}

const Case& find_case(const Results& results, std::string_view name) {
  return results.cases.at(std::ranges::find(results.cases, name, &Case::name) - results.cases.begin());
}

class Cases : public ::testing::TestWithParam<std::tuple<std::string, std::string>> {};

TEST_P(Cases, MatchTheirExpectedValuesAndVerdicts) {
  const auto& [name, backend] = GetParam();
  Options options;
  options.backend = backend;
  const Results results = verify(Experiment::from_file(cases_folder() / (name + ".toml")), options);

  const std::string expected = decode_text(read_file(cases_folder() / (name + ".expected.csv")), name);
  std::vector<std::string_view> cells;
  Lines lines(expected, name);
  for (lines.next(); lines.next();) {
    split_fields(lines.text, ',', cells);
    const Curve& curve = find_case(results, cells[0]).curve(cells[1]);
    const auto row = std::ranges::find(curve.step, parse_integer(cells[2]).value_or(-1)) - curve.step.begin();
    const double value = parse_number(cells[3]).value_or(NAN), error = parse_number(cells[4]).value_or(NAN);
    const double allowed = error == 0 ? 1e-8 * std::abs(value) + 1e-10
                                      : 5 * std::hypot(error, std::min(curve.standard_error.at(row), 10 * error));
    EXPECT_NEAR(curve.mean.at(row), value, allowed) << lines.text;
  }

  const Path file = cases_folder() / (name + ".verdicts.json");
  const Value verdicts = exists(file) ? parse_json(read_file(file), name) : Value();
  for (const auto& [case_name, bounds] : verdicts.table()) {
    const std::vector<Verdict>& got = find_case(results, case_name).verdicts;
    for (const auto& [id, verdict] : bounds.table()) {
      EXPECT_EQ(got.at(std::ranges::find(got, id, &Verdict::id) - got.begin()).verdict, verdict.text())
          << case_name << ", " << id;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(All, Cases,
                         ::testing::Combine(::testing::ValuesIn(case_names()), ::testing::Values("cpu", "reference")),
                         [](const auto& each) {
                           std::string name = std::get<0>(each.param) + "_" + std::get<1>(each.param);
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

}  // namespace
}  // namespace fewbits::testing
