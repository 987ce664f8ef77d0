// What a bound says of one trial, in the form that the papers' bounds and the user's share.
#pragma once

#include "methods/bound.hpp"

namespace fewbits {

/// The two sides of a claim at one step.
struct Sides {
  double left, right;
  double left_rounding = 0, right_rounding = 0;
  double scaled = 0;    // see `Limit`
  bool random = true;   // whether a draw can have reached either side
  bool assumed = true;  // whether the assumption holds at this step
};

struct Claim {
  const Statement& statement;
  Conditions conditions;
  /// None at a step that the claim does not speak of. It is called for the recorded steps, in order.
  std::function<std::optional<Sides>(Index step)> sides;
  double margin = kMargin;  // see `Bound`, as for `measured`
  std::array<double, 2> measured{0, 0};
};

/// The claim refers to the statement and the trace.
Claim claim_of(const Statement& statement, Bound bound, const Trace& trace);

/// How far the left side lies past what the statement admits; at most 0 if it does not.
double excess(const Statement& statement, double left, double right);
/// The side that should be the smaller, over the other with its slack. NaN where signs leave that without meaning.
double ratio(const Statement& statement, double left, double right, double slack);

}  // namespace fewbits
