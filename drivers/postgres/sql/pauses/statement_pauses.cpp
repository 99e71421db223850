#include "drivers/postgres/sql/pauses/statement_pauses.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/postgres/sql/pauses/plpgsql_pauses.hpp"

namespace isoprobe::postgres {
namespace {

/// Whether a string's token has the text that the server will see. It does not undo escapes, or join lines.
bool is_read_exactly(const std::string& sql, const Token& string) {
  const std::string_view literal = std::string_view(sql).substr(string.span.begin, string.span.end - string.span.begin);
  if (literal.starts_with('$')) return true;

  std::string requoted = "'";
  for (const char c : string.text) requoted.append(c == '\'' ? 2 : 1, c);
  requoted += '\'';

  const bool has_escapes = !literal.starts_with('\'') && literal.find('\\') != std::string_view::npos;
  return !has_escapes && literal.ends_with(requoted);
}

PausedStatement pause_do_block(const std::string& sql, const Tokens& tokens, const PauseContext& context) {
  std::string language = "plpgsql";
  const Token* body = nullptr;
  for (std::size_t i = 1; i < tokens.size(); ++i) {
    if (tokens[i - 1].is("language")) {
      language = tokens[i].text;
    } else if (tokens[i].kind == Token::Kind::string) {
      body = &tokens[i];
    }
  }

  // What cannot be read may commit.
  if (body == nullptr) return {{sql, {}}, std::nullopt};
  if (language != "plpgsql") return {{sql, {"the DO block, which is in " + language}, true}, std::nullopt};
  if (!is_read_exactly(sql, *body)) return {{sql, {"the DO block, which is not in dollar quotes"}, true}, std::nullopt};

  PausedStatement paused{pause_plpgsql_body(body->text, "the DO block", context), std::nullopt};
  paused.block = paused.text;

  Edits edits;
  if (paused.text != body->text) edits.replace(*body, " " + quote(paused.text));
  paused.text = edits.applied_to(sql);
  return paused;
}

/// The last part of the dotted name at `i`, after any IF NOT EXISTS.
std::string created_name(const Tokens& tokens, std::size_t i) {
  while (i < tokens.size() && is_any(tokens[i], {"if", "not", "exists"})) ++i;
  while (i + 2 < tokens.size() && tokens[i + 1].is(".")) i += 2;
  return i < tokens.size() && tokens[i].is_name() ? tokens[i].text : "";
}

/// Some libraries wrap a statement in a temporary function, to catch its errors.
std::optional<PausedStatement> pause_temporary_routine(const std::string& sql, const Tokens& tokens,
                                                       const PauseContext& context) {
  const std::size_t kind = starts_with(tokens, {"create", "or", "replace"}) ? 3 : 1;
  const bool is_temporary = starts_with(tokens, {"create"}) && kind + 1 < tokens.size() &&
                            tokens[kind].is("function") && tokens[kind + 1].is("pg_temp");
  const auto is_body = [](const Token& before, const Token& token) {
    return before.is("as") && token.kind == Token::Kind::string;
  };
  const auto before_body = std::adjacent_find(tokens.begin(), tokens.end(), is_body);
  const bool may_write = !has_word(tokens, "stable") && !has_word(tokens, "immutable") && !has_word(tokens, "parallel");
  if (!is_temporary || before_body == tokens.end() || !may_write || !has_pair(tokens, "language", "plpgsql"))
    return std::nullopt;

  const Token& body = *std::next(before_body);
  if (!is_read_exactly(sql, body)) return std::nullopt;

  PausedStatement paused{pause_plpgsql_body(body.text, created_name(tokens, kind + 1), context), std::nullopt, true};
  Edits edits;
  edits.replace(body, " " + quote(paused.text));
  paused.text = edits.applied_to(sql);
  return paused;
}

}  // namespace

PausedStatement pause_statement(const std::string& sql, const PauseContext& context) {
  Tokens tokens = code_tokens(sql);
  while (!tokens.empty() && tokens.back().is(";")) tokens.pop_back();
  if (starts_with(tokens, {"do"})) return pause_do_block(sql, tokens, context);

  if (std::optional<PausedStatement> paused = pause_temporary_routine(sql, tokens, context)) return *paused;

  const std::string name = "the step";
  BodyPauses pauses(sql, name, context);
  pauses.wrap_statement(tokens);

  // Outside PL/pgSQL, SELECT INTO makes a table.
  PausedStatement paused{pauses.result(), std::nullopt};
  if (starts_with(tokens, {"select"})) {
    for (std::size_t i = 1; i + 1 < tokens.size(); ++i) {
      const bool makes_shared_table = tokens[i].is("into") && !is_any(tokens[i + 1], {"temp", "temporary", "local"});
      if (makes_shared_table) paused.unreached.insert("the table that SELECT INTO creates");
    }
  }
  return paused;
}

bool runs_in_stages(const Tokens& statement) {
  return !statement.empty() && is_any(statement.front(), {"create", "drop", "alter", "reindex", "repack"}) &&
         has_word(statement, "concurrently");
}

bool runs_only_alone(const Tokens& statement, int server_major) {
  if (statement.empty()) return false;
  if (runs_in_stages(statement) || is_any(statement[0], {"vacuum", "cluster", "reindex", "repack", "wait"}))
    return true;
  if (statement.size() < 2) return false;

  const bool defines = is_any(statement[0], {"create", "drop", "alter"});
  if (defines && is_any(statement[1], {"database", "tablespace", "subscription", "system"})) return true;
  if (starts_with(statement, {"discard", "all"})) return true;
  if (is_any(statement[0], {"commit", "rollback"}) && statement[1].is("prepared")) return true;

  // These fail on their own, and a BEGIN would hide that.
  const bool is_short_cursor = statement[0].is("declare") && !has_pair(statement, "with", "hold");
  if (statement[0].is("lock") || is_short_cursor) return true;

  constexpr int first_to_add_values_in_transactions = 12;
  const bool adds_enum_value = starts_with(statement, {"alter", "type"}) && has_pair(statement, "add", "value");
  return adds_enum_value && server_major < first_to_add_values_in_transactions;
}

std::set<std::string> unpaused_creations(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  std::set<std::string> phrases;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (!tokens[i].is("create")) continue;

    std::size_t kind = i + 1;
    while (kind < tokens.size() && is_any(tokens[kind], {"or", "replace", "unlogged", "foreign"})) ++kind;
    if (kind == tokens.size() || !is_any(tokens[kind], {"table", "function", "procedure", "extension"})) continue;

    const std::string name = created_name(tokens, kind + 1);
    const std::string thing =
        name.empty() ? "a " + tokens[kind].text : fmt::format("the {} {}", tokens[kind].text, name);
    phrases.insert(thing + ", which a step creates");
  }
  return phrases;
}

}  // namespace isoprobe::postgres
