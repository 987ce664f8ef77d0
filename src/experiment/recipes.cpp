#include "experiment/recipes.hpp"

#include <algorithm>

#include "experiment/experiment.hpp"
#include "experiment/user_bound.hpp"
#include "methods/method.hpp"
#include "support/text.hpp"

namespace fewbits {

void Recipes::read(const Value& tables, const std::string& file, Inputs& inputs) {
  for (const Value& table : tables_of(tables)) {
    Section section(table, file, "[[recipe]]");
    if (!section.has("path")) {
      add(table, file);
      continue;
    }
    for (const auto& member : table.table()) {
      if (member.first != "path")
        section.forbid(member.first, "cannot stand beside 'path', whose file holds the whole recipe");
    }
    InputFile text = inputs.read(section, "path");
    inputs.fingerprints.erase(table["path"].text());  // the run holds the text itself
    const Value whole = read_settings(std::move(text.bytes), text.name);
    if (whole.find("recipe") != nullptr)
      fail({text.name, whole["recipe"].line},
           "a recipe's own file has its keys at the top; remove the line [[recipe]]");
    add(whole, text.name);
  }
}

void Recipes::add(const Value& table, const std::string& file) {
  Section section(table, file, "[[recipe]]");
  const std::string name = read_name(section, "name", {});
  const bool is_copy = section.flag("bundled", false) && language::bundled_recipes().contains(name);
  const auto has_name = [&](const Family& family) { return std::ranges::count(family.methods, name) > 0; };
  if (!is_copy && std::ranges::any_of(families(), has_name))
    fail(section.place("name"), "{} is a bundled method; give the recipe another name, such as \"my-{}\"",
         excerpt(name), name);
  if (!is_copy) section.forbid("bundled", "marks the copy of a bundled recipe in a stored run");
  if (find(name)) fail(section.place("name"), "two recipes are named {}; rename one", excerpt(name));
  all_.push_back(language::read_recipe(table, {file}));
}

void Recipes::add_bundled(std::string_view name) {
  if (find(name) || !language::bundled_recipes().contains(name)) return;
  all_.push_back(language::read_bundled_recipe(name));
}

Recipes::Pointer Recipes::find(std::string_view name) const {
  const auto found = std::ranges::find(all_, name, &language::Recipe::name);
  return found == all_.end() ? nullptr : *found;
}

}  // namespace fewbits
