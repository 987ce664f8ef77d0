#include "verify/formula.hpp"

#include <muParser.h>

#include <algorithm>
#include <cfenv>
#include <cmath>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

/// Writes a < b < c as (a < b) && (b < c), since muparser would compare the first result with c.
class ChainSpeller {
 public:
  ChainSpeller(std::string_view text, const Place& place) : whole_(text), rest_(text), place_(place) {}

  std::string spell() {
    std::string text = group(0);
    return text.append(rest_);  // from a stray bracket on, for muparser to name
  }

 private:
  /// Up to the bracket that closes this depth.
  std::string group(Index depth) {
    if (depth > limits::kNesting) fail(place_, "brackets are nested deeper than the limit of {}", limits::kNesting);
    std::string text = chain(depth);
    for (std::string_view mark; !(mark = take({"&&", "||", "?", ":", ","})).empty();) text.append(mark) += chain(depth);
    return text;
  }

  std::string chain(Index depth) {
    std::vector<std::string> comparisons;
    std::string left = operand(depth);
    for (std::string_view mark; !(mark = take({"<=", ">=", "==", "!=", "<", ">"})).empty();) {
      std::string right = operand(depth);
      comparisons.push_back(left.append(mark) + right);
      left = std::move(right);
    }
    if (comparisons.size() < 2) return comparisons.empty() ? left : comparisons[0];
    const std::string text = "((" + join({comparisons.begin(), comparisons.end()}, ") && (") + "))";
    if (std::ssize(text) > mu::MaxLenExpression) fail(place_, "{} is too long; split the bound", excerpt(whole_));
    return text;
  }

  std::string operand(Index depth) {
    std::string text;
    while (!rest_.empty() && peek({"&&", "||", "?", ":", ",", ")", "<", ">", "==", "!="}).empty()) {
      if (rest_[0] == '=')
        fail(place_,
             "{} holds a lone '='; give only the right side of the bound, and compare with ==", excerpt(whole_));
      text += rest_[0];
      rest_.remove_prefix(1);
      if (text.back() != '(') continue;
      text += group(depth + 1);
      text += take({")"});
    }
    return text;
  }

  std::string_view peek(std::initializer_list<std::string_view> marks) const {
    const auto* found = std::ranges::find_if(marks, [&](std::string_view mark) { return rest_.starts_with(mark); });
    return found == marks.end() ? "" : *found;
  }
  std::string_view take(std::initializer_list<std::string_view> marks) {
    const std::string_view mark = peek(marks);
    rest_.remove_prefix(mark.size());
    return mark;
  }

  std::string_view whole_, rest_;
  const Place& place_;
};

/// With the sign of b, as on paper.
double modulo(double a, double b) {
  const double rest = std::fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

}  // namespace

Formula::Formula(const std::string& text, const Variables& variables, const Place& place, std::string_view scope)
    : parser_(std::make_unique<mu::Parser>()) {
  parser_->DefineFun("floor", +[](double x) { return std::floor(x); });
  parser_->DefineFun("ceil", +[](double x) { return std::ceil(x); });
  parser_->DefineOprt("%", modulo, mu::prMUL_DIV);
  std::vector<std::string_view> names;
  for (const auto& [name, variable] : variables) {
    parser_->DefineVar(name, &variable->value);
    if (!name.starts_with('_')) names.push_back(name);
  }
  try {
    parser_->SetExpr(ChainSpeller(text, place).spell());
    parser_->Eval();
    if (parser_->GetNumResults() != 1) fail(place, "{} is a list; write decimals with a point", excerpt(text));
    for (const auto& used : parser_->GetUsedVar()) used_.push_back(variables.at(used.first));
  } catch (const mu::Parser::exception_type& error) {
    if (error.GetCode() != mu::ecUNASSIGNABLE_TOKEN)
      fail(place, "{} cannot be read: {}. Write a power as a^b, and a product as a*b", excerpt(text), error.GetMsg());
    const std::string_view nearest = nearest_word(error.GetToken(), names);
    std::erase_if(names, [](std::string_view name) { return name.ends_with('0') || name.ends_with("_before"); });
    fail(place, "{} is not known in {}; did you mean '{}'? The names are: {}. A metric also has NAME0 and NAME_before",
         excerpt(error.GetToken()), scope, nearest, join(names));
  }
}

Formula::Formula(Formula&& other) noexcept = default;
Formula& Formula::operator=(Formula&& other) noexcept = default;
Formula::~Formula() = default;

bool Formula::uses(const Variable& variable) const { return std::ranges::count(used_, &variable) > 0; }

double Formula::value() const {
  const double result = parser_->Eval();
  if (!std::isinf(result)) return result;
  std::feclearexcept(FE_OVERFLOW);
  parser_->Eval();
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
