// The half of yaml.hpp that writes YAML.

#include <algorithm>
#include <set>
#include <string>
#include <string_view>

#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

/// Whether YAML reads `text` back as the same text when it has no quotes.
bool is_safe_plain(std::string_view text) {
  static const std::set<std::string> reserved_words{"null", "~", "yes", "no", "on", "off"};
  constexpr std::string_view indicators = "-?:,[]{}#&*!|>'\"%@`";

  if (text.empty() || text != trim(text) || printable(text) != text) return false;
  if (reserved_words.contains(lower(text))) return false;

  const bool starts_with_indicator = indicators.find(text.front()) != std::string_view::npos;
  const bool looks_like_key = text.find(": ") != std::string_view::npos || text.back() == ':';
  const bool has_comment = text.find(" #") != std::string_view::npos;
  return !starts_with_indicator && !looks_like_key && !has_comment;
}

/// Whether `text` has a character that a block cannot hold, since it has no escapes. Tabs and line ends are fine.
bool needs_escapes(std::string_view text) {
  std::string spaced(text);
  std::replace(spaced.begin(), spaced.end(), '\t', ' ');
  return printable(text, /*keep_newlines=*/true) != spaced;
}

}  // namespace

std::string yaml_scalar(std::string_view text) {
  if (is_safe_plain(text)) return std::string(text);

  // The escapes of `printable` are YAML's too.
  std::string quoted = "\"";
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = at;
    const auto character = next_character(text, at);
    if (text[start] == '"' || text[start] == '\\') quoted += '\\';
    quoted += character == U'\t' ? "\\t" : printable(text.substr(start, at - start));
  }
  return quoted + "\"";
}

std::string yaml_block(std::string_view text, std::size_t indent) {
  const std::string_view body = trim(text);
  const bool is_one_line = body.find('\n') == std::string_view::npos;
  if (is_one_line || needs_escapes(body)) return yaml_scalar(body);

  std::string block = "|";
  for (std::size_t at = 0; at <= body.size();) {
    const std::size_t end = std::min(body.find('\n', at), body.size());
    const std::string_view line = body.substr(at, end - at);
    block += '\n';
    if (!line.empty()) block.append(indent, ' ').append(line);
    at = end + 1;
  }
  return block;
}

}  // namespace isoprobe
