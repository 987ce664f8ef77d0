#include "methods/recipe/constants.hpp"

#include <algorithm>
#include <array>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits::recipe {
namespace {

using language::Definition;
using language::Expression;
using language::Function;

/// Calls `undo` when the scope ends.
template <class Undo>
struct AtExit {
  Undo undo;
  ~AtExit() { undo(); }
};
template <class Undo>
AtExit(Undo) -> AtExit<Undo>;

}  // namespace

Constants::Constants(const language::Recipe& recipe, const ConsensusProblem& problem, Index steps)
    : recipe_(recipe), problem_(problem), steps_(steps) {}

double Constants::operator()(const std::string& name) const {
  if (name == "steps") return static_cast<double>(steps_);
  const std::scoped_lock lock(mutex_);
  if (const auto found = known_.find(name); found != known_.end()) return found->second;
  open_.push_back(name);
  const AtExit close{[this] { open_.pop_back(); }};
  return known_[name] = compute(name);
}

double Constants::compute(const std::string& name) const {
  for (const language::Definitions* numbers : {&recipe_.parameters, &recipe_.constants}) {
    if (const Definition* definition = find(*numbers, name)) return evaluate(definition->term);
  }
  for (const Definition& key : recipe_.compressors) {
    const auto [omega, delta] = language::constants_of_compressor(key.name);
    if (name == omega || name == delta) return of_compressor(key, name == omega);
  }
  return problem_constant(problem_, name);
}

double Constants::of_compressor(const Definition& key, bool omega) const {
  const Compressor settled = compressor(key.term);
  if (const auto value = omega ? settled.omega(problem_.features()) : settled.delta(problem_.features())) return *value;
  if (omega) throw Undefined{"an unbiased compressor", "choose one"};
  throw Undefined{"a compressor with a positive delta", "give it more bits, or put an unbiased one in shrink()"};
}

double Constants::evaluate(const Term& term) const {
  if (term->kind == Expression::kNumber) return term->number;
  const std::scoped_lock lock(mutex_);
  const AtExit rise{[this] { --depth_; }};
  if (++depth_ > 4 * limits::kFormulaDepth)
    fail(term->spot, "with the constants written out, this is nested deeper than the limit of {}; simplify them",
         4 * limits::kFormulaDepth);
  if (term->kind == Expression::kName) {
    if (const auto first = std::ranges::find(open_, term->name); first != open_.end()) {
      fail(term->spot, "{0} depends on itself ({1} needs {0}); give one of them a number", term->name,
           join(Words(first, open_.end()), " needs "));
    }
    return (*this)(term->name);
  }
  std::array<double, 3> arguments{evaluate(term->arguments[0])};
  const bool holds = arguments[0] != 0;  // what it rules out need not be defined
  if (term->calls(Function::kChoose)) return evaluate(term->arguments[holds ? 1 : 2]);
  if (term->calls(holds ? Function::kOr : Function::kAnd)) return holds ? 1 : 0;
  if (term->arguments.size() > 1) arguments[1] = evaluate(term->arguments[1]);
  return language::apply(term->function, arguments);
}

Compressor Constants::compressor(const Term& term) const {
  const Definition* key = term->kind == Expression::kName ? find(recipe_.compressors, term->name) : nullptr;
  return Compressor::settle(key != nullptr ? key->term : term, problem_.features(), [&](const Term& argument) {
    try {
      return evaluate(argument);
    } catch (const Undefined& why) {
      fail(argument->spot, "this needs {}; {}, or write a number", why.need, why.remedy);
    }
  });
}

void Constants::require_parameters() const {
  for (const Definition& key : recipe_.compressors) compressor(key.term);
  for (const Definition& parameter : recipe_.parameters) {
    try {
      const double value = (*this)(parameter.name);
      if (std::isfinite(value)) continue;
      fail(parameter.term->spot, "{}'s {} comes out as {} on this problem; give it as a finite number", recipe_.name,
           parameter.name, value);
    } catch (const Undefined& why) {
      refuse(parameter, why);
    }
  }
}

bool Constants::is_default(const Definition& parameter) const {
  return recipe_.table["parameters"][parameter.name].brief() == parameter.given.brief();
}

void Constants::refuse(const Definition& parameter, const Undefined& why) const {
  Words lacking;
  for (const Definition& each : recipe_.parameters) {
    try {
      (*this)(each.name);
    } catch (const Undefined&) {
      lacking.push_back(each.name);
    }
  }
  const language::Source& source = *parameter.term->spot.source;
  fail({source.file, source.line}, "{}'s {}{} needs {}; {}, or give {}", recipe_.name,
       is_default(parameter) ? "default " : "", parameter.name, why.need, why.remedy, join(lacking, " and "));
}

Value Constants::computed() const {
  const std::scoped_lock lock(mutex_);
  Value::Table table;
  for (const std::string& name : recipe_.number_names()) {
    if (known_.contains(name) && name != "pi") table.emplace_back(name, known_.at(name));
  }
  return table;
}

}  // namespace fewbits::recipe
