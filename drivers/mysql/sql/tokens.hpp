#pragma once

#include <initializer_list>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/dialect.hpp"

namespace isoprobe::mysql {

struct Token {
  enum class Kind {
    word,  ///< A keyword, or a name without quotes.
    quoted_name,
    string,
    number,
    variable,  ///< @name, or @@name
    symbol,
    comment,
    version_mark,  ///< The `/*!50003` before code that only some servers run, or the `*/` after it.
  };

  Kind kind = Kind::symbol;
  Span span;
  std::string text;    ///< In lower case, and without quotes if it is a name. Empty for a string or a comment.
  int depth = 0;       ///< Of parentheses. They themselves count as outside.
  bool closed = true;  ///< False for quotes or a comment that the text ends in.

  /// Whether it is this keyword or symbol.
  [[nodiscard]] bool is(std::string_view word) const {
    return (kind == Kind::word || kind == Kind::symbol) && text == word;
  }
  [[nodiscard]] bool is_any(std::initializer_list<std::string_view> words) const;
  [[nodiscard]] bool is_name() const { return kind == Kind::word || kind == Kind::quoted_name; }
  [[nodiscard]] bool is_user_variable() const { return kind == Kind::variable && !text.starts_with("@@"); }
  [[nodiscard]] bool is_code() const { return kind != Kind::comment && kind != Kind::version_mark; }
};

/// Reads SQL as a server does under the default sql_mode: a backslash escapes, and " quotes a string.
class Lexer {
 public:
  explicit Lexer(std::string_view sql) : sql_(sql) {}

  /// Nothing at the end. No word reaches past the start of a `delimiter`, which comes as a symbol.
  [[nodiscard]] std::optional<Token> next(std::string_view delimiter = ";");
  /// Returns what it has passed over.
  std::string_view skip_line();

 private:
  [[nodiscard]] bool looks_at(std::string_view text) const { return sql_.substr(at_).starts_with(text); }
  [[nodiscard]] bool looks_at_line_comment() const;
  void read_block_comment(Token& token);
  void read_quoted(Token& token);
  void read_word(Token& token, std::string_view delimiter);
  void read_symbol(Token& token);

  std::string_view sql_;
  std::size_t at_ = 0;
  int depth_ = 0;
  bool in_versioned_code_ = false;
};

/// The code of one statement, without its comments. Past its end there are only empty symbols.
class Code {
 public:
  /// It reads at most so many tokens.
  explicit Code(std::string_view sql, std::size_t most = SIZE_MAX);

  [[nodiscard]] const Token& operator[](std::size_t at) const;
  [[nodiscard]] std::size_t size() const { return tokens_.size(); }
  [[nodiscard]] auto begin() const { return tokens_.begin(); }
  [[nodiscard]] auto end() const { return tokens_.end(); }

  /// Whether these keywords or symbols follow each other from `at` on.
  [[nodiscard]] bool has_at(std::size_t at, std::initializer_list<std::string_view> words) const;
  [[nodiscard]] bool has_anywhere(std::initializer_list<std::string_view> words) const;
  [[nodiscard]] std::size_t count(std::string_view word) const;
  /// The first of `words` from `from` on that is outside parentheses, or else `size`.
  [[nodiscard]] std::size_t find_outer(std::initializer_list<std::string_view> words, std::size_t from = 0) const;
  /// Whether some of it runs only on certain servers.
  [[nodiscard]] bool depends_on_version() const { return depends_on_version_; }

 private:
  std::vector<Token> tokens_;
  bool depends_on_version_ = false;
};

/// Every name and keyword, in lower case. Those in strings count too, for a string may be run as SQL.
[[nodiscard]] std::set<std::string> words_of(std::string_view sql);

/// Only the names and keywords outside strings.
[[nodiscard]] std::set<std::string> code_words_of(std::string_view sql);

/// Only for ASCII letters.
[[nodiscard]] std::string lower_case(std::string_view text);
[[nodiscard]] std::string quote_name(std::string_view name);
/// A literal that means the same under any sql_mode.
[[nodiscard]] std::string quote(std::string_view text);
/// "0x00FF", or "x''" for no bytes.
[[nodiscard]] std::string hex_literal(std::string_view bytes);

}  // namespace isoprobe::mysql
