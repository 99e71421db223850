#include "drivers/postgres/sql/edit/two_phase.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <functional>
#include <string_view>

#include "drivers/postgres/sql/parse/analysis.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// The server's limit, in bytes.
constexpr std::size_t longest_prepared_name = 199;

struct PreparedName {
  Span literal;
  std::string text;
};

/// Spares most SQL the scanner.
bool mentions_prepare(const std::string& sql) {
  const std::string_view word = "prepare";
  const auto same_letter = [](char a, char b) { return std::tolower(static_cast<unsigned char>(a)) == b; };
  return std::search(sql.begin(), sql.end(), word.begin(), word.end(), same_letter) != sql.end();
}

std::vector<PreparedName> find_prepared_names(const std::string& sql) {
  constexpr std::size_t keywords = 2;
  if (!mentions_prepare(sql)) return {};

  std::vector<PreparedName> names;
  for (const Tokens& statement : split_statements(code_tokens(sql))) {
    const bool may_be_phase =
        statement.size() > keywords && (statement[1].is("transaction") || statement[1].is("prepared"));
    if (!may_be_phase) continue;

    // The parser knows every way to write a string.
    const std::size_t begin = statement.front().span.begin;
    const std::size_t end = statement.back().span.end;
    const StatementInfo info = analyse(sql.substr(begin, end - begin));
    if (info.kind == StatementKind::prepare || ends_prepared(info.kind)) {
      names.push_back({{statement[keywords].span.begin, end}, info.prepared_name});
    }
  }
  return names;
}

/// A name that only the prefix makes too long gives way to its hash. One that is too long anyway stays so.
std::string own_name(const std::string& name, const std::string& scratch) {
  std::string prefixed = scratch + ":" + name;
  if (prefixed.size() <= longest_prepared_name || name.size() > longest_prepared_name) return prefixed;
  return fmt::format("{}#{:x}", scratch, std::hash<std::string>()(name));
}

}  // namespace

std::vector<std::string> prepared_names(const std::string& sql) {
  std::vector<std::string> names;
  for (const PreparedName& name : find_prepared_names(sql)) names.push_back(name.text);
  return names;
}

std::string with_own_prepared_names(std::string sql, const std::string& scratch) {
  // From the end, so that the earlier spans stay true.
  std::vector<PreparedName> names = find_prepared_names(sql);
  std::reverse(names.begin(), names.end());

  for (const auto& [literal, text] : names) {
    // The space keeps a literal that begins with a letter apart from the keyword.
    sql.replace(literal.begin, literal.end - literal.begin, " " + quote(own_name(text, scratch)));
  }
  return sql;
}

std::string select_prepared(const std::string& scratch) {
  return fmt::format(
      "select database, gid, nullif(owner, current_user) from pg_catalog.pg_prepared_xacts "
      "where pg_catalog.left(gid, {}) = {}",
      scratch.size(), quote(scratch));
}

std::vector<std::string> rollback_statements(const Row& prepared) {
  enum : std::size_t { database_cell, name_cell, other_owner_cell };
  const std::string rollback = "rollback prepared " + quote(prepared.at(name_cell).value_or(""));

  // After SET ROLE, a transaction belongs to that role.
  const Value& owner = prepared.at(other_owner_cell);
  if (!owner) return {rollback};
  return {"set role " + quote_name(*owner), rollback, "reset role"};
}

}  // namespace isoprobe::postgres
