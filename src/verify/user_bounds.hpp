// The [[bound]] tables that apply to one case, as bounds.
#pragma once

#include "experiment/plan.hpp"

namespace fewbits {

class UserBounds {
 public:
  /// Throws InputError for a formula that is wrong, or that uses a name which the case does not have.
  UserBounds(const Plan& plan, const PlannedCase& planned, const Problem& problem, const Setup& setup);
  UserBounds(const UserBounds&) = delete;
  UserBounds& operator=(const UserBounds&) = delete;
  ~UserBounds();

  /// Takes the constants of another instance.
  void use(const Problem& problem, const Setup& setup);
  /// The bounds are good until the next call.
  void append(const Trace& trace, std::vector<Bound>& bounds);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace fewbits
