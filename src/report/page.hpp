// report.html: the page's script draws everything from the data that is put into it here.
#pragma once

#include <set>

#include "fewbits/fewbits.hpp"
#include "support/value.hpp"

namespace fewbits {

/// The points of one case that the page plots: at most a few hundred of the recorded steps.
class PlotData {
 public:
  explicit PlotData(Index rows);

  void add_curve(const Curve& curve);
  void add_bound(std::string_view id, const std::vector<double>& limits);
  const Value& value() const { return value_; }

 private:
  Value thinned(const std::vector<double>& values) const;

  std::set<Index> rows_;
  Value value_;
};

std::string render_page(const Value& data);

}  // namespace fewbits
