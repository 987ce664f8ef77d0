// All that is claimed of the trials of one case: by its method, and by the user.
#pragma once

#include "verify/tally.hpp"
#include "verify/user_bounds.hpp"

namespace fewbits {

class Auditor {
 public:
  Auditor(const Plan& plan, const PlannedCase& planned, const Problem& problem, const Setup& setup, const Tally& tally);

  /// Has a setup compute what `use` will ask for. That can be interrupted, so it must come before a batch is tallied.
  void prepare(const Setup& setup) const { user_bounds_.prepare(setup); }
  /// Takes the constants of another instance.
  void use(const Problem& problem, const Setup& setup) { user_bounds_.use(problem, setup); }
  /// They refer to the trial's records, and are good until the next call.
  std::vector<Claim> claims(const Setup& setup, const Trace& trace);

 private:
  const Statement& statement_of(const Bound& bound);

  UserBounds user_bounds_;
  const std::vector<std::string>& metrics_;
  std::map<std::string, Statement, std::less<>> statements_;
  std::vector<Index> random_from_;
  std::vector<double> levels_;
  Trace trace_{};  // with those two
};

}  // namespace fewbits
