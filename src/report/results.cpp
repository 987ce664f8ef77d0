// Results, and reading them back from a folder.
#include <algorithm>

#include "report/csv.hpp"
#include "report/publish.hpp"
#include "support/text.hpp"

namespace fewbits {

const Curve& Case::curve(std::string_view metric) const {
  std::vector<std::string_view> names;
  for (const Curve& each : curves) {
    if (each.metric == metric) return each;
    names.push_back(each.metric);
  }
  fail({name}, "no metric {}; there are: {}", excerpt(metric), join(names));
}

bool Results::violated() const {
  const auto counts = [](const Verdict& each) { return each.verdict == "violated" && !each.id.ends_with("-printed"); };
  return std::ranges::any_of(cases, [&](const Case& each) { return std::ranges::any_of(each.verdicts, counts); });
}

bool Results::own_bounds_hold() const {
  const auto counts = [](const Verdict& each) { return each.own && each.verdict != "holds"; };
  return std::ranges::none_of(cases, [&](const Case& each) { return std::ranges::any_of(each.verdicts, counts); });
}

Results results_of(const Value& summary) {
  const auto is_own = [&](const std::string& id) {
    return std::ranges::any_of(summary["experiment"]["bound"].list(),
                               [&](const Value& own) { return own["id"].brief() == id; });
  };
  Results results{{}, to_json(summary, true) + "\n"};
  for (const Value& entry : summary["cases"].list()) {
    Case& each = results.cases.emplace_back();
    each.name = entry["name"].brief();
    for (const Value& bound : entry["bounds"].list()) {
      each.verdicts.push_back({.id = bound["id"].brief(),
                               .verdict = bound["verdict"].brief(),
                               .reason = bound["reason"].brief(),
                               .own = is_own(bound["id"].brief()),
                               .largest_ratio = bound["largest_ratio"].number(),
                               .last_ratio = bound["last_ratio"].number()});
    }
  }
  return results;
}

Results load(const Path& folder) {
  const std::string name = (folder / "summary.json").string();
  std::error_code error;
  if (!exists(folder / "summary.json", error))
    fail({folder.string()}, "holds no finished results; name the output folder of a run, or finish it with --resume");
  const Value summary = parse_json(decode_text(read_file(name), name), name);
  if (!(summary["format"].number() <= kResultsFormat)) {
    fail({name}, "has format {}, and this release reads up to {}; upgrade fewbits", summary["format"].brief(),
         kResultsFormat);
  }
  Results results = results_of(summary);
  read_curves(folder / "curves.csv", results);
  if (exists(folder / "bounds.csv", error)) read_bounds(folder / "bounds.csv", results);
  return results;
}

}  // namespace fewbits
