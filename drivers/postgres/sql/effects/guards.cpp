#include "drivers/postgres/sql/effects/guards.hpp"

#include <algorithm>
#include <cstddef>

namespace isoprobe::postgres {
namespace {

bool grants_or_revokes(const Tokens& statement) {
  return statement.front().is("grant") || statement.front().is("revoke");
}

/// The first CREATE, ALTER, DROP, GRANT … ON or COMMENT ON that concerns one of these kinds of object.
std::optional<std::string> find_change(const Tokens& statement, const std::set<std::string>& kinds) {
  for (std::size_t i = 0; i + 1 < statement.size(); ++i) {
    const Token& before = statement[i];
    const Token& kind = statement[i + 1];
    if (kind.kind != Token::Kind::word || !kinds.contains(kind.text)) continue;

    // "alter table t drop role" concerns a column.
    const bool alters_columns = starts_with(statement, {"alter", "table"}) || starts_with(statement, {"alter", "type"});
    const bool defines = before.is("create") || before.is("alter") || before.is("drop");
    if (defines && !alters_columns) return before.text + " " + kind.text;

    const bool takes_on_clause = grants_or_revokes(statement) || statement.front().is("comment");
    if (takes_on_clause && before.is("on")) return statement.front().text + " on " + kind.text;
  }
  return std::nullopt;
}

/// The first words that change the search path or name a schema: any after SET or IN, or one of `schemas` before a dot.
std::optional<std::string> find_other_schema(const Tokens& statement, const std::set<std::string>& schemas) {
  for (std::size_t i = 0; i < statement.size(); ++i) {
    const Token& token = statement[i];
    if (!token.is_name()) continue;
    if (token.text == "search_path") return "search_path";

    const bool follows_set_or_in = i > 0 && (statement[i - 1].is("set") || statement[i - 1].is("in"));
    if (follows_set_or_in && token.is("schema")) return statement[i - 1].text + " schema";

    const bool qualifies_name = i + 2 < statement.size() && statement[i + 1].is(".");
    if (qualifies_name && schemas.contains(token.text)) return token.text + "." + statement[i + 2].text;
  }
  return std::nullopt;
}

/// Whether any string in these tokens may be run as SQL. EXECUTE can get its text from anywhere in a body.
bool may_run_strings(const Tokens& tokens) {
  const auto runs_text = [](const Token& token) { return token.is("execute") || token.text.starts_with("dblink"); };
  return std::any_of(tokens.begin(), tokens.end(), runs_text);
}

/// The statements of `sql` and of the bodies in it. Other strings are data, and are left closed.
std::vector<Tokens> commands_in(std::string_view sql) {
  const Tokens tokens = code_tokens(sql);
  if (may_run_strings(tokens)) return split_statements(deep_tokens(sql));

  std::vector<Tokens> commands = split_statements(tokens);
  const bool has_block = has_word(tokens, "do");
  for (std::size_t i = 1; i < tokens.size(); ++i) {
    const bool follows_language = i > 1 && tokens[i - 2].is("language");
    const bool is_body = tokens[i - 1].is("as") || tokens[i - 1].is("do") || (has_block && follows_language);
    if (tokens[i].kind != Token::Kind::string || !is_body) continue;

    for (Tokens& inner : commands_in(tokens[i].text)) commands.push_back(std::move(inner));
  }
  return commands;
}

}  // namespace

bool creates_role(std::string_view sql) {
  const auto creates = [](const Tokens& statement) {
    return find_change(statement, {"role", "user", "group"}).value_or("").starts_with("create");
  };
  const std::vector<Tokens> commands = commands_in(sql);
  return std::any_of(commands.begin(), commands.end(), creates);
}

std::optional<std::string> defined_routine(const std::string& sql) {
  const Tokens tokens = code_tokens(sql);
  const std::size_t kind = starts_with(tokens, {"create", "or", "replace"}) ? 3 : 1;
  const bool is_routine = kind < tokens.size() && (tokens[kind].is("function") || tokens[kind].is("procedure"));
  if (!starts_with(tokens, {"create"}) || !is_routine) return std::nullopt;

  const auto arguments = std::find_if(tokens.begin(), tokens.end(), [](const Token& token) { return token.is("("); });
  return arguments == tokens.end() ? std::nullopt : std::optional(std::prev(arguments)->text);
}

std::optional<std::string> reaches_outside_database(const std::string& sql) {
  static const std::set<std::string> server_wide{"role",   "user",         "group", "database", "tablespace",
                                                 "system", "subscription", "owned", "parameter"};

  for (const Tokens& statement : commands_in(sql)) {
    if (auto change = find_change(statement, server_wide)) return change;
    if (starts_with(statement, {"reassign", "owned"})) return "reassign owned";

    const bool concerns_membership = grants_or_revokes(statement) && !has_word(statement, "on");
    if (concerns_membership) return statement.front().text + " of a role";
  }
  return std::nullopt;
}

std::optional<std::string> reaches_outside_schema(const std::string& sql, const std::set<std::string>& schemas) {
  static const std::set<std::string> database_wide{"schema", "extension", "publication", "event",
                                                   "cast",   "server",    "language"};

  for (const Tokens& statement : commands_in(sql)) {
    if (auto change = find_change(statement, database_wide)) return change;
    if (starts_with(statement, {"alter", "default"})) return "alter default privileges";

    // These reset the search path, which is what keeps a session in its scratch schema.
    if (starts_with(statement, {"reset", "all"})) return "reset all";
    if (starts_with(statement, {"discard", "all"})) return "discard all";
  }

  // Any string may name a thing, as that of nextval does.
  for (const Tokens& statement : split_statements(deep_tokens(sql))) {
    if (auto words = find_other_schema(statement, schemas)) return words;
  }
  return std::nullopt;
}

}  // namespace isoprobe::postgres
