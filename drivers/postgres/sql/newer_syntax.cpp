#include "drivers/postgres/sql/newer_syntax.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdint>
#include <string_view>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// The position of the token that closes the bracket at `opening`; that of the end if none does.
std::size_t closing_bracket(const Tokens& tokens, std::size_t opening) {
  int depth = 0;
  for (std::size_t i = opening; i < tokens.size(); ++i) {
    if (tokens[i].is("(")) ++depth;
    if (tokens[i].is(")") && --depth == 0) return i;
  }
  return tokens.size();
}

/// The same number in decimal digits, with zeros in front to keep its length. Nothing if it is none, or does not fit.
std::optional<std::string> in_plain_digits(const std::string& number) {
  std::string digits = number;
  std::erase(digits, '_');

  const int prefix = digits.size() > 2 && digits[0] == '0' ? std::tolower(static_cast<unsigned char>(digits[1])) : 0;
  const int base = prefix == 'x' ? 16 : prefix == 'o' ? 8 : prefix == 'b' ? 2 : 10;
  if (base != 10) {
    std::uint64_t value = 0;
    const char* end = digits.data() + digits.size();
    const auto [stop, error] = std::from_chars(digits.data() + 2, end, value, base);
    if (error != std::errc() || stop != end) return std::nullopt;
    digits = std::to_string(value);
  }

  if (digits.size() > number.size()) return std::nullopt;
  return std::string(number.size() - digits.size(), '0') + digits;
}

class SyntaxRewriter {
 public:
  explicit SyntaxRewriter(const std::string& sql) : text_(sql), tokens_(code_tokens(sql)) {}

  std::string rewrite() {
    for (std::size_t i = 0; i < tokens_.size(); ++i) {
      const Token& token = tokens_[i];
      if (token.starts_with_digit()) overwrite(i, i, in_plain_digits(token.text).value_or(token.text));
      if (token.is("json")) rewrite_json_test(i);
      if (token.is("returning")) rewrite_returning(i);
      if (token.is("matched") && is(i + 1, "by")) rewrite_merge_condition(i);
    }
    return std::move(text_);
  }

 private:
  [[nodiscard]] bool is(std::size_t i, std::string_view word) const {
    return i < tokens_.size() && tokens_[i].is(word);
  }

  /// Puts `text`, and then spaces, in the place of the tokens from `first` to `last`.
  void overwrite(std::size_t first, std::size_t last, std::string text) {
    const std::size_t begin = tokens_[first].span.begin;
    text.resize(tokens_[last].span.end - begin, ' ');
    text_.replace(begin, text.size(), text);
  }

  /// IS [NOT] JSON [type] [WITH | WITHOUT UNIQUE [KEYS]] binds like IS NULL.
  void rewrite_json_test(std::size_t json) {
    const bool is_test = is(json - 1, "is") || (is(json - 1, "not") && is(json - 2, "is"));
    if (!is_test) return;

    std::size_t last = json;
    if (is(last + 1, "value") || is(last + 1, "scalar") || is(last + 1, "array") || is(last + 1, "object")) ++last;
    if (is(last + 2, "unique")) last += is(last + 3, "keys") ? 3U : 2U;
    overwrite(json, last, "null");
  }

  void rewrite_returning(std::size_t returning) {
    const auto rest = tokens_.begin() + static_cast<std::ptrdiff_t>(returning);
    const auto may_reach_tables = [](const Token& token) { return token.is("("); };
    const bool ends_merge = is(0, "merge") && std::none_of(rest, tokens_.end(), may_reach_tables);
    if (ends_merge) return overwrite(returning, tokens_.size() - 1, "");

    if (!is(returning + 1, "with")) return;
    const std::size_t closing = closing_bracket(tokens_, returning + 2);
    if (closing < tokens_.size()) overwrite(returning + 1, closing, "");
  }

  /// NOT MATCHED BY SOURCE takes the actions of MATCHED, and BY TARGET is the default.
  void rewrite_merge_condition(std::size_t matched) {
    if (!is(matched - 1, "not")) return;
    // With a condition, so that a plain MATCHED may still follow.
    if (is(matched + 2, "source")) overwrite(matched - 1, matched + 2, "matched and true");
    if (is(matched + 2, "target")) overwrite(matched + 1, matched + 2, "");
  }

  std::string text_;
  Tokens tokens_;
};

}  // namespace

std::string in_older_syntax(const std::string& sql) { return SyntaxRewriter(sql).rewrite(); }

std::optional<std::size_t> end_of_brackets(const std::string& sql, std::size_t opening) {
  const Tokens tokens = code_tokens(sql);
  const auto is_opening = [&](const Token& token) { return token.span.begin >= opening && token.is("("); };
  const auto first = std::find_if(tokens.begin(), tokens.end(), is_opening);

  const std::size_t closing = closing_bracket(tokens, static_cast<std::size_t>(first - tokens.begin()));
  return closing < tokens.size() ? std::optional(tokens[closing].span.end) : std::nullopt;
}

}  // namespace isoprobe::postgres
