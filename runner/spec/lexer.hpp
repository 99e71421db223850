#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "runner/text/source.hpp"

namespace isoprobe {

/// One token of a spec file.
struct Lexeme {
  enum class Kind { keyword, name, number, block, symbol, end };

  Kind kind = Kind::end;
  std::string text;        ///< Without the braces of an SQL block or the quotes of a name.
  std::size_t offset = 0;  ///< Where it begins in the file.
};

/// The words that are names only in double quotes.
[[nodiscard]] const std::vector<std::string>& spec_keywords();

/// Cuts a spec file into lexemes, as isolationtester's scanner does.
class SpecLexer {
 public:
  explicit SpecLexer(const Source& source) : source_(source), text_(source.text()) {}

  /// Throws InputError.
  [[nodiscard]] Lexeme next();

 private:
  [[nodiscard]] bool at_end() const { return at_ == text_.size(); }
  void skip_space_and_comments();

  // These read the rest of a lexeme whose first character, at `start`, has been passed.
  Lexeme number(std::size_t start);
  Lexeme word(std::size_t start);
  Lexeme block(std::size_t start);
  Lexeme quoted_name(std::size_t start);

  const Source& source_;
  std::string_view text_;
  std::size_t at_ = 0;  ///< The offset of the next character.
};

}  // namespace isoprobe
