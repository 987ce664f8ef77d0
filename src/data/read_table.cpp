#include "data/read_table.hpp"

#include <algorithm>
#include <cmath>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

constexpr std::string_view kPackedMark{"\0fewbits table\0\0", 16};

Table unpack_table(const InputFile& file) {
  std::string_view rest = std::string_view(file.bytes).substr(kPackedMark.size());
  const auto take = [&](auto& items, Index count) {
    const std::size_t size = sizeof items[0];
    if (count < 0 || static_cast<std::size_t>(count) > rest.size() / size) fail({file.name}, "the table is cut short");
    items.resize(count);
    rest.copy(reinterpret_cast<char*>(items.data()), count * size);
    rest.remove_prefix(count * size);
  };
  Table given, table;
  std::vector<Index> sizes;
  take(sizes, 3);
  take(given.target, sizes[1]);
  take(given.start, sizes[1] + 1);
  take(given.column, sizes[2]);
  take(given.value, sizes[2]);
  table.features = sizes[0];
  if (table.features > limits::kFeatures)
    fail({file.name}, "{} features are more than the limit of {}", table.features, limits::kFeatures);
  if (given.start[0] != 0 || given.start.back() != sizes[2] || !std::ranges::is_sorted(given.start)) {
    fail({file.name}, "the row offsets must rise from 0 to the number of entries");
  }
  for (Index row = 0; row < given.rows(); ++row) {
    bool finite = std::isfinite(given.target[row]);
    for (Index e = given.start[row], before = -1; e < given.start[row + 1]; before = given.column[e++]) {
      if (given.column[e] <= before || given.column[e] >= table.features) {
        fail({file.name}, "the columns of row {} must rise and stay below {}", row, table.features);
      }
      finite = finite && std::isfinite(given.value[e]);
    }
    if (!finite) fail({file.name}, "row {} (counting from 0) holds NaN or an infinity; drop or fill it", row);
    table.append_row(given, row);
  }
  return table;
}

bool looks_like_libsvm(std::string_view text) {
  std::vector<std::string_view> fields;
  int count = 0;
  for (Lines lines(text, ""); count < 1000 && lines.next_content(); ++count) {
    split_fields(lines.text.substr(0, 200), ' ', fields);
    if (fields.size() > 1 && parse_number(fields[0]) && fields[1].find(':') != std::string_view::npos) return true;
  }
  return detect_delimiter(text) == ' ';
}

}  // namespace

TableFormat TableFormat::read(Section& section) {
  TableFormat format;
  format.index_base = section.integer("index_base", 1, 0, 1);
  if (!section.optional("features").is_null()) format.features = section.integer("features", {}, 1, limits::kFeatures);
  format.target_column = section.optional("target_column");
  format.ignore_columns = section.optional("ignore_columns");
  if (!format.ignore_columns.is_null() && !format.ignore_columns.is<Value::List>())
    format.ignore_columns = Value::List{format.ignore_columns};
  if (!section.optional("header").is_null()) format.header = section.flag("header", false);
  if (!section.optional("decimal").is_null()) format.decimal = section.choice("decimal", {".", ","}) == 0 ? '.' : ',';
  return format;
}

Table read_table(InputFile file, std::optional<InputFile> labels, const TableFormat& format, Notes& notes) {
  Table table;
  const bool is_idx =
      file.bytes.size() > 3 && file.bytes[0] == 0 && file.bytes[1] == 0 && file.bytes[2] >= 8 && file.bytes[2] <= 14;
  if (is_idx && !labels)
    fail({file.name}, "IDX images have their labels in a second file; name it with labels or test_labels");
  if (!is_idx && labels) fail({file.name}, "a file of labels goes only with IDX images; remove the key");
  if (labels) {
    table = read_idx(file, *labels, format);
  } else if (file.bytes.starts_with(kPackedMark)) {
    table = unpack_table(file);
  } else {
    const std::string text = decode_text(std::move(file.bytes), file.name);
    const auto cells =
        std::ranges::count_if(text, [](char c) { return c == ':' || c == ',' || c == ';' || c == '\t' || c == '\n'; });
    require_memory(24.0 * static_cast<double>(cells), "the table in " + file.name);
    table = looks_like_libsvm(text) ? read_libsvm(text, file.name, format) : read_csv(text, file.name, format, notes);
  }
  if (table.rows() == 0) fail({file.name}, "no rows of data");
  if (table.rows() > format.most_rows) table.keep_first(format.most_rows);
  if (table.rows() > limits::kRows)
    fail({file.name}, "{} rows are more than the limit of {}", table.rows(), limits::kRows);
  if (table.features <= 0) fail({file.name}, "no features, only targets");
  if (format.features > 0 && table.features != format.features) {
    fail({file.name}, "{} features, where the key features or the training data has {}; make them agree",
         table.features, format.features);
  }
  return table;
}

Table read_table(Section& section, Inputs& inputs, const char* data, const char* labels, const TableFormat& format) {
  std::optional<InputFile> label_file;
  if (section.has(labels)) label_file = inputs.read(section, labels);
  return read_table(inputs.read(section, data), std::move(label_file), format, inputs.notes);
}

std::vector<double> read_numbers(InputFile file) {
  std::string text = decode_text(std::move(file.bytes), file.name);
  std::ranges::replace(text, ',', ' ');
  std::vector<double> numbers;
  std::vector<std::string_view> fields;
  for (Lines lines(text, file.name); lines.next_content();) {
    split_fields(lines.text, ' ', fields);
    for (const std::string_view field : fields) {
      const auto number = parse_number(field);
      if (!number) fail(lines.place, "{} is not a finite number; write numbers like -0.5", excerpt(field));
      numbers.push_back(*number);
    }
  }
  return numbers;
}

std::string pack_table(const Table& table) {
  std::string bytes(kPackedMark);
  const auto put = [&](const auto& items) {
    if (!items.empty()) bytes.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof items[0]);
  };
  put(std::vector<Index>{table.features, table.rows(), table.nonzeros()});
  put(table.target);
  put(table.start);
  put(table.column);
  put(table.value);
  return bytes;
}

}  // namespace fewbits
