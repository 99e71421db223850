#include "runner/spec/lexer.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

namespace isoprobe {
namespace {

/// White space that does not end a line.
constexpr std::string_view line_space = " \t\r\f";
constexpr std::string_view symbols = "(),*";
constexpr unsigned char first_non_ascii = 0x80;

bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }

bool begins_word(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalpha(byte) != 0 || c == '_' || byte >= first_non_ascii;
}

bool continues_word(char c) { return begins_word(c) || is_decimal_digit(c) || c == '$'; }

}  // namespace

const std::vector<std::string>& spec_keywords() {
  static const std::vector<std::string> words{"setup", "teardown", "session", "step", "permutation", "notices"};
  return words;
}

Lexeme SpecLexer::next() {
  skip_space_and_comments();
  const std::size_t start = at_;
  if (at_end()) return {Lexeme::Kind::end, "", start};

  const char first = text_[at_++];
  if (first == '{') return block(start);
  if (first == '"') return quoted_name(start);
  if (is_one_of(first, symbols)) return {Lexeme::Kind::symbol, {first}, start};
  if (is_decimal_digit(first)) return number(start);
  if (begins_word(first)) return word(start);

  source_.fail(start, first == '}' ? "unexpected }; an SQL block ends at its first }" : "unexpected character");
}

void SpecLexer::skip_space_and_comments() {
  while (!at_end()) {
    const char c = text_[at_];
    if (c == '#') {
      at_ = std::min(text_.find('\n', at_), text_.size());
    } else if (c == '\n' || is_one_of(c, line_space)) {
      ++at_;
    } else {
      return;
    }
  }
}

Lexeme SpecLexer::number(std::size_t start) {
  while (!at_end() && is_decimal_digit(text_[at_])) ++at_;
  return {Lexeme::Kind::number, std::string(text_.substr(start, at_ - start)), start};
}

Lexeme SpecLexer::word(std::size_t start) {
  while (!at_end() && continues_word(text_[at_])) ++at_;

  std::string text(text_.substr(start, at_ - start));
  const bool reserved = std::count(spec_keywords().begin(), spec_keywords().end(), text) > 0;
  return {reserved ? Lexeme::Kind::keyword : Lexeme::Kind::name, std::move(text), start};
}

Lexeme SpecLexer::block(std::size_t start) {
  const std::size_t end = text_.find('}', at_);
  if (end == std::string_view::npos) source_.fail(start, "this SQL block has no closing }");
  std::string_view sql = text_.substr(at_, end - at_);
  at_ = end + 1;

  // Spaces next to the braces are dropped, line ends are not: the transcript shows the rest as it is.
  while (!sql.empty() && is_one_of(sql.front(), line_space)) sql.remove_prefix(1);
  while (!sql.empty() && is_one_of(sql.back(), line_space)) sql.remove_suffix(1);
  return {Lexeme::Kind::block, std::string(sql), start};
}

Lexeme SpecLexer::quoted_name(std::size_t start) {
  std::string name;
  while (!at_end() && text_[at_] != '\n') {
    const char c = text_[at_++];
    if (c == '"') {
      // Two quotes stand for one.
      const bool doubled = text_.substr(at_).starts_with('"');
      if (!doubled) return {Lexeme::Kind::name, std::move(name), start};
      ++at_;
    }
    name += c;
  }
  source_.fail(start, "this name has no closing \"");
}

}  // namespace isoprobe
