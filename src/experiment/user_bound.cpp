#include "experiment/user_bound.hpp"

#include <algorithm>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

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
                  bound.formula ? bound.formula->spot.source->text : "the given values");
  if (statement.tolerance > 0) text += fmt::format(", within {}", statement.tolerance);
  if (statement.kind == Kind::kProbability) text += fmt::format(", with probability {}", statement.probability);
  return text;
}

/// Null if the key is missing.
language::Term read_formula(Section& section, const char* key) {
  const Value& text = section.optional(key);
  if (text.is_null() || text.brief().empty()) return {};
  language::Term term = language::parse_formula(language::Source::of(text, section.place(key), key));
  require_plain(term);
  return term;
}

}  // namespace

Value::List tables_of(const Value& value) {
  return value.is_null() ? Value::List() : value.is<Value::List>() ? value.list() : Value::List{value};
}

std::string read_name(Section& section, std::string_view key, const Value& otherwise) {
  std::string name = section.text(key, otherwise);
  if (std::ranges::any_of(name, [](unsigned char c) { return c < ' '; }))
    fail(section.place(key), "'{}' holds a line break or a control character; remove it", key);
  return name;
}

UserBound UserBound::read(Section& section, const std::string& default_id) {
  UserBound bound;
  bound.statement.id = read_name(section, "id", default_id);
  bound.statement.left = section.text("metric");
  read_form(section, bound.statement);
  bound.from_step = section.integer("from_step", 0, 0, limits::kSteps);
  if (!section.optional("to_step").is_null())
    bound.to_step = section.integer("to_step", {}, bound.from_step, limits::kSteps);
  bound.left = read_formula(section, "metric");
  bound.formula = read_formula(section, "formula");
  const Value& values = section.optional("values");
  if (section.has("assume")) section.text("assume");
  bound.assumption = read_formula(section, "assume");
  for (const Value& name : tables_of(section.optional("cases"))) bound.cases.push_back(name.brief());
  section.finish();
  bound.metric_place = section.place("metric");
  bound.values_place = section.place(section.has("formula") ? "formula" : "values");
  for (const Value& value : values.list()) {
    if (!value.is_number() && !value.is_null())
      fail(bound.values_place, "'values' holds {}; write numbers, and nan to skip a step", excerpt(value.brief()));
    bound.values.push_back(value.number());
  }
  if (!bound.formula == bound.values.empty())
    fail(bound.values_place, "a [[bound]] needs a formula or a list of values, and not both");
  bound.statement.text = claim_text(bound);
  return bound;
}

}  // namespace fewbits
