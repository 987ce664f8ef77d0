#include "experiment/plan.hpp"

#include <algorithm>
#include <set>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

/// [[method]] and [method] both work.
Value::List tables_of(const Value& value) {
  return value.is_null() ? Value::List() : value.is<Value::List>() ? value.list() : Value::List{value};
}

/// The keys of a method table that hold lists, and how many combinations they make.
std::pair<std::vector<std::string>, Index> find_sweep(const Section& section, const Value& table) {
  std::vector<std::string> keys;
  double count = 1;
  for (const auto& [key, value] : table.table()) {
    if (!value.is<Value::List>()) continue;
    if (key == "name" || key == "label")
      fail(section.place(key), "'{}' cannot be swept; write a [[method]] table for each", key);
    if (value.list().empty()) fail(section.place(key), "the list of '{}' is empty; give at least one value", key);
    keys.push_back(key);
    count *= static_cast<double>(value.list().size());
  }
  if (count > limits::kCases)
    fail(section.place(), "the lists make {:.0f} cases, more than the limit of {}; split the experiment", count,
         limits::kCases);
  return {keys, static_cast<Index>(count)};
}

std::string read_name(Section& section, std::string_view key, const Value& otherwise) {
  std::string name = section.text(key, otherwise);
  if (std::ranges::any_of(name, [](unsigned char c) { return c < ' '; }))
    fail(section.place(key), "'{}' holds a line break or a control character; remove it", key);
  return name;
}

/// The keys that say what kind of claim it is.
void read_form(Section& section, Statement& statement) {
  statement.kind = static_cast<Kind>(section.choice("kind", {kKindNames.begin(), kKindNames.end()}));
  statement.relation =
      static_cast<Relation>(section.choice("relation", {kRelationNames.begin(), kRelationNames.end()}));
  if (statement.relation == Relation::kEqual) {
    statement.tolerance = section.real("tolerance", 0, kNotNegative);
  } else {
    section.forbid("tolerance", "is for relation = \"==\"");
  }
  if (statement.kind == Kind::kProbability) {
    statement.probability = section.real("probability", {}, kUpToOne);
  } else {
    section.forbid("probability", "is for kind = \"probability\"");
  }
}

std::string claim_text(const UserBound& bound) {
  const Statement& statement = bound.statement;
  const bool mean = statement.kind == Kind::kExpectation;
  const bool bracketed = mean && statement.left.find_first_of("+-*/^%<>=?") != std::string::npos;
  std::string text =
      fmt::format("{}{} {} {}", mean ? "E " : "", bracketed ? "(" + statement.left + ")" : statement.left,
                  kRelationNames.at(static_cast<int>(statement.relation)),
                  bound.formula.empty() ? "the given values" : bound.formula);
  if (statement.tolerance > 0) text += fmt::format(", within {}", statement.tolerance);
  if (statement.kind == Kind::kProbability) text += fmt::format(", with probability {}", statement.probability);
  return text;
}

UserBound read_bound(Section& section, const std::string& default_id) {
  UserBound bound;
  bound.statement.id = read_name(section, "id", default_id);
  bound.statement.left = section.text("metric");
  read_form(section, bound.statement);
  bound.from_step = section.integer("from_step", 0, 0, limits::kSteps);
  if (!section.optional("to_step").is_null())
    bound.to_step = section.integer("to_step", {}, bound.from_step, limits::kSteps);
  const Value &formula = section.optional("formula"), &values = section.optional("values");
  bound.formula = formula.is_null() ? "" : formula.brief();
  if (!section.optional("assume").is_null()) bound.assumption = section.text("assume");
  for (const Value& name : tables_of(section.optional("cases"))) bound.cases.push_back(name.brief());
  section.finish();
  bound.metric_place = section.place("metric");
  bound.formula_place = section.place(section.has("formula") ? "formula" : "values");
  bound.assumption_place = section.place("assume");
  for (const Value& value : values.list()) {
    if (!value.is_number() && !value.is_null())
      fail(bound.formula_place, "'values' holds {}; write numbers, and nan to skip a step", excerpt(value.brief()));
    bound.values.push_back(value.number());
  }
  if (bound.formula.empty() == bound.values.empty())
    fail(bound.formula_place, "a [[bound]] needs a formula or a list of values, and not both");
  bound.statement.text = claim_text(bound);
  return bound;
}

}  // namespace

bool UserBound::applies_to(const PlannedCase& planned) const {
  return cases.empty() || std::ranges::any_of(cases, [&](const std::string& name) {
           return name == planned.name || name == planned.label;
         });
}

Plan::Plan(const Experiment& experiment)
    : inputs(experiment.data().folder, experiment.data().attachments), file_(experiment.data().name) {
  Section& top = sections_.emplace_back(experiment.data().root, file_, "the top of the experiment");
  seed = top.integer("seed", 1, 0, INT64_MAX);
  trials = top.integer("trials", 100, 1, limits::kTrials);
  confidence = top.real("confidence", 0.99, {0.5, 1 - 1e-9});
  const Value &network = top.optional("network"), &problem = top.optional("problem");
  const Value &methods = top.optional("method"), &claims = top.optional("bound");
  top.finish();
  filled = top.filled();
  if (problem.is_null())
    fail(top.place(), "there is no [problem] table; `fewbits example` lists experiments to start from");
  if (tables_of(methods).empty())
    fail(top.place(), "there is no [[method]] table; add one with a name, such as name = \"refined-svrg\"");

  Section& keys = sections_.emplace_back(problem, file_, "[problem]");
  kind_ = problem_kinds().at(keys.choice("kind", problem_kinds(), true));
  const bool resample = keys.flag("resample", false);
  read_methods(methods);  // before the data, so that a slip in a key does not wait for a large file
  read_bounds(claims);

  filled.erase("network");
  const auto read_graph_keys = [&] {
    if (network.is_null())
      fail(keys.place(), "the problem \"{}\" needs a [network] table, such as kind = \"ring\" and nodes = 10", kind_);
    Section& section = sections_.emplace_back(network, file_, "[network]");
    Network result = read_network(section, inputs);
    filled.set("network", section.filled());
    return result;
  };
  source = read_problem({keys, inputs, read_graph_keys});
  filled.set("problem", keys.filled());
  if (!network.is_null() && filled["network"].is_null())
    inputs.notes.push_back(fmt::format("[network] is not used by this \"{}\" problem", kind_));
  if (resample && !source.random)
    inputs.notes.emplace_back("resample has no effect, since nothing in this problem is drawn at random");
  resampled = resample && source.random;
}

PlannedCase Plan::read_case(Value table) const {
  PlannedCase planned;
  planned.table = table;
  planned.section = std::make_shared<Section>(std::move(table), file_, "[[method]]");
  Section& section = *planned.section;
  Words names, suitable;
  for (const Family& family : families()) {
    names.insert(names.end(), family.methods.begin(), family.methods.end());
    if (std::ranges::count(family.problems, kind_) > 0)
      suitable.insert(suitable.end(), family.methods.begin(), family.methods.end());
  }
  planned.method_name = names.at(section.choice("name", names, true));
  if (std::ranges::count(suitable, planned.method_name) == 0) {
    fail(section.place("name"), "\"{}\" does not solve a \"{}\" problem; these do: {}", planned.method_name, kind_,
         join(suitable));
  }
  planned.family = &*std::ranges::find_if(
      families(), [&](const Family& family) { return std::ranges::count(family.methods, planned.method_name) > 0; });
  planned.name = planned.label = read_name(section, "label", planned.method_name);
  planned.method = planned.family->read(planned.method_name, section);
  section.finish();
  return planned;
}

void Plan::read_methods(const Value& tables) {
  Value all;
  std::set<std::string> names;
  for (const Value& table : tables_of(tables)) {
    const Section whole(table, file_, "[[method]]");
    const auto [swept, count] = find_sweep(whole, table);
    if (std::ssize(cases) + count > limits::kCases)
      fail(whole.place(), "more cases than the limit of {}; split the experiment", limits::kCases);
    Value scalars = table;
    for (Index combination = 0; combination < count; ++combination) {
      std::string suffix;
      Index period = count;
      for (const std::string& key : swept) {  // the last list turns fastest
        const Value::List& options = table[key].list();
        period /= std::ssize(options);
        const Value& chosen = options[combination / period % std::ssize(options)];
        scalars.set(key, chosen);
        suffix += fmt::format("{}{}={}", suffix.empty() ? "[" : ",", key, chosen.brief());
      }
      PlannedCase& planned = cases.emplace_back(read_case(scalars));
      if (!suffix.empty()) planned.name += suffix + "]";
      if (!names.insert(planned.name).second) {
        fail(whole.place(), "two cases are named {}; give this table its own label, or drop the repeated value",
             excerpt(planned.name));
      }
    }
    Value complete = cases.back().section->filled();
    for (const std::string& key : swept) complete.set(key, table[key]);
    all.push(std::move(complete));
  }
  filled.set("method", std::move(all));
}

void Plan::read_bounds(const Value& tables) {
  Value all;
  for (const Value& table : tables_of(tables)) {
    Section& section = sections_.emplace_back(table, file_, "[[bound]]");
    UserBound bound = read_bound(section, fmt::format("bound-{}", bounds.size() + 1));
    for (const std::string& name : bound.cases) {
      if (std::ranges::none_of(cases,
                               [&](const PlannedCase& each) { return name == each.name || name == each.label; })) {
        fail(section.place("cases"), "no case has the name or label {}; the first is called '{}'", excerpt(name),
             cases[0].name);
      }
    }
    const std::string& id = bound.statement.id;
    if (std::ranges::any_of(bounds, [&](const UserBound& other) { return other.statement.id == id; }))
      fail(section.place("id"), "two bounds have the id {}; rename one", excerpt(id));
    bounds.push_back(std::move(bound));
    all.push(section.filled());
  }
  if (!all.is_null()) filled.set("bound", std::move(all));
}

}  // namespace fewbits
