#include "runner/scenario/sql_text.hpp"

#include <algorithm>
#include <cctype>

#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::string_view committed_suffix = ".committed";

std::vector<Span> braces_in(const std::string& text) {
  std::vector<Span> spans;
  for (std::size_t at = text.find("${"); at != std::string::npos; at = text.find("${", at + 2)) {
    const std::size_t end = text.find_first_of("}{$'\"\n", at + 2);
    // In $${…}$$ and $tag${…}$tag$, the dollar sign opens a string.
    const std::size_t tag = at == 0 ? std::string::npos : text.find_last_not_of("abcdefghijklmnopqrstuvwxyz_", at - 1);
    const bool opens_string = tag != std::string::npos && text[tag] == '$';
    if (end != std::string::npos && text[end] == '}' && end > at + 2 && !opens_string) spans.push_back({at, end + 1});
  }
  return spans;
}

std::string name_in(const std::string& text, Span span) {
  return lower(trim(std::string_view(text).substr(span.begin + 2, span.end - span.begin - 3)));
}

std::string with_parameters(std::string text) {
  for (const Span span : braces_in(text))
    text.replace(span.begin, span.end - span.begin, padded("$1", span.end - span.begin));
  return text;
}

/// Unquoted, `a #> b`, `flags # 4` and `'room #1'` all end at the #, and what is left may still be valid SQL.
void check_cut(const Source& source, const Node& node, const Dialect& dialect,
               const std::set<std::string>& schema_words) {
  if (!node.plain || node.text.empty()) return;
  const std::string& file = source.text();
  const std::size_t end = locate(source, node, node.text.size() - 1) + 1;
  const std::size_t hash = file.find_first_not_of(" \t", end);
  if (hash == std::string::npos || file[hash] != '#') return;
  const std::string rest = file.substr(hash + 1, file.find('\n', hash) - hash - 1);
  const auto parses = [&](const std::string& sql) {
    return dialect.analyse(sql).kind != StatementKind::unknown ||
           dialect.analyse("select " + sql).kind != StatementKind::unknown;
  };
  const std::string kept = with_parameters(node.text);
  const std::string whole = with_parameters(node.text + " #" + rest);
  const auto is_closed = [&](const std::string& sql) { return !dialect.passages(sql + "\n--").empty(); };
  const auto passages = dialect.passages(whole);
  const bool in_comment = std::any_of(passages.begin(), passages.end(), [&](const Passage& passage) {
    return passage.kind == Passage::Kind::comment && passage.span.begin < kept.size() &&
           passage.span.end == whole.size();
  });
  const std::string_view operand = trim(rest);
  const std::string first = lower(operand.substr(0, operand.find_first_of(" ,.;)")));
  const bool is_prose =
      operand.empty() || (std::isalpha(static_cast<unsigned char>(operand.front())) != 0 &&
                          !schema_words.contains(first) && rest.find_first_of("=(") == std::string::npos);
  const bool set_apart = hash - end >= 2 && rest.starts_with(' ');
  const bool cut = (!is_closed(kept) && is_closed(whole)) || rest.starts_with(">") ||
                   (!in_comment && !set_apart && !is_prose && parses(whole));
  if (!cut) return;
  source.fail(hash,
              "YAML reads \" #\" as the start of a comment, which cuts this SQL short; write the SQL as a | block, "
              "or put two spaces before a real comment");
}

/// Outside a | block, YAML joins lines, and a -- comment then swallows the lines after it.
void check_folded_comments(const Source& source, const Node& node, const Dialect& dialect) {
  if (node.text.find("--") == std::string::npos) return;
  for (const Passage& passage : dialect.passages(with_parameters(node.text))) {
    if (node.text.compare(passage.span.begin, 2, "--") != 0) continue;
    const std::size_t last = node.text.find_last_not_of(" \t", passage.span.end - 1);
    const std::size_t begin = locate(source, node, passage.span.begin);
    if (source.text().find('\n', begin) >= locate(source, node, last)) continue;
    source.fail(begin,
                "YAML joins these lines into one, so this -- comment would swallow the SQL after it; write the SQL "
                "as a | block");
  }
}

}  // namespace

void check_yaml_damage(const Source& source, const Node& node, const Dialect& dialect,
                       const std::set<std::string>& schema_words) {
  check_cut(source, node, dialect, schema_words);
  check_folded_comments(source, node, dialect);
}

SqlText::SqlText(const Source& source, const Node& node, const Dialect& dialect, const Names& names,
                 const std::set<std::string>& schema_words)
    : source_(source), node_(node), dialect_(dialect), parsable_(with_parameters(node.text)) {
  check_yaml_damage(source, node, dialect, schema_words);
  find_holes(names);
}

void SqlText::find_holes(const Names& names) {
  const std::vector<Span> spans = braces_in(node_.text);
  if (spans.empty()) return;
  const std::vector<Passage> passages = dialect_.passages(parsable_);
  auto passage = passages.begin();
  for (const Span span : spans) {
    while (passage != passages.end() && passage->span.end <= span.begin) ++passage;
    if (passage == passages.end() || passage->span.begin > span.begin) {
      holes_.push_back(resolve(span, names));
      continue;
    }
    const std::string name = name_in(node_.text, span);
    if (passage->kind == Passage::Kind::quoted &&
        std::count(names.variables.begin(), names.variables.end(), name) > 0) {
      source_.fail(locate(span.begin), "a variable inside quotes stays text; ${" + name +
                                           "} is a quoted literal already, so leave the quotes out, or join with ||");
    }
  }
}

Template::Hole SqlText::resolve(Span span, const Names& names) const {
  const std::string name = name_in(node_.text, span);
  if (std::count(names.variables.begin(), names.variables.end(), name) > 0) return {span, name, std::nullopt};
  std::vector<std::string> known = names.variables;
  for (std::size_t session = 0; session < names.sessions.size(); ++session) {
    known.push_back(names.sessions[session] + std::string(committed_suffix));
    if (lower(known.back()) == name) return {span, name, session};
  }
  const std::string hint = did_you_mean(name, known);
  source_.fail(locate(span.begin), "unknown variable '" + node_.text.substr(span.begin + 2, span.end - span.begin - 3) +
                                       "'" + (hint.empty() ? "; no step has it as its 'into'" : hint));
}

Template SqlText::slice(Span span) const {
  Template part{node_.text.substr(span.begin, span.end - span.begin), {}};
  for (Template::Hole hole : holes_) {
    if (hole.span.begin < span.begin || hole.span.begin >= span.end) continue;
    // A statement that ends in a variable seems to end with the shorter parameter that stands for it.
    if (hole.span.end > span.end) part.text = node_.text.substr(span.begin, hole.span.end - span.begin);
    hole.span = {hole.span.begin - span.begin, hole.span.end - span.begin};
    part.holes.push_back(std::move(hole));
  }
  return part;
}

Template read_condition(const Source& source, const Node& node, const Dialect& dialect, const Names& names,
                        const std::set<std::string>& schema_words) {
  if (node.kind != Node::Kind::scalar) source.fail(node.offset, "a condition must be an SQL boolean, as text");
  const SqlText text(source, node, dialect, names, schema_words);
  const std::vector<Span> spans = text.statements();
  if (spans.size() != 1) source.fail(node.offset, "a condition must be one SQL boolean");
  return text.slice(spans.front());
}

}  // namespace isoprobe
