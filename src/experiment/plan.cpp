#include "experiment/plan.hpp"

#include <algorithm>
#include <set>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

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

}  // namespace

bool PlannedCase::is_bound_by(const UserBound& bound) const {
  const auto is_ours = [&](const std::string& given) { return given == name || given == label; };
  return (bound.recipe.empty() || bound.recipe == method_name) &&
         (bound.cases.empty() || std::ranges::any_of(bound.cases, is_ours));
}

Plan::Plan(const Experiment& experiment)
    : inputs(experiment.data().folder, experiment.data().attachments), file_(experiment.data().name) {
  Section& top = sections_.emplace_back(experiment.data().root, file_, "the top of the experiment");
  seed = top.integer("seed", 1, 0, INT64_MAX);
  trials = top.integer("trials", 100, 1, limits::kTrials);
  confidence = top.real("confidence", 0.99, {0.5, 1 - 1e-9});
  const Value &network = top.optional("network"), &problem = top.optional("problem");
  const Value &own_recipes = top.optional("recipe"), &methods = top.optional("method"), &claims = top.optional("bound");
  top.finish();
  filled = top.filled();
  if (problem.is_null())
    fail(top.place(), "there is no [problem] table; `fewbits example` lists experiments to start from");
  if (tables_of(methods).empty())
    fail(top.place(), "there is no [[method]] table; add one with a name, such as name = \"refined-svrg\"");

  Section& keys = sections_.emplace_back(problem, file_, "[problem]");
  kind_ = problem_kinds().at(keys.choice("kind", problem_kinds(), true));
  const bool resample = keys.flag("resample", false);
  recipes_.read(own_recipes, file_, inputs);
  read_methods(methods);  // before the data, so that a slip in a key does not wait for a large file
  filled.erase("recipe");
  for (const auto& recipe : recipes_.all()) {
    Value table = recipe->table;
    if (Value all = read_bounds(table["bound"], recipe->file, recipe->name); !all.is_null())
      table.set("bound", std::move(all));
    if (language::bundled_recipes().contains(recipe->name)) table.set("bundled", true);
    filled.at("recipe").push(std::move(table));
  }
  if (Value all = read_bounds(claims, file_, {}); !all.is_null()) filled.set("bound", std::move(all));
  const auto other =
      std::ranges::find_if(cases, [](const PlannedCase& each) { return each.family->name != kRecipeFamily; });
  const std::string non_recipe = other == cases.end() ? "" : other->method_name;

  filled.erase("network");
  const auto read_graph_keys = [&] {
    if (network.is_null())
      fail(keys.place(), "the problem \"{}\" needs a [network] table, such as kind = \"ring\" and nodes = 10", kind_);
    Section& section = sections_.emplace_back(network, file_, "[network]");
    Network result = read_network(section, inputs, non_recipe);
    filled.set("network", section.filled());
    return result;
  };
  source = read_problem({keys, inputs, read_graph_keys, non_recipe});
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
  std::vector<const Family*> owners;
  for (const Family& family : families()) {
    Words own = family.methods;
    for (const auto& recipe : recipes_.all()) {
      if (family.name == kRecipeFamily && std::ranges::count(own, recipe->name) == 0) own.push_back(recipe->name);
    }
    names.insert(names.end(), own.begin(), own.end());
    owners.resize(names.size(), &family);
    if (std::ranges::count(family.problems, kind_) > 0) suitable.insert(suitable.end(), own.begin(), own.end());
  }
  const int chosen = section.choice("name", names, true);
  planned.method_name = names.at(chosen);
  planned.family = owners.at(chosen);
  if (std::ranges::count(suitable, planned.method_name) == 0) {
    fail(section.place("name"), "\"{}\" does not solve a \"{}\" problem; these do: {}", planned.method_name, kind_,
         join(suitable));
  }
  planned.name = planned.label = read_name(section, "label", planned.method_name);
  const Recipes::Pointer recipe = recipes_.find(planned.method_name);
  planned.method = recipe ? read_recipe_method(*recipe, section) : planned.family->read(planned.method_name, section);
  section.finish();
  return planned;
}

void Plan::read_methods(const Value& tables) {
  Value all;
  std::set<std::string> names;
  for (const Value& table : tables_of(tables)) {
    const Section whole(table, file_, "[[method]]");
    const auto [swept, count] = find_sweep(whole, table);
    recipes_.add_bundled(table["name"].brief());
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

Value Plan::read_bounds(const Value& tables, const std::string& file, const std::string& recipe) {
  Value all;
  for (const Value& table : tables_of(tables)) {
    Section& section = sections_.emplace_back(table, file, "[[bound]]");
    UserBound bound =
        UserBound::read(section, fmt::format("{}-{}", recipe.empty() ? "bound" : recipe, all.list().size() + 1));
    bound.recipe = recipe;
    for (const std::string& name : bound.cases) {
      if (std::ranges::none_of(cases,
                               [&](const PlannedCase& each) { return name == each.name || name == each.label; })) {
        fail(section.place("cases"), "no case has the name or label {}; the first is called '{}'", excerpt(name),
             cases[0].name);
      }
    }
    const auto clashes = [&](const UserBound& other) {
      return other.statement.id == bound.statement.id && (recipe.empty() || other.recipe == recipe);
    };
    if (std::ranges::any_of(bounds, clashes))
      fail(section.place("id"), "two bounds have the id {}; rename one", excerpt(bound.statement.id));
    bounds.push_back(std::move(bound));
    all.push(section.filled());
  }
  return all;
}

}  // namespace fewbits
