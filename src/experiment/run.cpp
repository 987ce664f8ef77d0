#include "experiment/run.hpp"

#include "experiment/plan.hpp"

namespace fewbits {
namespace {

std::string first_change(const Value& was, const Value& is, const std::string& path) {
  if (was.is<Value::Table>() && is.is<Value::Table>()) {
    for (const Value* table : {&was, &is}) {
      for (const auto& member : table->table()) {
        const std::string& key = member.first;
        if (path.empty() && key == "trials") continue;
        std::string change = first_change(was[key], is[key], path.empty() ? key : fmt::format("{}.{}", path, key));
        if (!change.empty()) return change;
      }
    }
    return {};
  }
  if (!was.list().empty() && was.list()[0].is<Value::Table>()) {
    if (was.list().size() != is.list().size())
      return fmt::format("there were {} [[{}]] tables, not {}", was.list().size(), path, is.list().size());
    for (std::size_t i = 0; i < was.list().size(); ++i) {
      std::string change = first_change(was.list()[i], is.list()[i], fmt::format("{}[{}]", path, i + 1));
      if (!change.empty()) return change;
    }
    return {};
  }
  return to_json(was) == to_json(is)
             ? ""
             : fmt::format("{} was {}, not {}", path, to_json(was).substr(0, 80), to_json(is).substr(0, 80));
}

/// An experiment as an earlier release stored it, with the defaults of the keys that have come since.
Value with_later_defaults(Value experiment) {
  if (experiment.find("bound") == nullptr) return experiment;
  for (Value& bound : experiment.at("bound").as<Value::List>()) {
    if (bound.find("relation") == nullptr) bound.set("relation", "<=");
  }
  return experiment;
}

}  // namespace

Overview Overview::of(const Plan& plan) {
  return {.version = std::string(fewbits::version()),
          .experiment = plan.filled,
          .inputs = plan.inputs.fingerprints,
          .notes = plan.inputs.notes};
}

void Overview::add(const Problem& problem) {
  if (problem.graph.nodes() > 0) network = problem.graph.summary();
  data = problem.data;
  notes.insert(notes.end(), problem.notes.begin(), problem.notes.end());
}

void Run::set_trials(Index count) {
  trials = count;
  toml = to_toml(overview.experiment.set("trials", count));
}

std::string find_difference(const Run& run, const Run& other) {
  const Overview &was = run.overview, &is = other.overview;
  if (std::string change = first_change(with_later_defaults(was.experiment), with_later_defaults(is.experiment), "");
      !change.empty())
    return "the experiment differs: " + change;
  if (std::string change = first_change(was.inputs, is.inputs, ""); !change.empty())
    return "a data file differs: " + change;
  const auto manner = [](const Run& each) {
    return Value::Table{{"cases", list_of(each.cases)},
                        {"command", each.command()},
                        {"arithmetic", each.arithmetic},
                        {"per_trial", each.per_trial}};
  };
  return first_change(manner(run), manner(other), "");
}

}  // namespace fewbits
