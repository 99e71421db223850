#include "drivers/postgres/sql/call_graph.hpp"

#include <algorithm>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool may_write_rows(const std::set<std::string>& words) {
  const auto writes = {"insert", "update", "delete", "merge", "truncate", "copy"};
  return std::any_of(writes.begin(), writes.end(), [&](const char* word) { return words.contains(word); });
}

}  // namespace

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
