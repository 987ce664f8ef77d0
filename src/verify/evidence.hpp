// What a tally shows of a bound at one step, whatever its kind.
#pragma once

#include "verify/bound_tally.hpp"
#include "verify/confidence.hpp"

namespace fewbits {

/// Why a step is not compared. `kNegligible`: both sides are 0 to within rounding.
enum class Skip : std::uint8_t { kNone, kOutside, kAssumption, kNegligible, kRounding, kUndefined, kDivergence };

Skip reason_to_skip(const BoundTally& bound, Index row);

struct Evidence {
  double left, right;  // the means; the worst trial of a sure bound; the share of trials, and the probability
  Sample difference;   // left less right
  Limits admitted;     // of the difference
  double ratio;
  double plotted;         // the right side, for a plot beside the metric's mean
  bool unvaried = false;  // all trials agree, and nothing tells how far others could differ
};

/// For a step that is compared.
Evidence evidence_at(const BoundTally& bound, Index row);

}  // namespace fewbits
