// The numbers that a case fixes before its first step. Each is computed when something first asks for it.
#pragma once

#include "methods/recipe/compressor.hpp"
#include "methods/recipe/instance.hpp"
#include "methods/recipe/script.hpp"

namespace fewbits::recipe {

class Constants {
 public:
  /// Both must outlive it.
  Constants(const language::Recipe& recipe, const ConsensusProblem& problem, Index steps);

  /// A parameter or a constant. Throws Undefined, and InputError for one that depends on itself.
  double operator()(const std::string& name) const;
  /// The second argument of a `send` or `broadcast`.
  Compressor compressor(const Term& term) const;
  /// Refuses the case if a parameter is undefined or no finite number, or a compressor is impossible.
  void require_parameters() const;
  /// Those that have been asked for so far, but for the hidden ones.
  Value computed() const;

 private:
  double compute(const std::string& name) const;
  double of_compressor(const language::Definition& key, bool omega) const;
  double evaluate(const Term& term) const;
  [[noreturn]] void refuse(const language::Definition& parameter, const Undefined& why) const;
  bool is_default(const language::Definition& parameter) const;

  const language::Recipe& recipe_;
  const ConsensusProblem& problem_;
  Index steps_;
  mutable std::recursive_mutex mutex_;
  mutable std::map<std::string, double> known_;
  mutable std::vector<std::string> open_;  // being computed, each for the one before
  mutable Index depth_ = 0;
};

}  // namespace fewbits::recipe
