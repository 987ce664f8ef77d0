#include "verify/user_bounds.hpp"

#include <muParser.h>

#include <algorithm>

#include "support/text.hpp"

namespace fewbits {

struct UserBounds::State {
  struct Compiled {
    const UserBound* given;
    Index metric;
    mu::Parser formula, assumption;
  };

  std::map<std::string, double> variables;  // the parsers hold their addresses
  std::vector<double*> initial;             // of each metric, at step 0
  std::deque<Compiled> compiled;
  double *k = &variables["k"], *step = &variables["step"];

  void take(const Value& table) {
    for (const auto& [key, value] : table.table()) {
      if (value.is_number() || variables.contains(key)) variables[key] = value.number();
    }
  }

  void compile(mu::Parser& parser, const std::string& text, const Place& place, const std::string& case_name) {
    if (text.empty()) return;
    Words names;
    for (auto& [name, value] : variables) {
      parser.DefineVar(name, &value);
      names.push_back(name);
    }
    for (std::size_t i = 0; i < text.size(); ++i) {
      const bool compares =
          text[i + 1] == '=' || (i > 0 && std::string_view("<>=!").find(text[i - 1]) != std::string_view::npos);
      if (text[i] == '=' && !compares)
        fail(place, "{} holds a lone '='; give only the right side of the bound, and compare with ==", excerpt(text));
    }
    try {
      parser.SetExpr(text);
      parser.Eval();
    } catch (const mu::Parser::exception_type& error) {
      if (error.GetCode() != mu::ecUNASSIGNABLE_TOKEN)
        fail(place, "{} cannot be read: {}. Write a power as a^b, and a product as a*b", excerpt(text), error.GetMsg());
      fail(place, "{} is not known in case {}; did you mean '{}'? The names are: {}", excerpt(error.GetToken()),
           excerpt(case_name), nearest_word(error.GetToken(), names), join(names));
    }
    if (parser.GetNumResults() != 1) fail(place, "{} is a list; write decimals with a point", excerpt(text));
  }
};

UserBounds::UserBounds(const Plan& plan, const PlannedCase& planned, const Problem& problem, const Setup& setup)
    : state_(std::make_unique<State>()) {
  Words metrics = planned.method->metrics();
  for (const std::string_view metric : metrics)
    state_->initial.push_back(metric.starts_with('_') ? nullptr : &state_->variables[std::string(metric) + "0"]);
  state_->take(plan.filled["problem"]);
  state_->take(planned.section->filled());
  for (const UserBound& given : plan.bounds) {
    if (!given.applies_to(planned)) continue;
    const Index metric = std::ranges::find(metrics, given.metric) - metrics.begin();
    if (metric == std::ssize(metrics)) {
      std::erase_if(metrics, [](std::string_view name) { return name.starts_with('_'); });
      fail(given.place, "case {} has no metric {}; limit the bound with 'cases', or take one of: {}",
           excerpt(planned.name), excerpt(given.metric), join(metrics));
    }
    if (!given.values.empty() && std::ssize(given.values) != planned.method->schedule.steps + 1) {
      fail(given.place, "{} values for steps 0 to {} of case {}; give one for each step", given.values.size(),
           planned.method->schedule.steps, excerpt(planned.name));
    }
    state_->compiled.emplace_back().given = &given;
    state_->compiled.back().metric = metric;
  }
  use(problem, setup);
  for (State::Compiled& each : state_->compiled) {
    state_->compile(each.formula, each.given->formula, each.given->place, planned.name);
    state_->compile(each.assumption, each.given->assumption, each.given->place, planned.name);
  }
}

UserBounds::~UserBounds() = default;

void UserBounds::use(const Problem& problem, const Setup& setup) {
  if (state_->compiled.empty()) return;
  if (problem.graph.nodes() > 0) state_->take(problem.graph.summary());
  state_->take(problem.data);
  state_->take(setup.constants());
}

void UserBounds::append(const Trace& trace, std::vector<Bound>& bounds) {
  for (Index m = 0; m < std::ssize(state_->initial); ++m) {
    if (state_->initial[m] != nullptr) *state_->initial[m] = trace(m, 0) + 0.0;
  }
  for (State::Compiled& each : state_->compiled) {
    const UserBound& given = *each.given;
    *state_->k = *state_->step = 0;
    Conditions conditions;
    if (!given.assumption.empty()) conditions.push_back(Condition::that(given.assumption, each.assumption.Eval() > 0));
    const auto limit = [&each, &given, state = state_.get()](Index step) -> std::optional<Limit> {
      if (step < given.from_step) return {};
      *state->k = *state->step = static_cast<double>(step);
      const double value = given.formula.empty() ? given.values[step] : each.formula.Eval();
      return std::isfinite(value) ? std::optional<Limit>(value) : std::nullopt;
    };
    bounds.push_back({given.id, given.claim, each.metric, given.sure, std::move(conditions), limit, 1e-9});
  }
}

}  // namespace fewbits
