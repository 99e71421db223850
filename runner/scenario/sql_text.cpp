#include "runner/scenario/sql_text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>

#include "runner/scenario/yaml_damage.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::string_view placeholder_opening = "${";

bool may_be_in_tag(char c) {
  const auto byte = static_cast<unsigned char>(c);
  const bool beyond_ascii = byte >= 0x80;
  return std::isalnum(byte) != 0 || c == '_' || beyond_ascii;
}

/// In $${…}$$ and $tag${…}$tag$, the dollar sign before the brace opens a string.
bool opens_dollar_quote(const std::string& sql, std::size_t dollar) {
  std::size_t tag = dollar;
  while (tag > 0 && may_be_in_tag(sql[tag - 1])) --tag;

  const bool is_parameter = std::isdigit(static_cast<unsigned char>(sql[tag])) != 0;
  return tag > 0 && sql[tag - 1] == '$' && !is_parameter;
}

using HoleKind = Template::Placeholder::Kind;

/// What may follow a session's name.
constexpr std::array<std::pair<const char*, HoleKind>, 3> session_facts{
    {{".committed", HoleKind::committed}, {".waited", HoleKind::waited}, {".notified", HoleKind::notified}}};

bool is_row_count(const std::string& name, const Names& names) { return names.has_row_count && name == "rows"; }

/// The name in a placeholder, in the spelling that we compare.
std::string name_in(const std::string& sql, Span placeholder) {
  return lower(trim(placeholder_text(sql, placeholder)));
}

}  // namespace

std::vector<Span> find_placeholders(const std::string& sql) {
  std::vector<Span> placeholders;
  std::size_t at = sql.find(placeholder_opening);
  while (at != std::string::npos) {
    const std::size_t name_begin = at + placeholder_opening.size();
    const std::size_t name_end = sql.find_first_of("}{$'\"\n", name_begin);
    const bool encloses_name = name_end != std::string::npos && sql[name_end] == '}' && name_end > name_begin;
    if (encloses_name && !opens_dollar_quote(sql, at)) placeholders.push_back({at, name_end + 1});

    at = sql.find(placeholder_opening, name_begin);
  }
  return placeholders;
}

std::string_view placeholder_text(std::string_view sql, Span placeholder) {
  const std::size_t name_begin = placeholder.begin + placeholder_opening.size();
  const std::size_t closing_brace = placeholder.end - 1;
  return sql.substr(name_begin, closing_brace - name_begin);
}

std::string with_parameters(std::string sql) {
  for (const Span placeholder : find_placeholders(sql)) {
    const std::size_t size = placeholder.end - placeholder.begin;
    sql.replace(placeholder.begin, size, padded("$1", size));
  }
  return sql;
}

std::string with_null_variables(const Template& sql, const Dialect& dialect) {
  return sql.fill([&](const Template::Placeholder&) { return dialect.boolean(std::nullopt); });
}

bool Names::has_variable(const std::string& name) const {
  return std::find(variables.begin(), variables.end(), name) != variables.end();
}

SqlText::SqlText(const Source& source, const Node& node, const Dialect& dialect, const Names& names,
                 const std::set<std::string>& schema_words)
    : source_(source), node_(node), dialect_(dialect), parsable_(with_parameters(node.text)) {
  check_yaml_damage(source, node, dialect, schema_words);
  find_holes(names);
}

void SqlText::find_holes(const Names& names) {
  const std::vector<Span> placeholders = find_placeholders(node_.text);
  if (placeholders.empty()) return;

  // Both lists are in the order of the text, so one walk serves.
  const std::vector<Passage> passages = dialect_.passages(parsable_);
  auto passage = passages.begin();
  for (const Span placeholder : placeholders) {
    while (passage != passages.end() && passage->span.end <= placeholder.begin) ++passage;

    const bool in_code = passage == passages.end() || passage->span.begin > placeholder.begin;
    if (in_code) {
      holes_.push_back(resolve(placeholder, names));
    } else if (passage->kind == Passage::Kind::quoted) {
      refuse_quoted_variable(placeholder, names);
    }
  }
}

void SqlText::refuse_quoted_variable(Span placeholder, const Names& names) const {
  const std::string name = name_in(node_.text, placeholder);
  if (!names.has_variable(name) && !is_row_count(name, names)) return;

  source_.fail(locate(placeholder.begin),
               "a variable inside quotes stays text; ${" + name +
                   "} is a quoted literal already, so leave the quotes out, or join with ||");
}

Template::Placeholder SqlText::resolve(Span placeholder, const Names& names) const {
  const std::string name = name_in(node_.text, placeholder);
  if (is_row_count(name, names)) return {placeholder, name, HoleKind::rows};
  if (names.has_variable(name)) return {placeholder, name};

  std::vector<std::string> known = names.variables;
  for (std::size_t session = 0; session < names.sessions.size(); ++session) {
    for (const auto& [suffix, kind] : session_facts) {
      known.push_back(names.sessions[session] + suffix);
      if (lower(known.back()) == name) return {placeholder, name, kind, session};
    }
  }
  if (names.has_row_count) known.emplace_back("rows");

  std::string hint = did_you_mean(name, known);
  if (name == "rows") hint = "; it is a step's row count only in that step's 'abort_if'";
  if (hint.empty()) hint = "; no step has it as its 'into'";
  const std::string as_written(placeholder_text(node_.text, placeholder));
  source_.fail(locate(placeholder.begin), "unknown variable '" + as_written + "'" + hint);
}

Template SqlText::slice(Span span) const {
  Template part{node_.text.substr(span.begin, span.end - span.begin), {}};
  for (Template::Placeholder placeholder : holes_) {
    const bool begins_inside = placeholder.span.begin >= span.begin && placeholder.span.begin < span.end;
    if (!begins_inside) continue;

    // A statement that ends in a variable seems to end with the shorter parameter that stands for it.
    if (placeholder.span.end > span.end) part.text = node_.text.substr(span.begin, placeholder.span.end - span.begin);
    placeholder.span = {placeholder.span.begin - span.begin, placeholder.span.end - span.begin};
    part.placeholders.push_back(std::move(placeholder));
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
