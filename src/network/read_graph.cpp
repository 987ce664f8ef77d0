#include "network/read_graph.hpp"

#include <algorithm>
#include <unordered_map>

#include "support/limits.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

using Fields = std::vector<std::string_view>;

struct Ignored {
  Index loops = 0;
  bool weights = false;

  void report(std::string_view file, Notes& notes) const {
    if (weights) notes.push_back(fmt::format("{}: weights and other columns after the two nodes are ignored", file));
    if (loops > 0)
      notes.push_back(fmt::format("{}: {} self-loop{} ignored", file, loops, loops == 1 ? " is" : "s are"));
  }
};

void check_size(const Place& place, Index nodes, Index edges) {
  if (nodes > limits::kNodes) fail(place, "{} nodes are more than the limit of {}", nodes, limits::kNodes);
  if (edges > limits::kEdges) fail(place, "{} edges are more than the limit of {}", edges, limits::kEdges);
}

Graph read_matrix_market(std::string_view text, std::string_view file, Notes& notes) {
  Lines lines(text, file);
  lines.next();
  if (lower_case(lines.text).find("coordinate") == std::string::npos) {
    fail(lines.place, "only the coordinate format of Matrix Market is read; save the matrix as a sparse one");
  }
  Fields fields;
  const auto whole = [&](std::size_t i, Index low, Index high, std::string_view expected) {
    const auto value = i < fields.size() ? parse_integer(fields[i]) : std::nullopt;
    if (!value || *value < low || *value > high)
      fail(lines.place, "expected {}, found {}", expected, excerpt(lines.text));
    return *value;
  };
  if (lines.next_content()) split_fields(lines.text, ' ', fields);
  const Index nodes = whole(0, 1, INT64_MAX, "rows, columns and entries");
  const Index entries = whole(2, 0, INT64_MAX, "rows, columns and entries");
  whole(1, nodes, nodes, "a square matrix");
  check_size(lines.place, nodes, entries / 2);
  require_memory(80.0 * static_cast<double>(nodes), fmt::format("the graph in {}", file));
  const std::string expected = fmt::format("a row and a column from 1 to {}", nodes);
  std::vector<Edge> edges;
  Ignored ignored;
  while (lines.next_content()) {
    if (std::ssize(edges) == entries)
      fail(lines.place, "more entries than the {} that the header promises; mend the header", entries);
    split_fields(lines.text, ' ', fields);
    edges.push_back({static_cast<std::int32_t>(whole(0, 1, nodes, expected) - 1),
                     static_cast<std::int32_t>(whole(1, 1, nodes, expected) - 1)});
    ignored.loops += edges.back()[0] == edges.back()[1] ? 1 : 0;
    ignored.weights |= fields.size() > 2;
  }
  if (std::ssize(edges) < entries)
    fail(lines.place, "{} entries where the header promises {}; the file is cut short", edges.size(), entries);
  ignored.report(file, notes);
  return {nodes, std::move(edges)};
}

/// Whether the two fields are what people call the columns of an edge list.
bool are_column_names(std::string_view a, std::string_view b) {
  const auto plain = [](std::string_view word) {
    std::string lower = lower_case(word);
    std::erase_if(lower, [](char c) { return c == ' ' || c == '_' || c == '-' || c == '.'; });
    return lower;
  };
  const std::string from = plain(a), to = plain(b);
  const auto starts = [&](std::string_view first, std::string_view second) {
    return from.starts_with(first) && to.starts_with(second) && from.substr(first.size()) == to.substr(second.size());
  };
  return starts("source", "target") || starts("from", "to") || starts("src", "dst") || starts("src", "dest") ||
         starts("source", "destination") || starts("origin", "destination") || starts("start", "end") ||
         starts("tail", "head");
}

struct Pair {
  std::string_view from, to;
  Place place;
  bool extra;

  int integers() const { return (parse_integer(from) ? 1 : 0) + (parse_integer(to) ? 1 : 0); }
};

std::vector<Pair> read_pairs(std::string_view text, std::string_view file) {
  const char delimiter = detect_delimiter(text);
  require_memory(120.0 * static_cast<double>(std::ranges::count(text, '\n')), fmt::format("the graph in {}", file));
  std::vector<Pair> pairs;
  Fields fields;
  for (Lines lines(text, file); lines.next_content();) {
    const std::string_view line = trim(lines.text.substr(0, std::min(lines.text.find(" #"), lines.text.find("\t#"))));
    split_fields(line, delimiter, fields);
    if (delimiter == '\t') std::erase(fields, "");
    const auto holds_two_numbers = [](std::string_view field) {
      const auto blank = field.find_first_of(" \t");
      return blank != std::string_view::npos && parse_integer(field.substr(0, blank)) &&
             parse_integer(trim(field.substr(blank)));
    };
    if (fields.size() < 2 || holds_two_numbers(fields[0]) || line.ends_with('}')) {
      Fields words;
      split_fields(line, ' ', words);
      if (delimiter == '\t' ||
          (words.size() > 1 && !words[0].ends_with(delimiter) && words[0].find(delimiter) == std::string_view::npos))
        fields = words;
    }
    while (!fields.empty() && fields.back().empty()) fields.pop_back();
    if (fields.empty()) continue;
    if (fields.size() > 2 && (fields[1] == "->" || fields[1] == "--" || fields[1] == "-"))
      fields.erase(fields.begin() + 1);
    pairs.push_back({fields[0], fields.size() > 1 ? fields[1] : "", lines.place, fields.size() > 2});
  }
  return pairs;
}

/// Titles and a header are the lines without numbers above a list of numbers, or a line of known column names.
std::size_t count_headings(const std::vector<Pair>& pairs) {
  std::size_t count = 0;
  while (count < std::min<std::size_t>(pairs.size(), 5) && pairs[count].integers() < 2) ++count;
  const auto rest = std::span(pairs).subspan(count);
  const bool numbered = !rest.empty() && std::ranges::all_of(rest, [](const Pair& pair) {
    return pair.integers() == 2 || pair.to.empty();
  });
  if (numbered && std::ranges::all_of(std::span(pairs).first(count),
                                      [](const Pair& pair) { return pair.integers() == 0 || pair.extra; }))
    return count;
  for (std::size_t i = 0; i < count; ++i) {
    if (are_column_names(pairs[i].from, pairs[i].to)) return i + 1;
  }
  return 0;
}

Graph read_edge_list(std::string_view text, std::string_view file, Notes& notes) {
  std::vector<Pair> pairs = read_pairs(text, file);
  if (const std::size_t headings = count_headings(pairs); headings > 0) {
    const Pair& header = pairs[headings - 1];
    if (header.from.empty())
      fail(header.place, "the first column has no name, so it looks like a row index; save the list without it");
    notes.push_back(fmt::format("{}: everything up to line {} is taken for a heading", file, header.place.line));
    pairs.erase(pairs.begin(), pairs.begin() + static_cast<Index>(headings));
  }
  if (pairs.empty()) fail({file}, "no edges; write two node names on each line");
  Ignored ignored;
  const bool numbered = std::ranges::all_of(pairs, [](const Pair& pair) { return pair.integers() == 2; });
  std::unordered_map<std::string_view, Index> names;
  std::vector<std::array<Index, 2>> ends;
  std::vector<Index> values;
  for (const Pair& pair : pairs) {
    if (pair.from.empty() || pair.to.empty())
      fail(pair.place, "expected two node names, found only {}", excerpt(pair.to.empty() ? pair.from : pair.to));
    ignored.weights |= pair.extra;
    if (pair.from == pair.to) {
      ++ignored.loops;
      continue;
    }
    const auto value = [&](std::string_view name) {
      return values.emplace_back(numbered ? parse_integer(name).value_or(0)
                                          : names.try_emplace(name, names.size()).first->second);
    };
    ends.push_back({value(pair.from), value(pair.to)});
  }
  if (ends.empty()) fail({file}, "no edges but self-loops; write two different node names on each line");
  if (!numbered && std::ranges::any_of(pairs, [](const Pair& pair) { return pair.integers() == 2; })) {
    const Pair& named = *std::ranges::find_if(pairs, [](const Pair& pair) { return pair.integers() < 2; });
    for (const Pair& pair : pairs) {
      if (!is_missing_value(pair.from) && !is_missing_value(pair.to)) continue;
      fail(pair.place, "{} stands for a missing value among numbered nodes; mend or remove the line",
           excerpt(is_missing_value(pair.from) ? pair.from : pair.to));
    }
    notes.push_back(
        fmt::format("{}:{}: not all nodes are whole numbers, so all are taken as names, in order of appearance", file,
                    named.place.line));
  }
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  check_size({file}, std::ssize(values), std::ssize(ends));
  const auto number = [&](Index value) {
    return static_cast<std::int32_t>(std::ranges::lower_bound(values, value) - values.begin());
  };
  std::vector<Edge> edges(ends.size());
  std::ranges::transform(ends, edges.begin(), [&](const auto& end) { return Edge{number(end[0]), number(end[1])}; });
  ignored.report(file, notes);
  return {std::ssize(values), std::move(edges)};
}

}  // namespace

Graph read_graph(InputFile file, Notes& notes) {
  const std::string text = decode_text(std::move(file.bytes), file.name);
  Lines lines(text, file.name);
  const bool is_matrix = lines.next() && trim(lines.text).starts_with('%') &&
                         lower_case(lines.text.substr(0, 30)).find("%matrixmarket") != std::string::npos;
  return is_matrix ? read_matrix_market(text, file.name, notes) : read_edge_list(text, file.name, notes);
}

}  // namespace fewbits
