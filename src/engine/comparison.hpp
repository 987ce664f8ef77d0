// Running one case on several back ends, for `bench` and `doctor`.
#pragma once

#include "engine/runner.hpp"

namespace fewbits {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// One trial's records and their rounding levels, both as [row][metric].
struct KeptTrial {
  std::vector<double> values, levels;
};

struct Outcome {
  Tally tally;
  std::vector<KeptTrial> trials;  // one stands for all, if they are identical
  double seconds = 0;
};

/// Runs the trials from `first` up to `end`. Only with `keep` does the outcome have their records.
Outcome measure(Runner& runner, const ReadyCase& subject, Index end, bool keep, Index first = 0);
/// For back ends of different arithmetic. Trials must agree to rounding, unless the reference shows that rounding alone
/// can part them: it is run again with every operation rounded up, and down.
Value compare(const Runner& runner, const ReadyCase& subject, const Outcome& wanted, const Outcome& got);
bool same_bytes(const Tally& a, const Tally& b);

}  // namespace fewbits
