#include "language/scanner.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace fewbits::language {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_in_name(char c) { return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

std::string_view name_at(std::string_view text) {
  if (text.empty() || is_digit(text[0])) return {};
  return text.substr(0, std::ranges::find_if_not(text, is_in_name) - text.begin());
}

/// For what people write out of another language's habit.
std::string_view advice_on(std::string_view next) {
  constexpr std::array<std::array<std::string_view, 2>, 16> kAdvice{{
      {"*", "Write a power as a^b"},
      {"/", "Write floor(a / b) for a whole quotient, and # for a comment"},
      {"=", "It is a lone '='; compare with ==, and give only the right side of a bound"},
      {",", "That is a list; write decimals with a point"},
      {"[", "Use round brackets. A vector has no index; operators act on all its entries"},
      {"{", "Use round brackets, and indent the lines under an if"},
      {";", "Give each statement its own line"},
      {"!", "Write a == 0 for \"not a\""},
      {"&", "Write && for \"and\""},
      {"|", "Write || for \"or\", and abs(v) or norm(v) for |v|"},
      {"@", "Write dot(u, v) for an inner product, and mix(send(v)) for a product with W"},
      {"'", "Write dot(u, v) for an inner product"},
      {")", "No bracket is open here"},
      {"and", "Write && for \"and\""},
      {"or", "Write || for \"or\""},
      {"if", "Write c ? a : b for a choice within a formula"},
  }};
  for (const auto& [mark, advice] : kAdvice) {
    if (next == mark) return advice;
  }
  if (static_cast<unsigned char>(next[0]) > '~') return "Write names and signs in plain ASCII, as in eta * (a - b)";
  return "Write a power as a^b, and a product as a*b";
}

}  // namespace

bool is_name(std::string_view text) { return !text.empty() && name_at(text) == text; }

Scanner::Scanner(std::shared_ptr<const Source> source, bool by_lines)
    : source_(std::move(source)), text_(source_->text), by_lines_(by_lines) {
  if (std::ssize(text_) > limits::kFormulaBytes) {
    fail(Spot{source_, limits::kFormulaBytes}, "'{}' is too long: the limit is {} characters; shorten it", source_->key,
         limits::kFormulaBytes);
  }
}

std::string_view Scanner::rest() {
  while (at_ < text_.size()) {
    if (text_[at_] == '#') {
      at_ = std::min(text_.find('\n', at_), text_.size());
    } else if (text_[at_] == '\n' ? !by_lines_ || brackets > 0 : text_[at_] >= 0 && text_[at_] <= ' ') {
      ++at_;
    } else {
      break;
    }
  }
  return text_.substr(at_);
}

Spot Scanner::spot() { return {source_, std::ssize(text_) - std::ssize(rest())}; }

bool Scanner::sees(std::string_view mark) { return rest().starts_with(mark); }

bool Scanner::take(std::string_view mark) {
  if (!sees(mark)) return false;
  at_ += mark.size();
  return true;
}

std::string_view Scanner::next_name() { return name_at(rest()); }

std::optional<double> Scanner::take_number() {
  const std::string_view text = rest();
  if (text.empty() || (!is_digit(text[0]) && text[0] != '.')) return {};
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::result_out_of_range)
    fail(spot(), "this number is out of range; keep it from 1e-308 to 1e308");
  if (error != std::errc()) return {};
  at_ += end - text.data();
  return number;
}

bool Scanner::at_line_end() { return rest().empty() || rest()[0] == '\n'; }

Index Scanner::next_line() {
  while (take("\n")) {
  }
  if (rest().empty()) return -1;
  Index indentation = 0;
  for (std::size_t i = text_.substr(0, at_).rfind('\n') + 1; i < at_; ++i)
    indentation = text_[i] == '\t' ? round_up(indentation + 1, 8) : indentation + 1;
  return indentation;
}

void Scanner::refuse_next(std::string_view wanted) {
  if (at_line_end()) fail(spot(), "this cannot be read: it ends where {} should follow; complete it", wanted);
  const std::string_view text = rest();
  std::size_t length = std::ranges::find_if_not(text, is_in_name) - text.begin();
  if (length == 0)
    length = std::find_if(text.begin() + 1, text.end(), [](char c) { return (c & 0xC0) != 0x80; }) - text.begin();
  const std::string_view next = text.substr(0, length);
  fail(spot(), "this cannot be read: {} stands where {} should. {}", excerpt(next), wanted, advice_on(next));
}

}  // namespace fewbits::language
