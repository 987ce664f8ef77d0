// The words, numbers and marks of a source, one after another.
#pragma once

#include <optional>

#include "language/source.hpp"

namespace fewbits::language {

class Scanner {
 public:
  /// With `by_lines`, a line break outside brackets is no blank.
  Scanner(std::shared_ptr<const Source> source, bool by_lines);

  /// Of what comes next.
  Spot spot();
  bool sees(std::string_view mark);
  bool take(std::string_view mark);
  /// Empty if no name comes next.
  std::string_view next_name();
  std::optional<double> take_number();
  bool at_line_end();
  /// Passes the empty lines, and gives the indentation of the next other one; -1 at the end of the text.
  Index next_line();

  /// Refuses what comes next, with advice if it is a common slip.
  [[noreturn]] void refuse_next(std::string_view wanted);

  Index brackets = 0;  // that are open

 private:
  std::string_view rest();

  std::shared_ptr<const Source> source_;
  std::string_view text_;
  std::size_t at_ = 0;
  bool by_lines_;
};

bool is_name(std::string_view text);

}  // namespace fewbits::language
