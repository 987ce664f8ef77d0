// A [[bound]] table, of the experiment or of a recipe.
#pragma once

#include "language/syntax.hpp"
#include "methods/bound.hpp"
#include "support/section.hpp"

namespace fewbits {

struct UserBound {
  static UserBound read(Section& section, const std::string& default_id);

  Statement statement;
  language::Term left, formula, assumption;  // the last two may be null
  std::vector<double> values;                // by step, in place of a formula; NaN is not compared
  std::vector<std::string> cases;
  std::string recipe;  // that states it, and to whose cases it applies; empty for the experiment's own
  Index from_step = 0, to_step = kNever;
  Place metric_place, values_place;
};

/// [[method]] and [method] both work.
Value::List tables_of(const Value& value);
/// Text that can stand in a line of the results.
std::string read_name(Section& section, std::string_view key, const Value& otherwise);

}  // namespace fewbits
