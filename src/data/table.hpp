// Rows of features with a target each. Zeros are not stored, whatever the file did.
#pragma once

#include <span>
#include <vector>

#include "math/losses.hpp"
#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/value.hpp"
#include "support/workspace.hpp"

namespace fewbits {

struct Table {
  Index features = 0;
  std::vector<Index> start{0};
  std::vector<std::int32_t, PaddedAllocator<std::int32_t>> column;  // ascending within a row
  Reals value;
  std::vector<double> target;

  Index rows() const { return std::ssize(target); }
  Index nonzeros() const { return std::ssize(value); }
  double bytes() const { return 12.0 * static_cast<double>(nonzeros()) + 16.0 * static_cast<double>(rows()); }

  /// Appends to the row that `end_row` will close.
  void add(Index feature, double entry) {
    if (entry == 0) return;
    column.push_back(static_cast<std::int32_t>(feature));
    value.push_back(entry);
  }
  void end_row(double y) {
    target.push_back(y);
    start.push_back(nonzeros());
  }
  void append_row(const Table& from, Index row);
  void keep_first(Index count);
  /// Scales each nonzero row to norm 1.
  void normalize();

  double dot(Index row, const double* x) const;
  /// x += factor * row.
  void add_row_to(Index row, double factor, double* x) const;
  double squared_norm(Index row) const;
  /// Ascending.
  std::vector<double> distinct_targets() const;

  Value summary() const;
  kernels::Rows view(Workspace& workspace) const;
};

/// Refuses values whose squares would overflow.
void require_moderate(const Table& table, const Place& place);

/// Turns the larger of two labels into +1 and the other into -1, in `test` too, and says so in `notes`.
/// `classes` has the labels' names, if they had any.
void map_to_signs(Table& train, Table* test, const std::vector<std::string>& classes, const Place& place, Notes& notes);

}  // namespace fewbits
