#include "engine/comparison.hpp"

#include <cfenv>

#include "support/memory.hpp"

namespace fewbits {
namespace {

constexpr double kAgreement = 1e-6;       // relative, beside a metric's rounding level
constexpr double kFragile = 1e-9;         // a relative effect of rounding from which a level may flip anywhere
constexpr double kLooseAgreement = 1e-3;  // of the objective from then on
constexpr double kBlownUp = 1e100;
constexpr Index kMostExamined = 8;

/// Two runs of one trial, cell by cell up to the row in which the wanted one blows up.
class Pair {
 public:
  Pair(const KeptTrial& wanted, const KeptTrial& got, Index metrics) : wanted_(wanted), got_(got) {
    const auto is_huge = [](double value) { return std::abs(value) > kBlownUp; };
    end_ = std::ranges::find_if(wanted.values, is_huge) - wanted.values.begin();
    end_ -= end_ % metrics;
  }

  double size(Index cell) const { return std::abs(wanted_.values[cell]); }
  /// Infinite if only one is a number.
  double apart(Index cell) const {
    const double a = wanted_.values[cell], b = got_.values[cell];
    return std::isnan(a) ? (std::isnan(b) ? 0 : kInfinity) : std::isnan(b) ? kInfinity : std::abs(a - b);
  }
  bool is_count(Index cell) const { return wanted_.levels[cell] == 0; }
  bool differs(Index cell, double allowed) const { return apart(cell) > allowed + wanted_.levels[cell]; }

  /// The first cell for which the test is true, or kNever.
  template <class Test>
  Index first(Test test) const {
    for (Index cell = 0; cell < end_; ++cell) {
      if (test(cell)) return cell;
    }
    return kNever;
  }
  Index parting() const {
    return first([&](Index cell) { return differs(cell, std::isnan(size(cell)) ? 0 : kAgreement * size(cell)); });
  }

 private:
  const KeptTrial &wanted_, &got_;
  Index end_;
};

/// One trial on the reference, with every operation rounded in a direction of <cfenv>.
KeptTrial twin(const Runner& runner, const ReadyCase& subject, Index trial, int direction) {
  Backend backend = cpu_backend(1);
  backend.name = "reference";
  backend.rounding = direction;
  Runner rounding = runner.on(backend);
  return std::move(measure(rounding, subject, trial + 1, true, trial).trials[0]);
}

/// The first cell whose difference rounding does not explain, or kNever. A count can turn on an exact tie, which the
/// twins need not meet, so it is evidence only if `most_part`.
Index first_unexplained(const Pair& pair, const Pair& up, const Pair& down, Index metrics, bool most_part) {
  const auto swing = [&](Index cell) { return std::max(up.apart(cell), down.apart(cell)); };
  const Index fragile = pair.first([&](Index cell) { return swing(cell) > kFragile * pair.size(cell); });
  const Index parting = pair.parting();
  if (parting / metrics < fragile / metrics && (most_part || !pair.is_count(parting))) return parting;
  double largest_swing = 0, largest_size = 0;
  return pair.first([&](Index cell) {
    if (cell % metrics != 0) return false;  // only the objective outlasts a flipped level
    largest_swing = std::max(largest_swing, swing(cell));
    largest_size = std::max(largest_size, pair.size(cell));
    return pair.differs(cell, kLooseAgreement * largest_size + 100 * largest_swing);
  });
}

/// Empty unless enough trials part without cause. In a large run, a level may flip in a lone trial at any time.
std::string find_mismatch(const Runner& runner, const ReadyCase& subject, const Outcome& wanted, const Outcome& got,
                          std::vector<std::pair<Index, Index>> partings) {
  const Tally& tally = wanted.tally;
  const Index metrics = tally.metric_count();
  Index to_find = std::ssize(wanted.trials) < kMostExamined ? 1 : 2;
  if (std::ssize(partings) < to_find) return {};
  const bool most_part = 2 * partings.size() > wanted.trials.size();
  std::ranges::sort(partings);
  partings.resize(lesser(std::ssize(partings), kMostExamined));
  for (const auto& [parted_at, trial] : partings) {
    const KeptTrial &ours = wanted.trials[trial], &theirs = got.trials[trial];
    const KeptTrial up = twin(runner, subject, trial, FE_UPWARD), down = twin(runner, subject, trial, FE_DOWNWARD);
    const Index cell =
        first_unexplained({ours, theirs, metrics}, {ours, up, metrics}, {ours, down, metrics}, metrics, most_part);
    if (cell == kNever || --to_find > 0) continue;
    return fmt::format("{} at step {} of trial {} is {}, not {}", tally.metrics[cell % metrics],
                       tally.schedule.step_of(cell / metrics), trial, theirs.values[cell], ours.values[cell]);
  }
  return {};
}

}  // namespace

Outcome measure(Runner& runner, const ReadyCase& subject, Index end, bool keep, Index first) {
  Outcome outcome{runner.empty_tally(subject), {}, 0};
  Tally& tally = outcome.tally;
  if (keep) {
    require_memory(16 * static_cast<double>(tally.cells.size()) * static_cast<double>(end - first),
                   fmt::format("comparing {} trials (--reference-trials and record_every lower that)", end - first));
  }
  const Runner::Observer observer = [&](const Setup& setup, const Trace& trace) {
    if (tally.identical && !outcome.trials.empty()) return true;
    KeptTrial& kept = outcome.trials.emplace_back(KeptTrial{trace.values(), setup.rounding_levels(trace)});
    for (Index cell = 0; cell < std::ssize(kept.values); ++cell) {
      if (tally.metrics[cell % trace.metrics].starts_with('_')) kept.values[cell] = 0;
    }
    return true;
  };
  tally.trials = first;
  const auto start = Clock::now();
  runner.run_case(subject, tally, end, {.observer = keep ? observer : Runner::Observer()});
  outcome.seconds = seconds_since(start);
  return outcome;
}

Value compare(const Runner& runner, const ReadyCase& subject, const Outcome& wanted, const Outcome& got) {
  const Tally& tally = wanted.tally;
  std::vector<std::pair<Index, Index>> partings;  // the cell, and the trial
  for (Index trial = 0; trial < std::ssize(wanted.trials); ++trial) {
    const Index cell = Pair(wanted.trials[trial], got.trials[trial], tally.metric_count()).parting();
    if (cell != kNever) partings.emplace_back(cell, trial);
  }
  const std::string mismatch = tally.reported() != got.tally.reported()
                                   ? "the metrics differ"
                                   : find_mismatch(runner, subject, wanted, got, partings);
  return Value::Table{{"agrees", mismatch.empty()},
                      {"trials_compared", tally.trials},
                      {"trials_parted", std::ssize(partings) * (tally.identical ? tally.trials : 1)},
                      {"mismatch", mismatch}};
}

bool same_bytes(const Tally& a, const Tally& b) {
  return std::ranges::equal(std::as_bytes(std::span(a.cells)), std::as_bytes(std::span(b.cells)));
}

}  // namespace fewbits
