#include "verify/formula.hpp"

#include <algorithm>
#include <array>
#include <cfenv>
#include <cmath>

#include "support/text.hpp"

namespace fewbits {
namespace {

[[noreturn]] void refuse_name(const language::Expression& name, const Variables& variables, std::string_view scope) {
  std::vector<std::string_view> names;
  for (const auto& each : variables) {
    if (!each.first.starts_with('_')) names.push_back(each.first);
  }
  const std::string_view nearest = nearest_word(name.name, names);
  std::erase_if(names, [](std::string_view each) { return each.ends_with('0') || each.ends_with("_before"); });
  fail(name.spot,
       "{} is not known in {}; did you mean '{}'? The names are: {}. A metric also has NAME0 and NAME_before",
       excerpt(name.name), scope, nearest, join(names));
}

}  // namespace

Formula::Formula(const language::Term& term, const Variables& variables, std::string_view scope) {
  std::map<const language::Expression*, std::size_t> places;
  Variables used;
  for_each_part(term, [&](const language::Term& each) {
    places[each.get()] = parts_.size();
    Part& part = parts_.emplace_back(Part{.function = each->function});
    values_.push_back(each->number);
    for (const language::Term& argument : each->arguments) part.arguments.push_back(places.at(argument.get()));
    if (each->kind != language::Expression::kName) return;
    if (!variables.contains(each->name)) refuse_name(*each, variables, scope);
    part.variable = used[each->name] = variables.at(each->name);
  });
  for (const auto& each : used) used_.push_back(each.second);
}

bool Formula::uses(const Variable& variable) const { return std::ranges::count(used_, &variable) > 0; }

double Formula::compute() const {
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    const Part& part = parts_[i];
    if (part.variable != nullptr) values_[i] = part.variable->value;
    if (part.arguments.empty()) continue;
    std::array<double, 3> arguments{};
    std::ranges::transform(part.arguments, arguments.begin(), [&](std::size_t place) { return values_[place]; });
    values_[i] = language::apply(part.function, arguments);
  }
  return values_.back();
}

double Formula::value() const {
  const double result = compute();
  if (!std::isinf(result)) return result;
  std::feclearexcept(FE_OVERFLOW);
  compute();
  return std::fetestexcept(FE_OVERFLOW) != 0 ? NAN : result;
}

double Formula::rounding() const {
  const double centre = value();
  const auto change_at = [&](Variable& variable, double moved) -> double {
    const double kept = std::exchange(variable.value, moved), result = value();
    variable.value = kept;
    if (result == centre || (std::isnan(result) && std::isnan(centre))) return 0;
    return std::isfinite(result - centre) ? std::abs(result - centre) : kInfinity;
  };
  double total = 0;
  for (Variable* variable : used_) {
    const auto [at, level] = *variable;
    if (level == 0) continue;
    if (std::isinf(level)) return level;
    // A norm or a gap cannot fall below 0, where a root of it would be undefined.
    total += std::max(change_at(*variable, at + level),
                      change_at(*variable, at < 0 ? at - level : std::max(0.0, at - level)));
  }
  return total;
}

}  // namespace fewbits
