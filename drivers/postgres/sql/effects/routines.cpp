#include "drivers/postgres/sql/effects/routines.hpp"

#include <algorithm>

#include "drivers/postgres/sql/effects/traits.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool may_write_rows(const std::set<std::string>& words) {
  const auto writes = {"insert", "update", "delete", "merge", "truncate", "copy"};
  return std::any_of(writes.begin(), writes.end(), [&](const char* word) { return words.contains(word); });
}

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
    while (name + 2 < tokens.size() && tokens[name + 1].is(".")) name += 2;
    if (tokens[name].is_name()) names.insert(tokens[name].text);
  }
  return names;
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
