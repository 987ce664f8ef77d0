// The optimum of a linear model, or the reason why there is none to go by.
#pragma once

#include "problems/linear_model.hpp"

namespace fewbits {

struct Optimum {
  enum Status : std::uint8_t { kFound, kSeparable, kNotFound };

  Optimum() = default;
  Optimum(const Vector& point, double objective, Status outcome, double inaccuracy = 0);

  std::vector<double> x;  // unless it was found, the best point seen
  double value = 0;
  Status status = kNotFound;
  double error = 0;  // of `value`, beyond its rounding

  bool found() const { return status == kFound; }
  /// For the user, if it was not found.
  const char* note() const;
};

/// Tries the quick solver for the loss, and where that cannot vouch for its result, the careful one.
Optimum minimise(const LinearModel& model);

/// Projected Newton, for the smooth losses.
Optimum minimise_smooth(const LinearModel& model);
/// An interior point method for the absolute loss, which needs l1 = 0 and a finite box.
Optimum minimise_absolute(const LinearModel& model);
/// A barrier method in quadruple precision, for any loss and badly scaled data. It gives up after a minute or two.
Optimum minimise_carefully(const LinearModel& model);

}  // namespace fewbits
