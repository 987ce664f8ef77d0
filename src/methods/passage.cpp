#include "methods/passage.hpp"

#include <algorithm>
#include <array>

#include "math/passage.hpp"

namespace fewbits {

void Passage::record(const Trace& trace, double* records) const {
  if (!bits || !trace.has(watched, 0)) return;
  std::array<double, 2> frozen{};
  bool passed = false;
  for (Index row = 0; row < trace.schedule.rows(); ++row) {
    const Index step = trace.schedule.step_of(row);
    kernels::check_passage(trace(watched, step) <= level, {static_cast<double>(step), trace(*bits, step)}, frozen,
                           passed);
    for (Index metric = reached; const double value : {passed ? 1.0 : 0.0, frozen[0], frozen[1]})
      records[trace.offset(metric++, step)] = value;
  }
}

void Passage::add_rounding(const Trace& trace, Index step, std::span<double> levels) const {
  const bool open = step == 0 || trace(reached, trace.before(step)) == 0;
  if (trace.was_noise(reached, step) || (open && std::abs(trace(watched, step) - level) <= levels[watched]))
    std::ranges::fill(levels.subspan(reached, 1 + counters), kInfinity);
}

GapTarget::GapTarget(Section& section, const Value& otherwise) {
  if (!section.optional("target").is_null() || !otherwise.is_null())
    share_ = section.real("target", otherwise, kNotNegative);
}

Words GapTarget::with_metrics(Words own) const {
  if (share_) own.insert(own.end(), {"reached", "steps_to_target", "bits_to_target"});
  return own;
}

std::optional<Passage> GapTarget::passage(const Words& metrics, std::optional<double> optimum, Notes& notes) const {
  if (!share_) return {};
  if (!optimum) notes.emplace_back("target has no effect, since there is no gap without an optimum");
  if (optimum == 0) notes.emplace_back("the optimum is 0, so target is taken as a level of the gap itself");
  const auto place = [&](std::string_view name) { return std::ranges::find(metrics, name) - metrics.begin(); };
  return Passage{.watched = place("gap"),
                 .level = *share_ * (optimum == 0 ? 1 : std::abs(optimum.value_or(0))),
                 .reached = place("reached"),
                 .bits = place("bits")};
}

}  // namespace fewbits
