// The recipes that an experiment can name: those of its [[recipe]] tables, and the bundled ones.
#pragma once

#include "language/recipe.hpp"
#include "support/inputs.hpp"

namespace fewbits {

class Recipes {
 public:
  using Pointer = std::shared_ptr<const language::Recipe>;

  /// `tables` stand in `file`.
  void read(const Value& tables, const std::string& file, Inputs& inputs);
  /// Adds the bundled recipe of this name, unless there is none or it is already here.
  void add_bundled(std::string_view name);

  const std::vector<Pointer>& all() const { return all_; }
  /// Null if there is none.
  Pointer find(std::string_view name) const;

 private:
  void add(const Value& table, const std::string& file);

  std::vector<Pointer> all_;
};

}  // namespace fewbits
