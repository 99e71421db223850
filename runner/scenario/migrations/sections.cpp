#include "runner/scenario/migrations/sections.hpp"

#include <algorithm>
#include <set>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// A line that holds nothing but a comment.
struct CommentLine {
  Span span;
  std::string text;  ///< In lower case, with single spaces, and without the signs that begin it.
};

std::vector<CommentLine> comment_lines(const std::string& text) {
  // No tool's mark is longer, and a dump's data can be.
  constexpr std::size_t longest_mark = 200;
  std::vector<CommentLine> lines;
  for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
    end = std::min(text.find('\n', begin), text.size());
    const std::string_view line = trim(std::string_view(text).substr(begin, end - begin));
    const bool is_comment =
        line.starts_with("--") || line.starts_with('#') || (line.starts_with("/*") && line.ends_with("*/"));
    if (!is_comment || line.size() > longest_mark) continue;
    lines.push_back({{begin, end}, lower(squeeze(line.substr(std::min(line.find_first_not_of("-# "), line.size()))))});
  }
  return lines;
}

/// How one tool marks the sections of a file. Each mark is the start of a CommentLine's text.
struct Marks {
  const char* up;
  const char* down;
  /// Its words could also be prose, so they count only in a file that has the mark for up.
  bool needs_up = false;
};

constexpr std::array known_marks{
    Marks{"migrate:up", "migrate:down"},               // dbmate
    Marks{"+goose up", "+goose down"},                 //
    Marks{"+migrate up", "+migrate down"},             // sql-migrate
    Marks{"up migration", "down migration", true},     // node-pg-migrate
    Marks{"!ups", "!downs"},                           // Play
    Marks{nullptr, "create above / drop below ----"},  // tern
    Marks{nullptr, "//@undo"},                         // MyBatis and dbdeploy
};

const CommentLine* find_mark(const std::vector<CommentLine>& lines, const char* mark) {
  const auto is_mark = [&](const CommentLine& line) { return mark != nullptr && line.text.starts_with(mark); };
  const auto found = std::find_if(lines.begin(), lines.end(), is_mark);
  return found == lines.end() ? nullptr : &*found;
}

/// Spaces keep the offsets of the rest.
void blank_out(std::string& text, Span span) {
  for (std::size_t at = span.begin; at < span.end; ++at) text[at] = text[at] == '\n' ? '\n' : ' ';
}

/// `runs_after` says of a line whether what follows it is to run; nothing if it is no mark.
template <typename RunsAfter>
void blank_sections(std::string& text, const std::vector<CommentLine>& lines, bool runs, const RunsAfter& runs_after) {
  std::size_t section = 0;
  for (const CommentLine& line : lines) {
    const std::optional<bool> next_runs = runs_after(line.text);
    if (!next_runs) continue;
    blank_out(text, {runs ? line.span.begin : section, line.span.end});
    section = line.span.end;
    runs = *next_runs;
  }
  if (!runs) blank_out(text, {section, text.size()});
}

/// Play cuts statements at each semicolon, so one inside a statement is written twice.
void halve_semicolons(std::string& text) {
  for (std::size_t at = 0; (at = text.find(";;", at)) != std::string::npos; ++at) {
    const std::size_t end = std::min(text.find('\n', at), text.size());
    text.replace(at, end - at, text.substr(at + 1, end - at - 1) + " ");
  }
}

std::string without_known_sections(std::string text) {
  const std::vector<CommentLine> lines = comment_lines(text);
  // An archive of Atlas holds files, each after a line like "-- down.sql --".
  if (find_mark(lines, "atlas:txtar") != nullptr) {
    blank_sections(text, lines, false, [](const std::string& line) {
      return line.ends_with(".sql --") ? std::optional(line == "migration.sql --") : std::nullopt;
    });
    return text;
  }

  for (const Marks& marks : known_marks) {
    const bool has_up = find_mark(lines, marks.up) != nullptr;
    if (!has_up && (marks.needs_up || find_mark(lines, marks.down) == nullptr)) continue;

    const bool is_play = std::string_view(marks.down) == "!downs";
    blank_sections(text, lines, !is_play, [&](const std::string& line) -> std::optional<bool> {
      if (marks.up != nullptr && line.starts_with(marks.up)) return true;
      return line.starts_with(marks.down) ? std::optional(false) : std::nullopt;
    });
    if (is_play) halve_semicolons(text);
  }
  return text;
}

std::vector<std::string> words_in(const std::string& text) {
  constexpr const char* letters = "abcdefghijklmnopqrstuvwxyz";
  std::vector<std::string> words;
  for (std::size_t begin = 0, end = 0; (begin = text.find_first_of(letters, end)) != std::string::npos;) {
    end = std::min(text.find_first_not_of(letters, begin), text.size());
    words.push_back(text.substr(begin, end - begin));
  }
  return words;
}

/// A mark has a word for undoing and little else: "@down", "=== ROLLBACK ===", "sometool: down". Prose has more.
bool looks_like_undo_mark(const CommentLine& line, const std::vector<CommentLine>& lines) {
  static const std::set<std::string> undoing{"down",   "downs",   "downgrade", "undo",     "rollback",
                                             "revert", "reverse", "backward",  "backwards"};
  static const std::set<std::string> filling{"migration", "migrations", "migrate",    "section", "script", "sql",
                                             "begin",     "start",      "below",      "here",    "name",   "part",
                                             "direction", "the",        "statements", "changes"};
  const std::vector<std::string> words = words_in(line.text);
  const auto is_undoing = [&](const std::string& word) { return undoing.contains(word); };
  const auto is_own = [&](const std::string& word) { return !undoing.contains(word) && !filling.contains(word); };
  if (std::none_of(words.begin(), words.end(), is_undoing)) return false;

  const auto own_words = std::count_if(words.begin(), words.end(), is_own);
  if (own_words == 0) return true;

  // Other words may name the tool, if a sign sets them off or a mark for up has them too.
  std::vector<std::string> upward = words;
  std::replace_if(upward.begin(), upward.end(), is_undoing, "up");
  const auto is_up_mark = [&](const CommentLine& other) { return words_in(other.text) == upward; };
  const bool is_set_off = line.text.find_first_of("+@!:[<") != std::string::npos && !is_undoing(words.front());
  return (own_words <= 2 && is_set_off && line.text.find(';') == std::string::npos) ||
         std::any_of(lines.begin(), lines.end(), is_up_mark);
}

void refuse_unknown_marks(const Source& file, const std::string& text, const Script& script) {
  const std::vector<CommentLine> lines = comment_lines(text);
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const Span span = lines[i].span;
    const auto is_before = [&](const ScriptStatement& statement) { return statement.offset <= span.begin; };
    const auto next = std::partition_point(script.statements.begin(), script.statements.end(), is_before);
    if (next == script.statements.end()) return;

    const bool is_first = next == script.statements.begin();
    const bool is_inside_statement = !is_first && std::prev(next)->offset + std::prev(next)->sql.size() > span.end;
    // At the top of a file, people note how to undo it by hand.
    const bool heads_note = is_first && i + 1 < lines.size() && lines[i + 1].span.begin == span.end + 1;
    const bool labels_rollback = lower(next->sql).starts_with("rollback");
    if (is_inside_statement || heads_note || labels_rollback || !looks_like_undo_mark(lines[i], lines)) continue;

    file.fail(
        span.begin,
        "this looks like the start of a section that undoes the migration, by a tool that isoprobe does not know. "
        "If it is, mark it with '-- migrate:down', or use a dump of the schema; if not, reword the comment");
  }
}

}  // namespace

Script read_forward_script(const Source& file, const Dialect& dialect) {
  const std::string text = without_known_sections(file.text());
  Script script = dialect.read_script(text, /*dump=*/true);
  if (script.error) file.fail(script.error->offset, script.error->message);
  refuse_unknown_marks(file, text, script);
  return script;
}

}  // namespace isoprobe
