#include "runner/scenario/yaml_damage.hpp"

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "runner/scenario/sql_text.hpp"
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

/// What YAML took for a comment at the end of a value.
struct YamlComment {
  std::size_t offset = 0;  ///< Of its #, in the file.
  std::string text;        ///< The rest of the line after the #.
  bool set_apart = false;  ///< It has two spaces before the # and one after, which is how an author says "comment".
};

/// The comment on the line where an unquoted value ends.
std::optional<YamlComment> comment_after(const Source& source, const Node& node) {
  if (!node.plain || node.text.empty()) return std::nullopt;

  const std::string& file = source.text();
  const std::size_t value_end = locate(source, node, node.text.size() - 1) + 1;
  const std::size_t hash = file.find_first_not_of(" \t", value_end);
  if (hash == std::string::npos || file[hash] != '#') return std::nullopt;

  YamlComment comment;
  comment.offset = hash;
  comment.text = file.substr(hash + 1, file.find('\n', hash) - hash - 1);
  comment.set_apart = hash - value_end >= 2 && comment.text.starts_with(' ');
  return comment;
}

/// Whether the text after a # is plain words, and not the right side of an operator.
bool reads_as_prose(std::string_view comment, const std::set<std::string>& schema_words) {
  const std::string_view text = trim(comment);
  if (text.empty()) return true;

  const bool starts_with_letter = std::isalpha(static_cast<unsigned char>(text.front())) != 0;
  const bool starts_with_schema_word = schema_words.contains(lower(text.substr(0, text.find_first_of(" ,.;)"))));
  const bool has_sql_punctuation = text.find_first_of("=(") != std::string_view::npos;
  return starts_with_letter && !starts_with_schema_word && !has_sql_punctuation;
}

/// SQL with an open quote cannot be scanned, and has no passages: not even the comment that is added here.
bool closes_its_quotes(const std::string& sql, const Dialect& dialect) {
  return !dialect.passages(sql + "\n--").empty();
}

/// Whether all of `sql` from `offset` on lies in an SQL comment that begins earlier.
bool is_commented_out_from(const std::string& sql, std::size_t offset, const Dialect& dialect) {
  const std::vector<Passage> passages = dialect.passages(sql);
  return std::any_of(passages.begin(), passages.end(), [&](const Passage& passage) {
    return passage.kind == Passage::Kind::comment && passage.span.begin < offset && passage.span.end == sql.size();
  });
}

bool is_statement_or_expression(const std::string& sql, const Dialect& dialect) {
  return dialect.analyse(sql).kind != StatementKind::unknown ||
         dialect.analyse("select " + sql).kind != StatementKind::unknown;
}

/// Whether the author meant `comment` as the rest of `sql`.
bool continues_sql(const std::string& sql, const YamlComment& comment, const Dialect& dialect,
                   const std::set<std::string>& schema_words) {
  const std::string kept = with_parameters(sql);
  const std::string whole = with_parameters(sql + " #" + comment.text);

  const bool splits_quotes = !closes_its_quotes(kept, dialect) && closes_its_quotes(whole, dialect);
  const bool splits_json_operator = comment.text.starts_with('>');
  if (splits_quotes || splits_json_operator) return true;

  // What remains is # as an operator of its own.
  if (comment.set_apart || reads_as_prose(comment.text, schema_words)) return false;
  if (is_commented_out_from(whole, kept.size(), dialect)) return false;
  return is_statement_or_expression(whole, dialect);
}

/// Unquoted, `a #> b`, `flags # 4` and `'room #1'` all end at the #, and what is left may still be valid SQL.
void check_cut_at_hash(const Source& source, const Node& node, const Dialect& dialect,
                       const std::set<std::string>& schema_words) {
  const std::optional<YamlComment> comment = comment_after(source, node);
  if (!comment || !continues_sql(node.text, *comment, dialect, schema_words)) return;

  source.fail(comment->offset,
              "YAML reads \" #\" as the start of a comment, which cuts this SQL short; write the SQL as a | block, "
              "or put two spaces before a real comment");
}

/// Outside a | block, YAML joins lines, and a -- comment then swallows the lines after it.
void check_folded_comments(const Source& source, const Node& node, const Dialect& dialect) {
  if (node.text.find("--") == std::string::npos) return;

  for (const Passage& passage : dialect.passages(with_parameters(node.text))) {
    const bool is_line_comment = node.text.compare(passage.span.begin, 2, "--") == 0;
    if (!is_line_comment) continue;

    const std::size_t first_in_file = locate(source, node, passage.span.begin);
    const std::size_t last_in_file = locate(source, node, node.text.find_last_not_of(" \t", passage.span.end - 1));
    const bool spans_lines = source.text().find('\n', first_in_file) < last_in_file;
    if (!spans_lines) continue;

    source.fail(first_in_file,
                "YAML joins these lines into one, so this -- comment would swallow the SQL after it; write the SQL "
                "as a | block");
  }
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

void check_yaml_damage(const Source& source, const Node& node, const Dialect& dialect,
                       const std::set<std::string>& schema_words) {
  check_cut_at_hash(source, node, dialect, schema_words);
  check_folded_comments(source, node, dialect);
}

}  // namespace isoprobe
