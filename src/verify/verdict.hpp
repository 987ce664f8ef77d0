// From a tally to a verdict. docs/verdicts.md gives the rules.
#pragma once

#include "fewbits/fewbits.hpp"
#include "verify/tally.hpp"

namespace fewbits {

struct Judgement {
  Value summary;  // an entry of `bounds` in summary.json
  BoundCurve curve;
  std::vector<double> plotted;  // the right side at each step of `curve`, for a plot beside the metric's mean
};

/// `risk` is the chance that the confidence limits miss at any step.
Judgement judge(const Tally& tally, const BoundTally& bound, double risk);

/// The share of the risk that look number `look` (from 1) may spend; the shares add up to 1.
double share_of_risk(Index look);

}  // namespace fewbits
