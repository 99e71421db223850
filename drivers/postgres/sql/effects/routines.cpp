#include "drivers/postgres/sql/effects/routines.hpp"

#include <algorithm>
#include <map>

#include "drivers/postgres/sql/effects/traits.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool may_write_rows(const std::set<std::string>& words) {
  const auto writes = {"insert", "update", "delete", "merge", "truncate", "copy"};
  return std::any_of(writes.begin(), writes.end(), [&](const char* word) { return words.contains(word); });
}

/// The position of the last part of the dotted name at `at`.
std::size_t last_part(const Tokens& tokens, std::size_t at) {
  while (at + 2 < tokens.size() && tokens[at + 1].is(".")) at += 2;
  return at;
}

bool is_insert_target(const Tokens& tokens, std::size_t at) {
  return at > 1 && tokens[at - 2].is("insert") && tokens[at - 1].is("into");
}

bool begins_locking_clause(const Tokens& tokens, std::size_t at) {
  if (!tokens[at].is("for") || at + 1 == tokens.size()) return false;
  const Token& next = tokens[at + 1];
  return next.is("update") || next.is("share") || next.is("no") || next.is("key");
}

/// The items of one FROM clause.
struct FromList {
  bool is_open = false;
  std::vector<std::string> tables;
  std::map<std::string, std::string> by_alias;

  void add(const Tokens& tokens, std::size_t at) {
    const std::size_t name = last_part(tokens, at);
    tables.push_back(tokens[name].text);
    by_alias[tokens[name].text] = tokens[name].text;

    const std::size_t alias = name + (name + 1 < tokens.size() && tokens[name + 1].is("as") ? 2 : 1);
    if (alias < tokens.size()) by_alias.emplace(tokens[alias].text, tokens[name].text);
  }

  /// `at` is the FOR of a locking clause.
  [[nodiscard]] LockedJoin locked_by(const Tokens& tokens, std::size_t at) const {
    LockedJoin join{tables, !tokens[at + 1].is("share") && !tokens[at + 1].is("key")};
    while (at < tokens.size() && !tokens[at].is("update") && !tokens[at].is("share")) ++at;
    if (at + 1 >= tokens.size() || !tokens[at + 1].is("of")) return join;

    join.tables.clear();
    for (at += 2; at < tokens.size() && by_alias.contains(tokens[at].text); at += 2) {
      join.tables.push_back(by_alias.at(tokens[at].text));
      if (at + 1 == tokens.size() || !tokens[at + 1].is(",")) break;
    }
    return join;
  }
};

}  // namespace

bool may_run_ddl(const std::string& language, const std::string& body) {
  static const std::set<std::string> ddl{"create",
                                         "alter",
                                         "drop",
                                         "truncate",
                                         "execute",
                                         "analyze",
                                         "analyse",
                                         "refresh",
                                         "grant",
                                         "revoke",
                                         "cluster",
                                         "reindex",
                                         "reassign",
                                         "import",
                                         "pg_restore_relation_stats",
                                         "pg_restore_attribute_stats",
                                         "pg_clear_relation_stats",
                                         "pg_clear_attribute_stats"};
  const auto words = words_of(body);
  const Tokens tokens = deep_tokens(body);
  if (has_pair(tokens, "comment", "on") || has_pair(tokens, "security", "label")) return true;

  // Outside PL/pgSQL, SELECT … INTO makes a table.
  const auto selects_into = [](const Tokens& statement) {
    return starts_with(statement, {"select"}) && has_word(statement, "into");
  };
  const std::vector<Tokens> statements = split_statements(tokens);
  if (language == "sql" && std::any_of(statements.begin(), statements.end(), selects_into)) return true;

  const bool readable = language == "sql" || language == "plpgsql" || language == "c";
  return !readable || std::any_of(words.begin(), words.end(), [](const auto& word) { return ddl.contains(word); });
}

bool is_harmless_extension(const std::string& name) {
  static const std::set<std::string> harmless{
      "autoinc",       "bloom",           "btree_gin",       "btree_gist",      "citext",    "cube",
      "earthdistance", "fuzzystrmatch",   "hstore",          "insert_username", "intarray",  "isn",
      "ltree",         "moddatetime",     "pg_trgm",         "pg_uuidv7",       "pgcrypto",  "seg",
      "tcn",           "tsm_system_rows", "tsm_system_time", "unaccent",        "uuid-ossp", "vector"};
  return harmless.contains(name);
}

std::set<std::string> write_targets(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  std::set<std::string> names;
  for (std::size_t i = 1; i < tokens.size(); ++i) {
    const Token& before = tokens[i - 1];
    const bool deletes = before.is("from") && i > 1 && tokens[i - 2].is("delete");
    if (!deletes && !before.is("into") && !before.is("update") && !before.is("copy")) continue;

    std::size_t name = i;
    while (name + 1 < tokens.size() && (tokens[name].is("only") || tokens[name].is("("))) ++name;
    name = last_part(tokens, name);
    if (tokens[name].is_name()) names.insert(tokens[name].text);
  }
  return names;
}

std::set<std::string> names_beyond_inserts(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  const bool inserts_are_plain = !has_pair(tokens, "on", "conflict");
  std::set<std::string> names;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    if (inserts_are_plain && is_insert_target(tokens, at)) {
      at = last_part(tokens, at);
    } else if (tokens[at].is_name()) {
      names.insert(tokens[at].text);
    }
  }
  return names;
}

RowHandling row_handling(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  RowHandling handling;
  std::set<std::string> inserted;
  for (std::size_t at = 1; at < tokens.size(); ++at) {
    if (is_insert_target(tokens, at)) inserted.insert(tokens[last_part(tokens, at)].text);
    if (tokens[at].is(";")) inserted.clear();

    const Token& before = tokens[at - 1];
    if (before.is("do") && tokens[at].is("nothing")) handling.left_alone.insert(inserted.begin(), inserted.end());
    if (before.is("do") && tokens[at].is("update")) handling.changed.insert(inserted.begin(), inserted.end());

    const bool follows_verb =
        before.is("update") || (at > 1 && (tokens[at - 2].is("delete") || tokens[at - 2].is("merge")));
    if (!follows_verb) continue;
    std::size_t name = at;
    while (name + 1 < tokens.size() && (tokens[name].is("only") || tokens[name].is("("))) ++name;
    handling.changed.insert(tokens[last_part(tokens, name)].text);
  }
  return handling;
}

std::set<std::string> upsert_targets(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  std::set<std::string> names;
  std::string target;
  for (std::size_t at = 0; at + 1 < tokens.size(); ++at) {
    if (is_insert_target(tokens, at)) target = tokens[last_part(tokens, at)].text;
    if (tokens[at].is("conflict") && (tokens[at + 1].is("(") || tokens[at + 1].is("on"))) names.insert(target);
  }
  return names;
}

std::vector<LockedJoin> locked_joins(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  std::vector<LockedJoin> joins;
  std::vector<FromList> lists(1);  // One for each open bracket.

  for (std::size_t at = 1; at < tokens.size(); ++at) {
    const Token& token = tokens[at];
    if (token.is("(")) lists.emplace_back();
    if (token.is(")") && lists.size() > 1) lists.pop_back();

    FromList& list = lists.back();
    if (token.is("select") || token.is("perform") || token.is(";")) list = {};
    if (token.is("from") || token.is("where") || token.is("order") || token.is("for")) list.is_open = token.is("from");

    const Token& before = tokens[at - 1];
    const bool begins_item = before.is("from") || before.is("join") || before.is(",") || before.is("only");
    if (list.is_open && begins_item && token.is_name() && !token.is("only")) list.add(tokens, at);
    if (begins_locking_clause(tokens, at) && list.tables.size() > 1) joins.push_back(list.locked_by(tokens, at));
  }
  return joins;
}

std::set<std::string> reaching_words(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  std::set<std::string> words;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const bool only_locks = i > 0 && tokens[i].is("update") && (tokens[i - 1].is("for") || tokens[i - 1].is("key"));
    if (tokens[i].is_name() && !only_locks) words.insert(tokens[i].text);
  }
  return words;
}

Reachable reach_from(Reachable start, const std::vector<Reachable>& all) {
  std::vector<bool> taken(all.size());
  for (bool grew = true; grew;) {
    grew = false;
    if (may_write_rows(start.words)) start.words.merge(start.writing_words);

    for (std::size_t i = 0; i < all.size(); ++i) {
      const Reachable& next = all[i];
      const bool is_named = next.name.empty() || start.words.contains(next.name);
      if (taken[i] || !is_named) continue;

      taken[i] = true;
      grew = true;
      start.words.insert(next.words.begin(), next.words.end());
      start.writing_words.insert(next.writing_words.begin(), next.writing_words.end());
      start.unreached.insert(next.unreached.begin(), next.unreached.end());
      start.commits = start.commits || next.commits;
      start.runs_dynamic_sql = start.runs_dynamic_sql || next.runs_dynamic_sql;
    }
  }

  // Nothing that dynamic SQL runs may commit.
  if (start.runs_dynamic_sql) {
    for (const Reachable& any : all) start.unreached.insert(any.unreached.begin(), any.unreached.end());
  }
  return start;
}

}  // namespace isoprobe::postgres
