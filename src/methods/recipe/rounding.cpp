// From the formula of a metric to that of its rounding level. Each part gets a bound on the norm of its error.
#include "support/rounding.hpp"
#include <algorithm>

#include "methods/recipe/script.hpp"

namespace fewbits::recipe {
namespace {

using language::Expression;
using language::Function;

class LevelWriter {
 public:
  explicit LevelWriter(const language::Recipe& recipe) : recipe_(recipe) {}

  Term level_of(const Term& metric) {
    for_each_part(metric, [&](const Term& part) { parts_[part.get()] = describe(part); });
    const Term level = parts_.at(metric.get()).level;
    return level ? write("min(endless, e)", {{"e", level}, {"endless", language::number_term(kEndlessLevel)}})
                 : nullptr;
  }

 private:
  struct Part {
    bool vector = false;
    Term level{};  // null if it is exact
  };
  using Terms = std::map<std::string, Term>;

  Term write(std::string_view formula, Terms parts) const {
    parts.insert({{"drift", drift_}, {"roundoff", language::number_term(kRoundoff)}});
    return language::fill_in(formula, parts);
  }

  Part describe(const Term& part) const {
    if (part->kind == Expression::kName) return of_name(part);
    const auto any_argument = [&](auto test) {
      return std::ranges::any_of(part->arguments, [&](const Term& each) { return test(parts_.at(each.get())); });
    };
    const Function function = part->function;
    const bool reduces = function == Function::kSq || function == Function::kNorm || function == Function::kDot ||
                         function == Function::kExcess;
    const bool vector =
        function == Function::kGrad || (!reduces && any_argument([](const Part& each) { return each.vector; }));
    const bool exact = function != Function::kGrad && function != Function::kExcess &&
                       !any_argument([](const Part& each) { return each.level != nullptr; });
    return {vector, exact ? nullptr : of_call(part)};
  }

  Part of_name(const Term& name) const {
    if (name->name == "x_opt") return {true, write("drift * _size + _optimum_error", {})};
    const auto variable = recipe_.variables.find(name->name);
    if (variable == recipe_.variables.end()) return {};
    if (variable->second.vector) return {true, write("drift * (norm(a) + _size)", {{"a", name}})};
    return {false, write("a == floor(a) ? 0 : drift * (abs(a) + _size)", {{"a", name}})};  // a count is exact
  }

  /// The level of an argument; of a number that spreads over a vector, that of the vector.
  Term level_in(const Term& call, std::size_t i, bool spreads) const {
    const Part& part = parts_.at(call->arguments[i].get());
    if (!part.level) return language::number_term(0);
    const bool beside_vector =
        std::ranges::any_of(call->arguments, [&](const Term& each) { return parts_.at(each.get()).vector; });
    return spreads && beside_vector && !part.vector ? write("sqrt(d) * e", {{"e", part.level}}) : part.level;
  }

  Term of_call(const Term& call) const {
    const std::size_t last = call->arguments.size() - 1;
    const bool spreads = !call->calls(Function::kMultiply);
    const Terms parts{{"f", call},
                      {"a", call->arguments[0]},
                      {"b", call->arguments[last]},
                      {"ea", level_in(call, 0, spreads)},
                      {"eb", level_in(call, last, spreads)}};
    switch (call->function) {
      case Function::kNegate:
      case Function::kAbs:
      case Function::kNorm:
        return parts.at("ea");
      case Function::kAdd:
      case Function::kSubtract:
      case Function::kProx:
        return write("ea + eb", parts);
      case Function::kMultiply:
      case Function::kDot:
      case Function::kSq:
        return write("norm(a) * eb + norm(b) * ea + ea * eb", parts);
      case Function::kAverage:
      case Function::kTotal:
      case Function::kLargest:
        return call_term(call->function, call->name, {parts.at("ea")}, {});
      case Function::kGrad:
        return write("_stiffness * (ea + drift * _size) + roundoff * norm(f)", parts);
      case Function::kExcess:
        return write(
            "roundoff * (abs(_anchor_value) + abs(f)) + _value_error + e * (sqrt(2 * _stiffness * abs(f)) + "
            "_stiffness * e + _slope)",
            {{"f", call}, {"e", write("ea + drift * _size", parts)}});
      default:
        return by_moving_arguments(call);
    }
  }

  /// A norm or a gap cannot fall below 0, where a root of it would be undefined.
  Term by_moving_arguments(const Term& call) const {
    Term total = language::number_term(0);
    for (std::size_t i = 0; i < call->arguments.size(); ++i) {
      const Term level = parts_.at(call->arguments[i].get()).level;
      if (!level) continue;
      const auto moved = [&](std::string_view formula) {
        std::vector<Term> arguments = call->arguments;
        arguments[i] = write(formula, {{"a", arguments[i]}, {"e", level}});
        return call_term(call->function, call->name, std::move(arguments), {});
      };
      total = write(
          "total + max(norm(up - f), norm(down - f))",
          {{"total", total}, {"f", call}, {"up", moved("a + e")}, {"down", moved("a < 0 ? a - e : max(0, a - e)")}});
    }
    return total;
  }

  const language::Recipe& recipe_;
  /// Of an iterate, relative to its size. A method that keeps a sum fixed never forgets an error in it, and the
  /// condition number magnifies that.
  Term drift_ = language::fill_in("roundoff + 2^-52 * k * (l2 > 0 ? min(k, _stiffness / l2) : k)",
                                  {{"roundoff", language::number_term(kRoundoff)}});
  std::map<const Expression*, Part> parts_;
};

}  // namespace

Term rounding_level(const language::Recipe& recipe, const Term& metric) { return LevelWriter(recipe).level_of(metric); }

}  // namespace fewbits::recipe
