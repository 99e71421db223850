#include "drivers/postgres/sql/ties.hpp"

#include <fmt/format.h>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool ends_order_by(const Token& token) {
  return token.is("limit") || token.is("offset") || token.is("fetch") || token.is("for");
}

/// Where the ORDER BY that is outside all parentheses ends; without one, where `sql` does.
std::size_t order_by_end(const std::string& sql) {
  std::size_t end = sql.size();
  int depth = 0;
  bool in_order_by = false;
  for (const Token& token : code_tokens(sql)) {
    if (token.is("(")) ++depth;
    if (token.is(")")) --depth;
    if (depth > 0) continue;

    if (ends_order_by(token)) in_order_by = false;
    if (token.is("order")) in_order_by = true;
    if (in_order_by) end = token.span.end;
  }
  return end;
}

}  // namespace

std::string break_ties(const std::string& sql, std::size_t columns, bool down) {
  std::string keys;
  for (std::size_t column = 1; column <= columns; ++column) {
    keys += fmt::format(", {}{}", column, down ? " desc" : "");
  }

  const std::size_t end = order_by_end(sql);
  return sql.substr(0, end) + keys + sql.substr(end);
}

}  // namespace isoprobe::postgres
