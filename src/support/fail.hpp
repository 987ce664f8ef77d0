// Reporting bad input.
#pragma once

#include <fmt/core.h>

#include <string>
#include <vector>

#include "fewbits/error.hpp"
#include "math/target.hpp"

namespace fewbits {

/// A line of a file; line 0 stands for the whole file.
struct Place {
  std::string_view file;
  Index line = 0;
};

template <class... Arguments>
[[noreturn]] void fail(const Place& place, fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  const std::string text = fmt::format(format, std::forward<Arguments>(arguments)...);
  if (place.line > 0) throw InputError(fmt::format("{}:{}: {}", place.file, place.line, text));
  throw InputError(fmt::format("{}: {}", place.file, text));
}

/// Things that the user should know but that do not stop the run.
using Notes = std::vector<std::string>;

}  // namespace fewbits
