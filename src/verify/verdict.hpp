// From a tally to a verdict. docs/verdicts.md gives the rules.
#pragma once

#include "verify/tally.hpp"

namespace fewbits {

struct Judgement {
  Value summary;              // an entry of `bounds` in summary.json
  std::vector<double> curve;  // the bound at each recorded step; NaN where it is not compared
};

/// `risk` is the chance that the confidence limits miss at any step.
Judgement judge(const Tally& tally, const BoundTally& bound, double risk);

/// The share of the risk that look number `look` (from 1) may spend; the shares add up to 1.
double share_of_risk(Index look);

/// A warning if few trials carry the mean of this metric at some step.
std::optional<std::string> heavy_tail_warning(const Tally& tally, Index metric);

}  // namespace fewbits
