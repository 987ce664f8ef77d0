#include "support/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace fewbits {

// Defined here so that the code of the variant is compiled once.
Value::Value() = default;
Value::Value(bool flag) : data_(flag) {}
Value::Value(Index integer) : data_(integer) {}
Value::Value(int integer) : data_(Index{integer}) {}
Value::Value(double real) : data_(real) {}
Value::Value(std::string text) : data_(std::move(text)) {}
Value::Value(std::string_view text) : data_(std::string(text)) {}
Value::Value(const char* text) : data_(std::string(text)) {}
Value::Value(List list) : data_(std::move(list)) {}
Value::Value(Table table) : data_(std::move(table)) {}
Value::Value(const Value& other) = default;
Value::Value(Value&& other) noexcept = default;
Value& Value::operator=(const Value& other) = default;
Value& Value::operator=(Value&& other) noexcept = default;
Value::~Value() = default;

double Value::number() const {
  return is<Index>() ? static_cast<double>(as<Index>()) : is<double>() ? as<double>() : NAN;
}

const Value::List& Value::list() const {
  static const List none;
  return is<List>() ? as<List>() : none;
}

const Value::Table& Value::table() const {
  static const Table none;
  return is<Table>() ? as<Table>() : none;
}

const Value* Value::find(std::string_view key) const {
  for (const auto& [name, value] : table()) {
    if (name == key) return &value;
  }
  return nullptr;
}

const Value& Value::operator[](std::string_view key) const {
  static const Value null;
  const Value* found = find(key);
  return found != nullptr ? *found : null;
}

Value& Value::at(std::string_view key) {
  if (is_null()) data_ = Table();
  for (auto& [name, value] : as<Table>()) {
    if (name == key) return value;
  }
  return as<Table>().emplace_back(key, Value()).second;
}

Value& Value::set(std::string_view key, Value value) {
  at(key) = std::move(value);
  return *this;
}

void Value::erase(std::string_view key) {
  if (is<Table>()) std::erase_if(as<Table>(), [&](const auto& member) { return member.first == key; });
}

void Value::push(Value value) {
  if (is_null()) data_ = List();
  as<List>().push_back(std::move(value));
}

std::string Value::brief() const {
  if (is<std::string>()) return text();
  if (is<double>()) return fmt::format("{}", as<double>());
  return to_json(*this);
}

namespace {

/// Lines of code are written as they stand, where TOML's literal strings can hold them.
bool suits_literal(const std::string& text) {
  const auto is_control = [](unsigned char c) { return (c < ' ' && c != '\n' && c != '\t') || c == 127; };
  return text.find('\n') != std::string::npos && text.find('\'') == std::string::npos &&
         std::ranges::none_of(text, is_control);
}

std::string toml_value(const Value& value) {
  if (value.is<std::string>() && suits_literal(value.text())) return "'''\n" + value.text() + "'''";
  if (!value.is<Value::List>())
    return value.is<double>() && !std::isfinite(value.number()) ? value.brief() : to_json(value);
  std::string items;
  for (const Value& item : value.list()) items += (items.empty() ? "" : ", ") + toml_value(item);
  return "[" + items + "]";
}

std::string toml_table(const Value& value, const std::string& prefix) {
  std::string keys, tables;
  for (const auto& [key, member] : value.table()) {
    const std::string path = prefix + key;
    if (member.is<Value::Table>()) {
      tables += fmt::format("\n[{}]\n{}", path, toml_table(member, path + "."));
    } else if (!member.list().empty() && member.list()[0].is<Value::Table>()) {
      for (const Value& item : member.list()) tables += fmt::format("\n[[{}]]\n{}", path, toml_table(item, path + "."));
    } else if (!member.is_null()) {
      keys += fmt::format("{} = {}\n", key, toml_value(member));
    }
  }
  return keys + tables;
}

}  // namespace

std::string to_toml(const Value& value) { return toml_table(value, ""); }

std::vector<std::string> texts_of(const Value& list) {
  std::vector<std::string> texts;
  texts.reserve(list.list().size());
  for (const Value& each : list.list()) texts.push_back(each.text());
  return texts;
}

}  // namespace fewbits
