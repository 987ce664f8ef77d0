#include "report/csv.hpp"

#include <bit>
#include <charconv>
#include <cmath>

#include "support/text.hpp"

namespace fewbits {
namespace {

/// Appends a comma and the shortest text that reads back exactly.
template <class T>
void append(std::string& line, T number) {
  line += ',';
  if (std::isnan(number)) {
    line += "nan";
    return;
  }
  char digits[32];
  line.append(digits, std::to_chars(digits, digits + sizeof digits, number).ptr);
}

}  // namespace

std::string csv_cell(std::string_view name) {
  std::string cell = name.find_first_of("=+-@'") == 0 ? "'" : "";
  for (const char c : name) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",\";#% ") == std::string::npos ? cell : '"' + cell + '"';
}

void write_curve(OutputFile& file, std::string_view case_name, const Curve& curve) {
  const std::string start = csv_cell(case_name) + ',' + curve.metric;
  std::string line;
  for (std::size_t i = 0; i < curve.step.size(); ++i) {
    line = start;
    append(line, curve.step[i]);
    append(line, curve.trials[i]);
    for (const double number : {curve.mean[i], curve.standard_error[i], curve.min[i], curve.max[i]})
      append(line, number);
    file.write(line += '\n');
  }
}

void write_trials(OutputFile& file, const Tally& tally, SampleReader samples, Index first, Index stride) {
  const std::string name = csv_cell(tally.description["name"].text());
  const std::vector<Index> metrics = tally.reported();
  std::string line;
  for (Index i = 0; i < tally.trials; ++i) {
    const std::vector<double>& values = samples.next();
    for (const Index metric : metrics) {
      for (Index row = 0; row < tally.schedule.rows(); ++row) {
        const double value = values[row * tally.metric_count() + metric];
        if (std::bit_cast<std::uint64_t>(value) == kernels::kAbsentBits) continue;
        line.assign(name).append(",").append(tally.metrics[metric]);
        append(line, tally.schedule.step_of(row));
        append(line, first + i * stride);
        append(line, value + 0.0);
        file.write(line += '\n');
      }
    }
  }
}

void read_curves(const Path& path, Results& results) {
  const std::string file = path.string(), text = decode_text(read_file(path), file);
  std::map<std::string, Case*, std::less<>> cases;
  std::vector<std::string_view> fields;
  for (Case& each : results.cases) cases[csv_cell(each.name)] = &each;
  Lines lines(text, file);
  if (!lines.next() || !lines.text.starts_with(kCurvesHeader.substr(0, kCurvesHeader.size() - 1)))
    fail(lines.place, "this is not the header that fewbits writes");
  while (lines.next()) {
    const std::size_t end =
        lines.text[0] == '"' ? lines.text.rfind('"') + 1 : std::min(lines.text.find(','), lines.text.size());
    const auto found = cases.find(lines.text.substr(0, end));
    split_fields(lines.text.substr(end), ',', fields);
    const auto take = [&](std::size_t i, auto& column) {
      if (std::from_chars(fields[i].begin(), fields[i].end(), column.emplace_back()).ptr != fields[i].end() ||
          fields[i].empty()) {
        fail(lines.place, "{} is not a number; write the results again with --resume", excerpt(fields[i]));
      }
    };
    if (found == cases.end() || fields.size() < 8)
      fail(lines.place, "this row does not fit summary.json; write the results again with --resume");
    std::vector<Curve>& curves = found->second->curves;
    if (curves.empty() || curves.back().metric != fields[1]) curves.emplace_back().metric = fields[1];
    take(2, curves.back().step);
    take(3, curves.back().trials);
    take(4, curves.back().mean);
    take(5, curves.back().standard_error);
    take(6, curves.back().min);
    take(7, curves.back().max);
  }
}

}  // namespace fewbits
