// A recipe's text. Form feeds part its step, its start, a parameter, a compressor and a metric.
#include "language/recipe.hpp"

#include <sstream>

#include "target.hpp"

void read_input(const std::string& bytes) {
  using namespace fewbits;
  std::istringstream parts(bytes);
  const auto next = [&](const char* otherwise) {
    std::string part;
    return std::getline(parts, part, '\f') ? part : otherwise;
  };
  const Value table = Value::Table{{"name", "fuzzed"},
                                   {"step", next("")},
                                   {"start", next("")},
                                   {"parameters", Value::Table{{"eta", next("1 / L")}}},
                                   {"compressors", Value::Table{{"compressor", next("sign")}}},
                                   {"metrics", Value::Table{{"psi", next("avg(sq(x))")}}}};
  const auto recipe = language::read_recipe(table, {"fuzzed"});
  insist(recipe->variables.at("x").vector && !(recipe->mixing && recipe->serving));
}
