// The keys `normalize` and `intercept`: what is done to a table's features before they are used.
#pragma once

#include "data/table.hpp"
#include "support/section.hpp"

namespace fewbits {

struct Preparation {
  enum Normalize : std::uint8_t { kNone, kStandard, kMax, kRows };

  static Preparation read(Section& section);
  /// Test data takes the shifts and scales of the training data.
  void apply(Table& train, Table* test = nullptr) const;

  Normalize normalize = kNone;
  bool intercept = false;
};

}  // namespace fewbits
