// What the trials so far say about one bound, in a form that does not depend on their order.
#pragma once

#include <string>

#include "methods/bound.hpp"
#include "verify/statistics.hpp"

namespace fewbits {

/// The worst numbers of any trial.
struct ConditionNumbers {
  double left = -kInfinity, factor = -kInfinity, right = kInfinity;
  Index failures = 0;
};

/// A sure bound at one step.
struct SureCell {
  double ratio = 0, limit = -kInfinity;  // the largest metric / allowed, and the largest limit
  std::int32_t compared = 0, exceeded = 0;
};

class BoundTally {
 public:
  /// The columns of a bound in expectation at one step. The last two exist only if it `has_scaled`.
  enum Column : std::uint8_t { kLimit, kExcess, kScaled, kExcessPlusScaled };

  struct Assumption {
    std::string text;
    bool strict, pooled;
  };

  BoundTally() = default;
  BoundTally(const Bound& bound, Index rows);

  Index columns() const { return has_scaled ? 4 : 2; }
  void add(const Bound& bound, const Trace& trace, std::int32_t times);
  void merge(const BoundTally& other);

  std::string id, claim;
  Index metric = 0;
  bool sure = false, has_scaled = false;
  std::vector<Assumption> assumptions;
  std::vector<ConditionNumbers> numbers;
  std::vector<double> measured{-kInfinity, -kInfinity};
  std::vector<SureCell> sure_cells;
  std::vector<Moments> cells;
};

}  // namespace fewbits
