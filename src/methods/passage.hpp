// First passage of `target`: whether a trial has reached it, and what that took. It serves every method and back end.
#pragma once

#include <optional>
#include <string>

#include "methods/trace.hpp"
#include "support/section.hpp"

namespace fewbits {

struct Passage {
  Index watched;  // the metric that is held against `level`
  double level;
  Index reached;       // the metric "reached", which the frozen counters follow
  Index counters = 2;  // steps and bits, unless the method has its own
  /// The metric "bits". None if the method checks between its recorded steps, and so records the passage itself.
  std::optional<Index> bits{};

  bool covers(Index metric) const { return metric >= reached && metric <= reached + counters; }
  /// Fills in the metrics of one trial, whose records these are. Without the watched metric they stay absent.
  void record(const Trace& trace, double* records) const;
  /// Once rounding may have decided a check, the metrics say nothing.
  void add_rounding(const Trace& trace, Index step, std::span<double> levels) const;
};

/// The key `target` of a method that records "gap" and "bits": a gap relative to the optimum.
class GapTarget {
 public:
  explicit GapTarget(Section& section, const Value& otherwise = {});

  /// The method's own, and then those of first passage if there is a target.
  Words with_metrics(Words own) const;
  /// `optimum` is none if the problem has none, and 0 if it is lost in rounding.
  std::optional<Passage> passage(const Words& metrics, std::optional<double> optimum, Notes& notes) const;

 private:
  std::optional<double> share_;
};

}  // namespace fewbits
