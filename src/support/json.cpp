// Value to and from JSON.
#include <nlohmann/json.hpp>

#include "support/fail.hpp"
#include "support/limits.hpp"
#include "support/value.hpp"

namespace fewbits {
namespace {

using Json = nlohmann::ordered_json;

/// Counts lines as the parser consumes characters.
struct LineCounter {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  std::string_view::iterator at;
  Index* line;      // of the last character that was no blank
  Index ahead = 1;  // of `at`

  reference operator*() const { return *at; }
  LineCounter& operator++() {
    if (*at == '\n') ++ahead;
    if (static_cast<unsigned char>(*at++) > ' ') *line = ahead;
    return *this;
  }
  bool operator==(const LineCounter& other) const { return at == other.at; }
};

struct Builder {
  Place place;
  Value root;
  std::vector<Value*> open;

  Value& add(Value value) {
    value.line = place.line;
    if (open.empty()) return root = std::move(value);
    if (open.back()->is<Value::List>()) return open.back()->as<Value::List>().emplace_back(std::move(value));
    return open.back()->as<Value::Table>().back().second = std::move(value);
  }
  bool scalar(Value value) {
    add(std::move(value));
    return true;
  }
  bool begin(Value value) {
    if (std::ssize(open) == limits::kNesting)
      fail(place, "nested deeper than the limit of {} levels", limits::kNesting);
    open.push_back(&add(std::move(value)));
    return true;
  }
  bool end() {
    open.pop_back();
    return true;
  }

  bool null() { return scalar({}); }
  bool boolean(bool flag) { return scalar(flag); }
  bool number_integer(Index n) { return scalar(n); }
  bool number_unsigned(std::uint64_t n) {
    return n >> 63 != 0 ? scalar(static_cast<double>(n)) : scalar(static_cast<Index>(n));
  }
  bool number_float(double x, const std::string& /*text*/) { return scalar(x); }
  bool string(std::string& text) { return scalar(std::move(text)); }
  static bool binary(Json::binary_t& /*bytes*/) { return false; }
  bool start_object(std::size_t /*size*/) { return begin(Value::Table()); }
  bool start_array(std::size_t /*size*/) { return begin(Value::List()); }
  bool end_object() { return end(); }
  bool end_array() { return end(); }
  bool key(std::string& name) {
    Value& table = *open.back();
    if (table.find(name) != nullptr) fail(place, "the key \"{}\" appears twice; keep one", name);
    if (std::ssize(table.table()) == limits::kKeys) fail(place, "more keys than the limit of {}", limits::kKeys);
    table.at(name);
    return true;
  }
  bool parse_error(std::size_t /*at*/, const std::string& /*token*/, const Json::exception& error) const {
    const std::string_view what = error.what();
    const auto reason = what.find(" - ");
    fail(place, "not valid JSON: {}. Look for a stray or missing comma, and write null for an infinite bound",
         what.substr(reason == std::string_view::npos ? what.find(' ') + 1 : reason + 3, 160));
  }
};

Json convert(const Value& value) {
  if (value.is<bool>()) return value.as<bool>();
  if (value.is<Index>()) return value.as<Index>();
  if (value.is<double>()) return value.as<double>();
  if (value.is<std::string>()) return value.text();
  Json json = value.is<Value::List>() ? Json::array() : value.is<Value::Table>() ? Json::object() : Json();
  for (const Value& item : value.list()) json.push_back(convert(item));
  for (const auto& [key, member] : value.table()) json[key] = convert(member);
  return json;
}

}  // namespace

Value parse_json(std::string_view text, std::string_view file) {
  Builder builder{{file, 1}, {}, {}};
  Json::sax_parse(LineCounter{text.begin(), &builder.place.line}, LineCounter{text.end(), nullptr}, &builder,
                  Json::input_format_t::json, /*strict=*/true, /*ignore_comments=*/true);
  return std::move(builder.root);
}

std::string to_json(const Value& value, bool indented) {
  return convert(value).dump(indented ? 1 : -1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace fewbits
