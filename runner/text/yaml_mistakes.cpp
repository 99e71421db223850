#include "runner/text/yaml_mistakes.hpp"

#include <yaml-cpp/exceptions.h>

#include <algorithm>
#include <string_view>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Whether a space that follows `before` on its line belongs to YAML's syntax, and not to a value.
bool precedes_syntax_space(std::string_view before) {
  before.remove_prefix(std::min(before.find_first_not_of(" -"), before.size()));

  const bool is_indentation = before.empty();
  const bool is_key = before.ends_with(':') && before.find_first_of(" '\"\t") == std::string_view::npos;
  return is_indentation || is_key;
}

}  // namespace

void refuse_no_break_spaces(const Source& source) {
  const std::string_view text = source.text();
  std::size_t at = text.find(no_break_space);
  while (at != std::string_view::npos) {
    const std::size_t line_start = text.rfind('\n', at) + 1;
    if (precedes_syntax_space(text.substr(line_start, at - line_start))) source.fail(at, no_break_space_message);

    // The rest of this line is a value.
    at = text.find(no_break_space, text.find('\n', at));
  }
}

void explain_yaml_error(const Source& source, std::size_t offset, const std::string& message) {
  const std::string_view text = source.text();
  offset = std::min(offset, text.size());
  const std::size_t line_start = offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
  const std::string_view line = text.substr(line_start, text.find('\n', offset) - line_start);

  const std::string_view indentation = line.substr(0, line.find_first_not_of(" \t-"));
  const std::size_t tab = indentation.find('\t');
  if (tab != std::string_view::npos) source.fail(line_start + tab, "a tab: YAML is indented with spaces only");

  if (message == YAML::ErrorMsg::MAP_VALUE) {
    source.fail(offset,
                "YAML reads this \": \" as the start of a value; if it is part of SQL, write the SQL as a | "
                "block, and if it follows a key, check the indentation");
  }
  if (message == YAML::ErrorMsg::END_OF_MAP || message == YAML::ErrorMsg::END_OF_SEQ) {
    source.fail(
        offset,
        "this does not line up with what is above it; check the indentation, and that quotes enclose a whole value");
  }
  if (line.starts_with("```")) source.fail(line_start, "a Markdown code fence; remove this line and its twin");
  if (message == YAML::ErrorMsg::CHAR_IN_BLOCK) source.fail(offset, "a value that begins with > or | needs quotes");

  source.fail(offset, "not valid YAML: " + message);
}

}  // namespace isoprobe
