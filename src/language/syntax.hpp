// Formulas and statements as trees. One grammar serves bounds, parameters, metrics and a recipe's code.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "language/functions.hpp"
#include "language/source.hpp"

namespace fewbits::language {

struct Expression;
/// Terms may share their parts, as the two comparisons of a < b < c share b.
using Term = std::shared_ptr<const Expression>;

struct Expression {
  enum Kind : std::uint8_t { kNumber, kName, kCall };

  Kind kind = kNumber;
  double number = 0;
  std::string name{};  // also of a function, or the mark of an operator
  Function function = Function::kUnknown;
  std::vector<Term> arguments{};
  Spot spot{};
  Index height = 1, size = 1;  // of the tree, with shared parts counted each time

  bool calls(Function wanted) const { return kind == kCall && function == wanted; }
};

/// `target = value`, in which += and its like have been written out; or without a target, `if value:`.
struct Statement {
  std::string target;
  Term value;
  Spot spot;
  std::vector<Statement> then{}, otherwise{};
};
using Block = std::vector<Statement>;

Term parse_formula(const std::shared_ptr<const Source>& source);
Block parse_code(const std::shared_ptr<const Source>& source);

Term number_term(double number, Spot spot = {});
Term call_term(Function function, std::string name, std::vector<Term> arguments, Spot spot);
/// A formula of the program's own, in which some names stand for other terms.
Term fill_in(std::string_view formula, const std::map<std::string, Term>& parts = {});

/// Visits each part once, before those that use it.
void for_each_part(const Term& term, const std::function<void(const Term&)>& visit);
/// Refuses any function that does not take numbers to a number.
void require_plain(const Term& term);
/// Refuses a call of a function that does not exist, and names the nearest that `is_usable`.
[[noreturn]] void refuse_unknown(const Expression& call, bool (*is_usable)(Function));

}  // namespace fewbits::language
