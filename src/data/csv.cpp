// CSV as spreadsheets and data frames save it. What the file does not settle is refused, not guessed.
#include <algorithm>
#include <map>

#include "data/read_table.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

using Fields = std::vector<std::string_view>;

bool is_number(std::string_view cell) { return parse_grouped_number(cell, '.') || parse_grouped_number(cell, ','); }

/// The rows that hold anything, without their empty cells at the end.
class Records {
 public:
  Records(std::string_view text, std::string_view file) : delimiter(detect_delimiter(text)), lines_(text, file) {}

  bool next() {
    while (lines_.next_content()) {
      split_fields(lines_.text, delimiter, cells);
      while (!cells.empty() && cells.back().empty()) cells.pop_back();
      if (!cells.empty()) return true;
    }
    return false;
  }
  const Place& place() const { return lines_.place; }

  char delimiter;
  Fields cells;

 private:
  Lines lines_;
};

class CsvReader {
 public:
  CsvReader(std::string_view text, std::string_view file, const TableFormat& format, Notes& notes)
      : format_(format), notes_(notes), body_(text, file) {}

  Table read() {
    find_shape();
    skip_headings();
    choose_columns();
    const char decimal = format_.decimal != 0 ? format_.decimal : find_decimal_mark();
    Table table;
    table.features = std::ranges::count(used_, true) - 1;
    for (Records rows = body_; rows.next();) {
      if (rows.cells.size() > width_) {
        fail(rows.place(),
             "{} cells in a table of {} columns; put quotes around a number with a decimal comma, or remove the extra "
             "cells",
             rows.cells.size(), width_);
      }
      rows.cells.resize(width_);
      double target = 0;
      for (std::size_t c = 0, feature = 0; c < width_; ++c) {
        if (!used_[c]) continue;
        const auto number = parse_grouped_number(rows.cells[c], decimal);
        if (!number) reject(rows, table.rows(), c);
        if (c == target_) {
          target = *number;
        } else {
          table.add(static_cast<Index>(feature++), *number);
        }
      }
      table.end_row(target);
    }
    return table;
  }

 private:
  /// The width that most of the first rows with numbers have, and the columns in which numbers occur.
  void find_shape() {
    std::map<std::size_t, int> widths;
    Records rows = body_;
    for (int count = 0; count < 200 && rows.next(); ++count) {
      numeric_.resize(std::max(numeric_.size(), rows.cells.size()));
      bool any = false;
      for (std::size_t c = 0; c < rows.cells.size(); ++c) {
        if (is_number(rows.cells[c])) numeric_[c] = any = true;
      }
      if (any) ++widths[rows.cells.size()];
    }
    if (widths.empty()) fail({rows.place().file}, "no rows of numbers; write numbers like -0.5, separated by commas");
    for (const auto& [width, count] : widths) {
      if (width_ == 0 || count >= widths[width_]) width_ = width;
    }
    if (static_cast<Index>(width_) > limits::kFeatures)
      fail({rows.place().file}, "more columns than the limit of {}", limits::kFeatures);
  }

  /// A heading has a word where the data has numbers, and no numbers there unless they count the columns.
  bool is_heading(const Fields& cells) const {
    bool words = false, numbers = false, counting = true;
    const std::size_t first = cells[0].empty() ? 1 : 0;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (is_number(cells[c])) {
        numbers = true;
        counting = counting && cells[c] == std::to_string(c - first);
      } else if (!is_missing_value(cells[c]) && (c >= numeric_.size() || numeric_[c])) {
        words = true;
      }
    }
    const bool titled = words && cells.size() < width_ && !is_number(cells[0]) && 2 * cells.size() <= width_;
    return titled || (words && !numbers) || (counting && cells.size() > 2 + first && (words || first == 1));
  }

  void skip_headings() {
    Index skipped = 0;
    for (Records rows = body_; format_.header != false && rows.next() && skipped < 20;) {
      const bool forced = format_.header == true && names_.size() < width_;
      if (!forced && !is_heading(rows.cells)) break;
      if (names_.size() < width_) names_ = rows.cells;
      body_ = rows;
      ++skipped;
    }
    if (names_.size() < width_) names_.clear();
    width_ = std::max(width_, names_.size());
    if (skipped > (names_.empty() ? 0 : 1))
      notes_.push_back(
          fmt::format("{}: everything up to line {} is taken for a heading", body_.place().file, body_.place().line));
  }

  std::size_t find_column(const Value& which, std::string_view key) const {
    if (which.is<std::string>()) {
      const auto same = [&](std::string_view name) { return lower_case(name) == lower_case(which.text()); };
      if (std::ranges::count(names_, which.text()) == 1)
        return std::ranges::find(names_, which.text()) - names_.begin();
      if (std::ranges::count_if(names_, same) == 1) return std::ranges::find_if(names_, same) - names_.begin();
    } else if (which.is<Index>() && which.as<Index>() >= 1 && which.as<Index>() <= static_cast<Index>(width_)) {
      return which.as<Index>() - 1;
    }
    fail({body_.place().file}, "{} = {} does not name one column; give a number from 1 to {}{}", key,
         excerpt(which.brief()), width_, names_.empty() ? "" : ", or one of " + join(names_).substr(0, 300));
  }

  void choose_columns() {
    used_.assign(width_, true);
    for (const Value& which : format_.ignore_columns.list()) used_[find_column(which, "ignore_columns")] = false;
    if (!names_.empty() && (names_[0].empty() || names_[0] == "Unnamed: 0") && used_[0]) {
      used_[0] = false;
      notes_.push_back(
          fmt::format("{}: the first column has no name, and is left out as a row index", body_.place().file));
    }
    target_ = width_ - 1;
    while (target_ > 0 && !used_[target_]) --target_;
    if (!format_.target_column.is_null()) target_ = find_column(format_.target_column, "target_column");
    if (!used_[target_])
      fail({body_.place().file}, "the target, column {}, is left out; change target_column or ignore_columns",
           target_ + 1);
  }

  /// The first cell that reads only one way decides. Cells like 1,234 read both ways.
  char find_decimal_mark() const {
    std::optional<Place> doubt;
    std::string_view doubtful;
    for (Records rows = body_; rows.next();) {
      for (std::size_t c = 0; c < std::min(width_, rows.cells.size()); ++c) {
        if (!used_[c] || rows.cells[c].find_first_of(".,") == std::string_view::npos) continue;
        const bool point = parse_grouped_number(rows.cells[c], '.').has_value(),
                   comma = parse_grouped_number(rows.cells[c], ',').has_value();
        if (point != comma) return point ? '.' : ',';
        const bool usual = rows.delimiter != ';' && rows.cells[c].find(',') == std::string_view::npos;
        if (point && !usual && !doubt) std::tie(doubt, doubtful) = std::pair(rows.place(), rows.cells[c]);
      }
    }
    if (doubt)
      fail(*doubt, "{} may have a decimal mark or a thousands separator; set decimal = \",\" or decimal = \".\"",
           excerpt(doubtful));
    return '.';
  }

  [[noreturn]] void reject(const Records& rows, Index row, std::size_t c) const {
    const std::string column = names_.empty() ? std::to_string(c + 1) : fmt::format("\"{}\"", names_[c].substr(0, 40));
    const std::string_view cell = rows.cells[c];
    const std::string fault = cell.empty() ? "is empty"
                              : is_number(cell)
                                  ? fmt::format("holds {}, whose decimal mark differs from the others'", excerpt(cell))
                                  : fmt::format("holds {}, which is not a finite number", excerpt(cell));
    fail(rows.place(), "row {}, column {} {}. Mend the cell, or leave the column out with ignore_columns = [{}]{}",
         row + 1, column, fault, column,
         row == 0 && names_.empty() ? ". If this line is a header, set header = true" : "");
  }

  const TableFormat& format_;
  Notes& notes_;
  Records body_;  // stands before the first row of data
  std::size_t width_ = 0, target_ = 0;
  std::vector<bool> numeric_, used_;
  Fields names_;
};

}  // namespace

Table read_csv(std::string_view text, std::string_view file, const TableFormat& format, Notes& notes) {
  return CsvReader(text, file, format, notes).read();
}

}  // namespace fewbits
