// The text of a formula or of a recipe's code, and errors that point into it.
#pragma once

#include <memory>

#include "support/fail.hpp"
#include "support/value.hpp"

namespace fewbits::language {

struct Source {
  /// Of a number or a string, which stands under `key` at `place`.
  static std::shared_ptr<const Source> of(const Value& value, const Place& place, std::string_view key);

  std::string text, key, file;
  Index line = 0;           // of the key
  Value::Position start{};  // of the text; line 0 if the file does not spell it letter for letter
};

struct Spot {
  std::shared_ptr<const Source> source;
  Index offset = 0;
};

/// Throws InputError with the file, line and column, and shows the line with a mark under the spot.
[[noreturn]] void refuse(const Spot& spot, const std::string& message);

template <class... Arguments>
[[noreturn]] void fail(const Spot& spot, fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  refuse(spot, fmt::format(format, std::forward<Arguments>(arguments)...));
}
using fewbits::fail;

}  // namespace fewbits::language
