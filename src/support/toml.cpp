// Value from TOML.
#include <algorithm>

// toml++ 3.3 states assumptions that malformed input breaks; it reports those inputs properly without them.
#define TOML_ASSERT(condition) static_cast<void>(0)
#pragma push_macro("NDEBUG")
#undef NDEBUG
#include <toml++/toml.h>
#pragma pop_macro("NDEBUG")

#include "support/fail.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"
#include "support/value.hpp"

namespace fewbits {
namespace {

Value convert(const toml::node& node, std::string_view file, Index depth) {
  const Place place{file, node.source().begin.line};
  if (depth > limits::kNesting) fail(place, "nested deeper than the limit of {} levels", limits::kNesting);
  Value value;
  if (const auto* table = node.as_table()) {
    if (static_cast<Index>(table->size()) > limits::kKeys) fail(place, "more keys than the limit of {}", limits::kKeys);
    std::vector<const toml::key*> keys;
    for (const auto& member : *table) keys.push_back(&member.first);
    std::ranges::sort(keys, [](auto* a, auto* b) { return a->source().begin < b->source().begin; });
    value = Value::Table();
    for (const toml::key* key : keys) value.set(key->str(), convert(*table->get(key->str()), file, depth + 1));
  } else if (const auto* array = node.as_array()) {
    value = Value::List();
    for (const toml::node& item : *array) value.push(convert(item, file, depth + 1));
  } else if (node.is_string()) {
    value = node.as_string()->get();
  } else if (node.is_integer()) {
    value = node.as_integer()->get();
  } else if (node.is_floating_point()) {
    value = node.as_floating_point()->get();
  } else if (node.is_boolean()) {
    value = node.as_boolean()->get();
  } else {
    fail(place, "no key takes a date or a time; put it in quotes if it is a name");
  }
  value.line = place.line;
  return value;
}

std::string_view remedy(std::string_view line) {
  const auto has = [&](std::string_view part) { return line.find(part) != std::string_view::npos; };
  if (has("\u201c") || has("\u201d") || has("\u2018") || has("\u2019"))
    return "Replace the curly quotes with straight ones";
  if (has("\u00a0")) return "Replace the non-breaking spaces with ordinary ones";
  if (has("\u2212")) return "Replace the typographic minus sign with a hyphen";
  if (has("\\")) return "Write a path with / or in 'single quotes'";
  return "Write key = value, with words in quotes, numbers like 0.5, and lists like [1, 2]";
}

}  // namespace

Value parse_toml(std::string_view text, std::string_view file) {
  for (Lines lines(text, file); lines.next();) {  // the parser recurses once for each part of a dotted key
    const std::string_view key = lines.text.substr(0, lines.text.find_first_of("=#"));
    if (std::ranges::count(key, '.') > limits::kKeys || std::ranges::count(lines.text, '.') > limits::kCases) {
      fail(lines.place, "nested deeper than the limit of {} levels, or too long a line", limits::kNesting);
    }
  }
  try {
    return convert(toml::parse(text), file, 0);
  } catch (const toml::parse_error& error) {
    Lines lines(text, file);
    while (lines.place.line < error.source().begin.line && lines.next()) {
    }
    if (error.description().find("utf-8") != std::string_view::npos) {
      fail({file, error.source().begin.line}, "this is not UTF-8; save the file as UTF-8");
    }
    fail({file, error.source().begin.line}, "{}. {}", error.description(), remedy(lines.text));
  }
}

}  // namespace fewbits
