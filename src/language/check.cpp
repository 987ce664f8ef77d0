// Who knows what. A value crosses the network only through a function that charges for it.
#include <algorithm>
#include <set>

#include "language/recipe.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits::language {
namespace {

using enum Function;

/// What is known of a term. `cause` is the variable or call that keeps it from being common.
struct Type {
  Knower knower = Knower::kCommon;
  bool vector = false;
  const Expression* cause = nullptr;

  std::string subject() const { return cause->kind == Expression::kName ? cause->name : cause->name + "(...)"; }
};

bool is_message(const Expression& term) {
  return term.calls(kSend) || (term.kind == Expression::kNumber && term.number == 0);
}

class Checker {
 public:
  explicit Checker(Recipe& recipe) : recipe_(recipe), numbers_(recipe.number_names()) {
    numbers_.emplace_back("steps");
  }

  void check() {
    recipe_.variables["x"].vector = true;
    for (const Block* code : {&recipe_.start, &recipe_.step}) declare(*code);
    // Each round can only make a variable less widely known, or a vector.
    for (changed_ = true; std::exchange(changed_, false);) {
      set_ = {"x"};
      for (const Block* code : {&recipe_.start, &recipe_.step}) visit(*code, {});
    }
    in_metric_ = true;
    for (const Definition& metric : recipe_.metrics) check_metric(metric);
  }

 private:
  void declare(const Block& block) {
    for (const Statement& statement : block) {
      declare(statement.then);
      declare(statement.otherwise);
      const std::string& name = statement.target;
      if (name.empty()) continue;
      if (name[0] == '_') fail(statement.spot, "a variable's name starts with a letter; rename {}", name);
      if (is_fixed(name) || name == "x_opt" || find(recipe_.compressors, name) != nullptr)
        fail(statement.spot, "{} is given, and cannot be set; call the variable something else", name);
      recipe_.variables[name];
      if (std::ssize(recipe_.variables) > limits::kRecipeVariables)
        fail(statement.spot, "a recipe has at most {} variables; use some again", limits::kRecipeVariables);
      if (!is_message(*statement.value)) unsent_.insert(name);
    }
  }

  bool is_fixed(const std::string& name) const {
    return name == "k" || name == "node" || std::ranges::count(numbers_, name) > 0;
  }

  void visit(const Block& block, const Type& above) {
    for (const Statement& statement : block) {
      const Type value = type_of_whole(statement.value, above);
      if (!statement.target.empty()) {
        assign(statement, join(value, above, statement.spot));
        continue;
      }
      if (value.vector)
        fail(statement.value->spot, "a condition is one number, and this is a vector; test norm(...) or the like");
      const Type inner = join(above, value, statement.value->spot);
      visit(statement.then, inner);
      visit(statement.otherwise, inner);
    }
  }

  void assign(const Statement& statement, const Type& value) {
    Variable& variable = recipe_.variables[statement.target];
    if (variable.knower != Knower::kCommon && value.knower != Knower::kCommon && variable.knower != value.knower) {
      fail(statement.spot, "another line makes {} {}, and {}", statement.target,
           variable.knower == Knower::kNode ? "each node's own" : "the server's", remedy(value));
    }
    const Variable joined{std::max(variable.knower, value.knower), variable.vector || value.vector};
    changed_ |= joined.knower != variable.knower || joined.vector != variable.vector;
    variable = joined;
    set_.insert(statement.target);
  }

  void check_metric(const Definition& metric) {
    const Type type = type_of_whole(metric.term, {});
    if (type.vector)
      fail(metric.term->spot, "a metric is one number, and this is a vector; write sq(...) or norm(...)");
    if (type.knower == Knower::kNode) {
      fail(type.cause->spot,
           "a metric is one number, and {} differs from node to node; write avg(...), total(...) or "
           "largest(...) around it",
           type.subject());
    }
  }

  std::string remedy(const Type& type) const {
    if (type.knower == Knower::kServer)
      return fmt::format("{0} is known only to the server; write broadcast({0})", type.subject());
    const std::string message =
        type.cause->calls(kSend) || is_message_variable(*type.cause) ? type.subject() : "send(" + type.subject() + ")";
    return fmt::format("{} is known only to its node; write {}({})", type.subject(), recipe_.mixing ? "mix" : "mean",
                       message);
  }

  Type join(const Type& a, const Type& b, const Spot& spot) const {
    const Type& narrower = a.knower == Knower::kCommon ? b : a;
    if (b.knower != Knower::kCommon && b.knower != narrower.knower) {
      const Type &node = a.knower == Knower::kNode ? a : b, &server = a.knower == Knower::kNode ? b : a;
      fail(spot, "{} is each node's own, and {}", node.subject(), remedy(server));
    }
    return {narrower.knower, a.vector || b.vector, narrower.cause};
  }

  Type type_of_whole(const Term& term, const Type& above) {
    if (term->height > limits::kFormulaDepth)
      fail(term->spot, "more operators follow each other than the limit of {}; name some parts", limits::kFormulaDepth);
    return type_of(term, above);
  }

  /// `above` is the join of the conditions under which the term is computed.
  Type type_of(const Term& term, const Type& above) {
    if (term->kind == Expression::kNumber) return {};
    if (term->kind == Expression::kName) return type_of_name(*term);
    require_usable(*term);
    const std::vector<Term>& arguments = term->arguments;
    const Type own{Knower::kNode, false, term.get()};
    const auto argument = [&](int i) { return type_of(arguments[i], above); };
    if (term->function >= kSend && term->function <= kNormal)
      recipe_.streams.emplace(term.get(), std::ssize(recipe_.streams) + 1);
    switch (term->function) {
      case kChoose:
        return type_of_choice(*term, above);
      case kSq:
      case kNorm:
      case kDot:
        return with_shape(joined_arguments(*term, above), false);
      case kExcess:
        return with_shape(argument(0), false);
      case kAverage:
      case kTotal:
      case kLargest:
        return {Knower::kCommon, argument(0).vector};
      case kGrad:
        if (arguments.size() == 2) require_number(arguments[1], argument(1), "the size of a batch");
        return with_shape(join(own, joined_arguments(*term, above), term->spot), true);
      case kProx:
        recipe_.has_prox |= !in_metric_;
        return joined_arguments(*term, above);
      case kCoin:
        require_common(arguments[0], argument(0), "a coin's probability");
        return {};
      case kUniform:
      case kNormal:
        return with_shape(own, term->calls(kNormal));
      case kSend:
        check_compression(*term, above);
        return join(join(own, argument(0), term->spot), above, term->spot);
      case kMix:
      case kMean:
      case kBroadcast:
        return type_of_crossing(term, above);
      default:
        return joined_arguments(*term, above);
    }
  }

  static Type with_shape(Type type, bool vector) {
    type.vector = vector;
    return type;
  }

  Type joined_arguments(const Expression& call, const Type& above) {
    Type all;
    for (const Term& argument : call.arguments) all = join(all, type_of(argument, above), call.spot);
    return all;
  }

  Type type_of_name(const Expression& term) const {
    const std::string& name = term.name;
    if (name == "node") return {Knower::kNode, false, &term};
    if (is_fixed(name)) return {};
    if (name == "x_opt" && in_metric_) return {Knower::kCommon, true};
    if (name == "x_opt") fail(term.spot, "no node knows x_opt; use it in a metric");
    if (find(recipe_.compressors, name) != nullptr) fail(term.spot, "{0} is a compressor; write send(v, {0})", name);
    if (set_.contains(name)) {
      const Variable& variable = recipe_.variables.at(name);
      const bool outside = in_metric_ && variable.knower == Knower::kServer;
      return {outside ? Knower::kCommon : variable.knower, variable.vector, &term};
    }
    if (recipe_.variables.contains(name))
      fail(term.spot, "{0} is read before any line has set it; give it a first value in start, such as {0} = 0", name);
    Words names(numbers_.begin(), numbers_.end());
    names.insert(names.end(), set_.begin(), set_.end());
    fail(term.spot,
         "{} is not known; did you mean '{}'? Otherwise set it in an earlier line, or add it to the parameters",
         excerpt(name), nearest_word(name, names));
  }

  Type type_of_choice(const Expression& choice, const Type& above) {
    const Type condition = type_of(choice.arguments[0], above), inner = join(above, condition, choice.spot);
    const Type yes = type_of(choice.arguments[1], inner), no = type_of(choice.arguments[2], inner);
    if (condition.vector || yes.vector || no.vector) recipe_.vector_choices.insert(&choice);
    return join(join(condition, yes, choice.spot), no, choice.spot);
  }

  Type type_of_crossing(const Term& call, const Type& above) {
    Term& first = call->calls(kMix) ? recipe_.mixing : recipe_.serving;
    if (!first) first = call;
    if (recipe_.mixing && recipe_.serving) {
      fail(call->spot, "this recipe has both mix, which needs a graph, and {}, which needs a server; use one of them",
           recipe_.serving->name);
    }
    if (above.knower != Knower::kCommon) {
      fail(call->spot,
           "all take part in {}, but the condition above it depends on {}, which not all know; move it out "
           "of the if, or decide by coin(p) or k",
           call->name, above.subject());
    }
    const Expression& argument = *call->arguments[0];
    const Type value = type_of(call->arguments[0], above);
    if (call->calls(kBroadcast)) {
      check_compression(*call, above);
      if (value.knower == Knower::kNode) fail(value.cause->spot, "{}", remedy(value));
      return {Knower::kCommon, value.vector};
    }
    if (!argument.calls(kSend) && !is_message_variable(argument)) {
      const std::string what = argument.kind == Expression::kName ? argument.name : "...";
      fail(argument.spot,
           "{0} is known only to its node; write {1}(send({2})). A message is a send, or a variable that "
           "is given nothing but sends and 0",
           what == "..." ? "this" : what, call->name, what);
    }
    return {call->calls(kMix) ? Knower::kNode : Knower::kServer, value.vector, call.get()};
  }

  bool is_message_variable(const Expression& term) const {
    return term.kind == Expression::kName && recipe_.variables.contains(term.name) && !unsent_.contains(term.name);
  }

  void check_compression(const Expression& call, const Type& above) {
    if (above.vector)
      fail(call.spot, "{} stands under a condition that is a vector; set a variable to it first", call.name);
    if (call.arguments.size() < 2) return;
    const Term& compressor = call.arguments[1];
    if (compressor->kind != Expression::kName || find(recipe_.compressors, compressor->name) == nullptr)
      check_compressor(recipe_, compressor);
    if (call.arguments.size() < 3) return;
    recipe_.has_range = true;
    require_common(call.arguments[2], type_of(call.arguments[2], above), "a range");
  }

  void require_usable(const Expression& call) const {
    const auto is_usable =
        in_metric_ ? +[](Function f) { return is_for_metrics(f); } : +[](Function f) { return is_for_code(f); };
    if (call.calls(kUnknown)) refuse_unknown(call, is_usable);
    if (in_metric_ && (!is_usable(call.function) || (call.calls(kGrad) && call.arguments.size() == 2)))
      fail(call.spot, "a metric neither sends nor draws; set a variable to {}(...) in step, and read that", call.name);
    if (!is_usable(call.function)) {
      fail(call.spot, "{} looks at the whole network, so only a metric may use it; write mean(send(v)) or mix(send(v))",
           call.name);
    }
  }

  static void require_number(const Term& term, const Type& type, std::string_view what) {
    if (type.vector) fail(term->spot, "{} is one number, and this is a vector; write norm(...) or the like", what);
  }

  static void require_common(const Term& term, const Type& type, std::string_view what) {
    require_number(term, type, what);
    if (type.knower == Knower::kCommon) return;
    fail(type.cause->spot,
         "everyone must know {}, and {} is known only to {}; compute it from k, parameters or a broadcast", what,
         type.subject(), type.knower == Knower::kNode ? "its node" : "the server");
  }

  Recipe& recipe_;
  std::vector<std::string> numbers_;
  std::set<std::string> set_, unsent_{"x"};  // by the lines so far; and by any line to what is no message
  bool changed_ = false, in_metric_ = false;
};

}  // namespace

void check(Recipe& recipe) { Checker(recipe).check(); }

}  // namespace fewbits::language
