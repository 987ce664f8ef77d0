#include "language/source.hpp"

#include <algorithm>

namespace fewbits::language {
namespace {

/// The part of a line around a column, and a mark under that.
std::string marked(std::string_view line, Index column) {
  constexpr Index kAround = 60;
  const Index first = greater(0, column - kAround);
  std::string shown(line.substr(first, 2 * kAround));
  std::ranges::replace_if(shown, [](unsigned char c) { return c < ' ' || c > '~'; }, ' ');
  return fmt::format("\n    {}\n    {}^", shown, std::string(column - first, ' '));
}

}  // namespace

std::shared_ptr<const Source> Source::of(const Value& value, const Place& place, std::string_view key) {
  return std::make_shared<const Source>(Source{.text = value.brief(),
                                               .key = std::string(key),
                                               .file = std::string(place.file),
                                               .line = place.line,
                                               .start = place.line > 0 ? value.text_start : Value::Position()});
}

void refuse(const Spot& spot, const std::string& message) {
  const Source& source = *spot.source;
  const std::string_view text = source.text, before = text.substr(0, spot.offset);
  const Index lines = std::ranges::count(before, '\n');
  const std::size_t first = before.rfind('\n') + 1;
  const auto column = static_cast<Index>(before.size() - first);
  const std::string shown = marked(text.substr(first, text.find('\n', first) - first), column);
  if (source.start.line == 0) {
    fail({source.file, source.line}, "in line {}, column {} of '{}': {}{}", lines + 1, column + 1, source.key, message,
         shown);
  }
  throw InputError(fmt::format("{}:{}:{}: {}{}", source.file, source.start.line + lines,
                               column + (lines == 0 ? source.start.column : 1), message, shown));
}

}  // namespace fewbits::language
