// A tree of settings or results, as TOML and JSON hold them. Tables keep their order, and values their line.
#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "math/target.hpp"

namespace fewbits {

class Value {
 public:
  using List = std::vector<Value>;
  using Table = std::vector<std::pair<std::string, Value>>;

  Value();
  Value(bool flag);
  Value(Index integer);
  Value(int integer);
  Value(double real);
  Value(std::string text);
  Value(std::string_view text);
  Value(const char* text);
  Value(List list);
  Value(Table table);
  template <class T>
  Value(const std::optional<T>& maybe) : Value(maybe ? Value(*maybe) : Value()) {}
  Value(const Value& other);
  Value(Value&& other) noexcept;
  Value& operator=(const Value& other);
  Value& operator=(Value&& other) noexcept;
  ~Value();

  template <class T>
  bool is() const {
    return std::holds_alternative<T>(data_);
  }
  template <class T>
  const T& as() const {
    return std::get<T>(data_);
  }
  template <class T>
  T& as() {
    return std::get<T>(data_);
  }
  bool is_null() const { return is<std::monostate>(); }
  bool is_number() const { return is<Index>() || is<double>(); }
  /// NaN for anything but a number.
  double number() const;
  const std::string& text() const { return as<std::string>(); }
  /// Empty for anything but a list, or a table.
  const List& list() const;
  const Table& table() const;

  const Value* find(std::string_view key) const;
  /// Null if the key is missing.
  const Value& operator[](std::string_view key) const;
  /// The member, added if need be. A null value becomes a table.
  Value& at(std::string_view key);
  Value& set(std::string_view key, Value value);
  void erase(std::string_view key);
  /// A null value becomes a list.
  void push(Value value);

  /// As a user would type it, but with strings bare.
  std::string brief() const;

  struct Position {
    std::int32_t line = 0, column = 0;
  };
  Index line = 0;       // 0 when the value came from no file
  Position text_start;  // of a string that its file spells letter for letter

 private:
  std::variant<std::monostate, bool, Index, double, std::string, List, Table> data_;
};

template <class T>
Value list_of(const std::vector<T>& items) {
  return Value::List(items.begin(), items.end());
}
/// Of a list of strings.
std::vector<std::string> texts_of(const Value& list);

Value parse_json(std::string_view text, std::string_view file);
/// Numbers read back exactly; NaN and infinities become null.
std::string to_json(const Value& value, bool indented = false);
Value parse_toml(std::string_view text, std::string_view file);
/// Of a table. Nulls are left out.
std::string to_toml(const Value& value);

}  // namespace fewbits
