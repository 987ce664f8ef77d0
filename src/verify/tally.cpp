#include "verify/tally.hpp"

#include <algorithm>
#include <cmath>

namespace fewbits {

std::vector<Index> Tally::reported() const {
  std::vector<Index> found;
  for (Index m = 0; m < metric_count(); ++m) {
    if (!metrics[m].starts_with('_') && cells[m].count > 0) found.push_back(m);
  }
  return found;
}

Index Tally::find(std::string_view metric) const {
  const Index m = std::ranges::find(metrics, metric) - metrics.begin();
  return m < metric_count() && cells[m].count > 0 ? m : -1;
}

void Tally::add(const Trace& trace, const std::vector<Bound>& stated, std::int32_t times) {
  trials += times;
  bool finite = true;
  for (Index row = 0; row < schedule.rows() && finite; ++row) finite = std::isfinite(trace(0, schedule.step_of(row)));
  if (!finite) diverged += times;
  for (std::size_t b = 0; b < stated.size(); ++b) {
    if (b == bounds.size()) bounds.emplace_back(stated[b], schedule.rows());
    bounds[b].add(stated[b], trace, times);
  }
}

void Tally::merge(const Tally& other) {
  trials += other.trials;
  diverged += other.diverged;
  for (std::size_t i = 0; i < cells.size(); ++i) cells[i].merge(other.cells.at(i));
  for (std::size_t b = 0; b < other.bounds.size(); ++b) {
    if (b == bounds.size()) {
      bounds.push_back(other.bounds[b]);
    } else {
      bounds[b].merge(other.bounds[b]);
    }
  }
}

}  // namespace fewbits
