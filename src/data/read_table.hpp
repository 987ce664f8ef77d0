// LIBSVM, CSV and IDX files.
#pragma once

#include <optional>

#include "data/table.hpp"
#include "support/inputs.hpp"

namespace fewbits {

/// The keys of [problem] that say how to read a table.
struct TableFormat {
  Index index_base = 1;
  Index features = 0;    // 0: as many as the file has
  Value target_column;   // a name, or a number from 1; null for the last
  Value ignore_columns;  // a list of the same
  std::optional<bool> header;
  char decimal = 0;  // 0: tell from the cells
  Index most_rows = INT64_MAX;

  static TableFormat read(Section& section);
};

/// The content tells the format. `labels` goes with IDX images.
Table read_table(InputFile file, std::optional<InputFile> labels, const TableFormat& format, Notes& notes);
/// The table that the keys `data` and `labels` name.
Table read_table(Section& section, Inputs& inputs, const char* data, const char* labels, const TableFormat& format);
/// Numbers separated by blanks, commas or line ends.
std::vector<double> read_numbers(InputFile file);

/// A table as the bytes of an attachment, which `read_table` takes like a file.
std::string pack_table(const Table& table);

Table read_libsvm(std::string_view text, std::string_view file, const TableFormat& format);
Table read_csv(std::string_view text, std::string_view file, const TableFormat& format, Notes& notes);
Table read_idx(const InputFile& images, const InputFile& labels, const TableFormat& format);

}  // namespace fewbits
