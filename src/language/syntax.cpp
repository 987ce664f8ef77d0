#include "language/syntax.hpp"

#include <set>

#include "support/text.hpp"

namespace fewbits::language {
namespace {

Term substituted(const Term& term, const std::map<std::string, Term>& parts) {
  if (term->kind == Expression::kName && parts.contains(term->name)) return parts.at(term->name);
  if (term->kind != Expression::kCall) return term;
  std::vector<Term> arguments;
  for (const Term& argument : term->arguments) arguments.push_back(substituted(argument, parts));
  return call_term(term->function, term->name, std::move(arguments), term->spot);
}

}  // namespace

Term number_term(double number, Spot spot) {
  return std::make_shared<const Expression>(Expression{.number = number, .spot = std::move(spot)});
}

Term call_term(Function function, std::string name, std::vector<Term> arguments, Spot spot) {
  constexpr Index kHuge = Index{1} << 40;
  Expression call{Expression::kCall, 0, std::move(name), function, std::move(arguments), std::move(spot)};
  for (const Term& argument : call.arguments) {
    call.height = greater(call.height, argument->height + 1);
    call.size = lesser(kHuge, call.size + argument->size);
  }
  return std::make_shared<const Expression>(std::move(call));
}

Term fill_in(std::string_view formula, const std::map<std::string, Term>& parts) {
  return substituted(parse_formula(Source::of(formula, {"fewbits"}, "formula")), parts);
}

void for_each_part(const Term& term, const std::function<void(const Term&)>& visit) {
  std::set<const Expression*> seen;
  std::vector<std::pair<const Term*, std::size_t>> path{{&term, 0}};  // with the next argument of each
  while (!path.empty()) {
    auto& [part, next] = path.back();
    if (next == (*part)->arguments.size()) {
      visit(*part);
      path.pop_back();
    } else if (const Term& argument = (*part)->arguments[next++]; seen.insert(argument.get()).second) {
      path.emplace_back(&argument, 0);
    }
  }
}

void require_plain(const Term& term) {
  for_each_part(term, [](const Term& part) {
    if (part->kind != Expression::kCall || is_plain(part->function) || part->calls(Function::kAverage)) return;
    if (part->calls(Function::kUnknown)) refuse_unknown(*part, [](Function function) { return is_plain(function); });
    fail(part->spot, "{} has no meaning in '{}', which is a formula in numbers; use it in a recipe's {}", part->name,
         part->spot.source->key, is_for_metrics(part->function) ? "metrics" : "start or step");
  });
}

void refuse_unknown(const Expression& call, bool (*is_usable)(Function)) {
  std::vector<std::string_view> names;
  for (const Signature& signature : signatures()) {
    if (is_usable(signature.function)) names.push_back(signature.name);
  }
  fail(call.spot, "there is no function {}; did you mean '{}'? Write a product as a*(b). The functions are: {}",
       excerpt(call.name), nearest_word(call.name, names), join(names));
}

}  // namespace fewbits::language
