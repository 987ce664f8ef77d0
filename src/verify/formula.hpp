// A formula that the user wrote, in named numbers.
#pragma once

#include "language/syntax.hpp"

namespace fewbits {

struct Variable {
  double value = 0, rounding = 0;
};
using Variables = std::map<std::string, Variable*>;

class Formula {
 public:
  /// The variables must outlive it. Throws InputError, in which `scope` says where a name was looked for.
  Formula(const language::Term& term, const Variables& variables, std::string_view scope);

  bool uses(const Variable& variable) const;
  /// NaN if it overflows. A true infinity, such as ln(0), stays.
  double value() const;
  /// How far the rounding of the variables can move the value; infinite if they can make it anything.
  double rounding() const;

 private:
  /// A variable, a function of earlier parts, or else a number.
  struct Part {
    const Variable* variable = nullptr;
    language::Function function{};
    std::vector<std::size_t> arguments{};
  };

  double compute() const;

  std::vector<Part> parts_;
  mutable std::vector<double> values_;  // of each part
  std::vector<Variable*> used_;
};

}  // namespace fewbits
