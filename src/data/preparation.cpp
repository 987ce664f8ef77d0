#include "data/preparation.hpp"

#include <algorithm>
#include <cmath>

#include "support/parallel.hpp"

namespace fewbits {
namespace {

/// An entry becomes (entry - shift) / scale.
struct ColumnChange {
  double shift = 0, scale = 1;
};

/// use(column, entry, times) for the stored entries, and then once for all the zeros of each column that has any.
template <class Use>
void over_entries(const Table& table, Use use) {
  std::vector<Index> zeros(table.features, table.rows());
  for (Index e = 0; e < table.nonzeros(); ++e) {
    use(table.column[e], table.value[e], 1.0);
    --zeros[table.column[e]];
  }
  for (Index j = 0; j < table.features; ++j) {
    if (zeros[j] > 0) use(j, 0.0, static_cast<double>(zeros[j]));
  }
}

std::vector<ColumnChange> find_changes(const Table& table, bool standard) {
  struct Column {
    double least = kInfinity, most = -kInfinity, sum = 0, squares = 0;

    double peak() const { return std::max(-least, most); }
  };
  const auto rows = static_cast<double>(table.rows());
  std::vector<Column> columns(table.features);
  over_entries(table, [&](Index j, double entry, double times) {
    Column& column = columns[j];
    column = {std::min(column.least, entry), std::max(column.most, entry), column.sum + times * entry};
  });
  over_entries(table, [&](Index j, double entry, double times) {
    const double apart = (entry - columns[j].sum / rows) / columns[j].peak();  // so that its square stays in range
    columns[j].squares += times * apart * apart;
  });
  std::vector<ColumnChange> changes(table.features);
  for (Index j = 0; j < table.features; ++j) {
    const Column& column = columns[j];
    if (column.least == column.most) continue;
    changes[j] = standard ? ColumnChange{column.sum / rows, column.peak() * std::sqrt(column.squares / rows)}
                          : ColumnChange{0, column.peak()};
  }
  return changes;
}

Table centred_and_scaled(const Table& table, const std::vector<ColumnChange>& changes) {
  require_memory(24 * static_cast<double>(table.rows()) * static_cast<double>(table.features),
                 "normalize = \"standard\", which fills in the zeros (\"max\" keeps them),");
  Table changed;
  changed.features = table.features;
  std::vector<double> row(table.features);
  for (Index r = 0; r < table.rows(); ++r) {
    poll_stop();
    std::ranges::fill(row, 0);
    table.add_row_to(r, 1, row.data());
    for (Index j = 0; j < table.features; ++j) changed.add(j, (row[j] - changes[j].shift) / changes[j].scale);
    changed.end_row(table.target[r]);
  }
  return changed;
}

Table with_ones(const Table& table) {
  Table wider;
  wider.features = table.features + 1;
  for (Index r = 0; r < table.rows(); ++r) {
    for (Index e = table.start[r]; e < table.start[r + 1]; ++e) wider.add(table.column[e], table.value[e]);
    wider.add(table.features, 1);
    wider.end_row(table.target[r]);
  }
  return wider;
}

}  // namespace

Preparation Preparation::read(Section& section) {
  Preparation preparation;
  if (const Value& given = section.optional("normalize"); given.is<bool>()) {
    preparation.normalize = given.as<bool>() ? kRows : kNone;
  } else if (!given.is_null()) {
    preparation.normalize = static_cast<Normalize>(section.choice("normalize", {"none", "standard", "max", "rows"}));
  }
  preparation.intercept = !section.optional("intercept").is_null() && section.flag("intercept", false);
  return preparation;
}

void Preparation::apply(Table& train, Table* test) const {
  std::vector<ColumnChange> changes;
  if (normalize == kStandard || normalize == kMax) changes = find_changes(train, normalize == kStandard);
  for (Table* table : {&train, test}) {
    if (table == nullptr || table->rows() == 0) continue;
    if (normalize == kRows) table->normalize();
    if (normalize == kStandard) *table = centred_and_scaled(*table, changes);
    for (Index e = 0; e < table->nonzeros() && normalize == kMax; ++e)
      table->value[e] /= changes[table->column[e]].scale;
    if (intercept) *table = with_ones(*table);
  }
}

}  // namespace fewbits
