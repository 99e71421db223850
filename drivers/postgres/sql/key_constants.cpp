#include "drivers/postgres/sql/key_constants.hpp"

#include <charconv>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>

namespace isoprobe::postgres {
namespace {

/// `constant` without a cast to one of `types`, which are spelt as `constant_sql` spells them.
std::string_view without_cast(std::string_view constant, std::initializer_list<std::string_view> types) {
  for (const std::string_view type : types) {
    const std::string cast = "::\"" + std::string(type) + "\"";
    if (constant.ends_with(cast)) return constant.substr(0, constant.size() - cast.size());
  }
  return constant;
}

bool is_enclosed(std::string_view text, char open, char close) {
  return text.size() >= 2 && text.front() == open && text.back() == close;
}

std::optional<std::int64_t> integer_in(std::string_view constant) {
  std::string_view text = without_cast(constant, {"int2", "int4", "int8"});
  if (is_enclosed(text, '\'', '\'') || is_enclosed(text, '(', ')')) text = text.substr(1, text.size() - 2);

  std::int64_t value = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return value;
}

/// Trailing blanks do not count in every comparison, so text that has them is not known.
std::optional<std::string_view> string_in(std::string_view constant) {
  const std::string_view text = without_cast(constant, {"text", "varchar"});
  if (!is_enclosed(text, '\'', '\'') || text.ends_with(" '")) return std::nullopt;
  return text;
}

/// Only in the spelling that the server prints.
std::optional<std::string_view> uuid_in(std::string_view constant) {
  constexpr std::size_t quoted_length = 38;
  const std::string_view text = without_cast(constant, {"uuid"});
  if (text.size() != quoted_length || text.find_first_not_of("'-0123456789abcdef") != std::string_view::npos) {
    return std::nullopt;
  }

  const bool has_usual_hyphens = text[9] == '-' && text[14] == '-' && text[19] == '-' && text[24] == '-';
  return has_usual_hyphens ? std::optional(text) : std::nullopt;
}

template <typename Known>
bool known_to_differ(const std::optional<Known>& a, const std::optional<Known>& b) {
  return a && b && *a != *b;
}

}  // namespace

bool surely_differ(const TableColumn& column, const std::string& a, const std::string& b) {
  if (column.key_type == "bigint") return known_to_differ(integer_in(a), integer_in(b));
  if (column.key_type == "uuid") return known_to_differ(uuid_in(a), uuid_in(b));

  const bool is_text = column.key_type == "text" || column.key_type.starts_with("character varying");
  return is_text && column.collation.empty() && known_to_differ(string_in(a), string_in(b));
}

}  // namespace isoprobe::postgres
