#include "verify/claim.hpp"

namespace fewbits {
namespace {

double quotient(double small, double large) {
  if (large > 0) return small / large;
  return small > large ? kInfinity : small == large ? 0 : NAN;
}

}  // namespace

Claim claim_of(const Statement& statement, Bound bound, const Trace& trace) {
  auto sides = [&trace, metric = bound.metric, limit = std::move(bound.limit)](Index step) -> std::optional<Sides> {
    const std::optional<Limit> right = limit(step);
    if (!right || !trace.has(metric, step)) return {};
    return Sides{.left = trace(metric, step),
                 .right = right->value,
                 .left_rounding = trace.level(metric, step),
                 .scaled = right->scaled,
                 .random = trace.is_random(metric, step)};
  };
  return {statement, std::move(bound.conditions), std::move(sides), bound.margin, bound.measured};
}

double excess(const Statement& statement, double left, double right) {
  if (statement.relation == Relation::kEqual) return std::abs(left - right) - statement.tolerance;
  return statement.relation == Relation::kAtMost ? left - right : right - left;
}

double ratio(const Statement& statement, double left, double right, double slack) {
  if (statement.relation == Relation::kEqual) return quotient(std::abs(left - right), statement.tolerance + slack);
  return statement.relation == Relation::kAtMost ? quotient(left, right + slack) : quotient(right, left + slack);
}

}  // namespace fewbits
