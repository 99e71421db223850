#include "runner/scenario/placeholders.hpp"

#include <cctype>
#include <cstddef>
#include <optional>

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
  return sql.fill([&](const Template::Hole&) { return dialect.boolean(std::nullopt); });
}

}  // namespace isoprobe
