// A formula that the user wrote, in named numbers.
#pragma once

#include <map>
#include <memory>

#include "support/fail.hpp"

namespace mu {
class Parser;
}

namespace fewbits {

struct Variable {
  double value = 0, rounding = 0;
};
using Variables = std::map<std::string, Variable*>;

class Formula {
 public:
  /// The variables must outlive it. Throws InputError, in which `scope` says where a name was looked for.
  Formula(const std::string& text, const Variables& variables, const Place& place, std::string_view scope);
  Formula(Formula&& other) noexcept;
  Formula& operator=(Formula&& other) noexcept;
  ~Formula();

  bool uses(const Variable& variable) const;
  /// NaN if it overflows. A true infinity, such as ln(0), stays.
  double value() const;
  /// How far the rounding of the variables can move the value; infinite if they can make it anything.
  double rounding() const;

 private:
  std::unique_ptr<mu::Parser> parser_;
  std::vector<Variable*> used_;
};

}  // namespace fewbits
