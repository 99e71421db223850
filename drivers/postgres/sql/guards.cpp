#include "drivers/postgres/sql/guards.hpp"

#include <algorithm>

namespace isoprobe::postgres {
namespace {

/// The first CREATE, ALTER, DROP, GRANT … ON or COMMENT ON that concerns one of these kinds of object.
std::optional<std::string> find_change(const Tokens& tokens, const std::set<std::string>& kinds) {
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    const Token& verb = tokens[i];
    const Token& kind = tokens[i + 1];
    if (kind.kind != Token::Kind::word || !kinds.contains(kind.text)) continue;
    // "alter table t drop role" concerns a column.
    const bool in_table = starts_with(tokens, {"alter", "table"}) || starts_with(tokens, {"alter", "type"});
    if (!in_table && (verb.is("create") || verb.is("alter") || verb.is("drop"))) return verb.text + " " + kind.text;
    const Token& first = tokens.front();
    if (verb.is("on") && (first.is("grant") || first.is("revoke") || first.is("comment"))) {
      return first.text + " on " + kind.text;
    }
  }
  return std::nullopt;
}

bool contains(const Tokens& tokens, std::string_view word) {
  return std::any_of(tokens.begin(), tokens.end(), [&](const Token& token) { return token.is(word); });
}

}  // namespace

bool creates_role(const Tokens& statement) {
  return find_change(statement, {"role", "user", "group"}).value_or("").starts_with("create");
}

std::optional<std::string> reaches_outside_database(const std::string& sql) {
  for (const Tokens& statement : split_statements(deep_tokens(sql))) {
    auto change = find_change(
        statement, {"role", "user", "group", "database", "tablespace", "system", "subscription", "owned", "parameter"});
    if (change) return change;
    if (starts_with(statement, {"reassign", "owned"})) return "reassign owned";
    const bool grants = statement.front().is("grant") || statement.front().is("revoke");
    if (grants && !contains(statement, "on")) return statement.front().text + " of a role";
  }
  return std::nullopt;
}

std::optional<std::string> reaches_outside_schema(const std::string& sql, const std::set<std::string>& schemas) {
  for (const Tokens& statement : split_statements(deep_tokens(sql))) {
    auto change = find_change(statement, {"schema", "extension", "publication", "event", "cast", "server", "language"});
    if (change) return change;
    if (starts_with(statement, {"alter", "default"})) return "alter default privileges";
    if (starts_with(statement, {"reset", "all"})) return "reset all";
    if (starts_with(statement, {"discard", "all"})) return "discard all";
    for (std::size_t i = 0; i < statement.size(); ++i) {
      const Token& token = statement[i];
      if (!token.is_name()) continue;
      if (token.text == "search_path") return "search_path";
      if (i > 0 && token.is("schema") && (statement[i - 1].is("set") || statement[i - 1].is("in"))) {
        return statement[i - 1].text + " schema";
      }
      if (schemas.contains(token.text) && i + 2 < statement.size() && statement[i + 1].is(".")) {
        return token.text + "." + statement[i + 2].text;
      }
    }
  }
  return std::nullopt;
}

}  // namespace isoprobe::postgres
