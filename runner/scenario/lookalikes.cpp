#include "runner/scenario/lookalikes.hpp"

#include <cctype>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Stands for any accented letter in a Word.
constexpr char32_t any_accented = U'?';

/// Whether `c` is in Unicode's blocks of Latin letters that include their accent.
bool is_accented_letter(char32_t c) { return (c >= 0xC0 && c <= 0x24F) || (c >= 0x1E00 && c <= 0x1EFF); }

bool is_separate_accent(char32_t c) { return c >= 0x300 && c <= 0x36F; }

bool is_ascii_letter_or_digit(char32_t c) { return c < 0x80 && std::isalnum(static_cast<int>(c)) != 0; }

/// The first no-break space outside comments and quotes, or npos.
std::size_t no_break_space_in_code(const std::string& sql, const Dialect& dialect) {
  std::size_t at = sql.find(no_break_space);
  for (const Passage& passage : dialect.passages(sql)) {
    const bool is_inside = at >= passage.span.begin && at < passage.span.end;
    if (is_inside) at = sql.find(no_break_space, passage.span.end);
  }
  return at;
}

}  // namespace

void Lookalikes::check(const Node& node) {
  for (const Node& item : node.items) check(item);
  check_spaces(node);
  check_accents(node);
}

void Lookalikes::check_spaces(const Node& scalar) const {
  if (scalar.text.find(no_break_space) == std::string::npos) return;

  // The data of a COPY is not SQL, and may hold anything.
  const Script script = dialect_.read_script(scalar.text, /*dump=*/false);
  for (const ScriptStatement& statement : script.statements) {
    const std::size_t at = no_break_space_in_code(statement.sql, dialect_);
    if (at != std::string::npos) source_.fail(locate(source_, scalar, statement.offset + at), no_break_space_message);
  }
}

void Lookalikes::check_accents(const Node& scalar) {
  Word word;
  for (std::size_t at = 0; at < scalar.text.size();) {
    const char32_t c = next_character(scalar.text, at).value_or(U' ');

    if (is_separate_accent(c) && !word.letters.empty()) {
      word.letters.back() = any_accented;
      word.has_separate_accents = true;
    } else if (is_accented_letter(c)) {
      word.letters += any_accented;
    } else if (is_ascii_letter_or_digit(c)) {
      word.letters += c;
    } else {
      check_word(scalar, word);
      word.letters.clear();
      word.start = at;
      word.has_separate_accents = false;
    }
  }
  check_word(scalar, word);
}

void Lookalikes::check_word(const Node& scalar, const Word& word) {
  if (word.letters.find(any_accented) == std::u32string::npos) return;

  const bool first_had_separate_accents = words_.emplace(word.letters, word.has_separate_accents).first->second;
  if (first_had_separate_accents == word.has_separate_accents) return;

  source_.fail(locate(source_, scalar, word.start),
               "this word is written in two ways in this file, with accented letters and with separate accents "
               "(Unicode NFC and NFD), which the server takes for different text; retype one of them");
}

}  // namespace isoprobe
