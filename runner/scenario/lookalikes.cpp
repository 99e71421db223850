#include "runner/scenario/lookalikes.hpp"

#include <cctype>

#include "runner/text/unicode.hpp"

namespace isoprobe {

void Lookalikes::check(const Node& node) {
  for (const Node& item : node.items) check(item);
  check_spaces(node);
  check_accents(node);
}

/// To the server, a no-break space is a letter.
void Lookalikes::check_spaces(const Node& scalar) const {
  std::size_t at = scalar.text.find(no_break_space);
  if (at == std::string::npos) return;
  // The data of a COPY is not SQL, and may hold anything.
  const Script script = dialect_.read_script(scalar.text, false);
  for (const ScriptStatement& statement : script.statements) {
    at = statement.sql.find(no_break_space);
    for (const Passage& passage : dialect_.passages(statement.sql)) {
      if (at >= passage.span.begin && at < passage.span.end) at = statement.sql.find(no_break_space, passage.span.end);
    }
    if (at != std::string::npos) source_.fail(locate(source_, scalar, statement.offset + at), no_break_space_message);
  }
}

/// To the server, é and e followed by an accent are different text, so a filter would silently match nothing.
void Lookalikes::check_accents(const Node& scalar) {
  const std::string text = scalar.text + " ";
  std::u32string word;
  std::size_t start = 0;
  bool separate = false;
  for (std::size_t at = 0; at < text.size();) {
    const char32_t c = next_character(text, at).value_or(U' ');
    const bool accented = (c >= 0xC0 && c <= 0x24F) || (c >= 0x1E00 && c <= 0x1EFF);
    if (c >= 0x300 && c <= 0x36F && !word.empty()) {
      word.back() = U'?';
      separate = true;
    } else if (accented || (c < 0x80 && std::isalnum(static_cast<int>(c)) != 0)) {
      word += accented ? U'?' : c;
    } else {
      if (word.find(U'?') != std::u32string::npos && words_.emplace(word, separate).first->second != separate) {
        source_.fail(locate(source_, scalar, start),
                     "this word is written in two ways in this file, with accented letters and with separate accents "
                     "(Unicode NFC and NFD), which the server takes for different text; retype one of them");
      }
      word.clear();
      separate = false;
      start = at;
    }
  }
}

}  // namespace isoprobe
