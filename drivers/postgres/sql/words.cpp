#include "drivers/postgres/sql/words.hpp"

#include <algorithm>

#include "drivers/postgres/sql/guards.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// Whether the token at `i` is the unit in '5 s', or all of '5s'. By itself, s is more likely an alias.
bool is_short_unit(const Tokens& statement, std::size_t i) {
  const Token& token = statement[i];
  if (token.starts_with_digit())
    return token.text.ends_with('s') || token.text.ends_with("min") || token.text.ends_with("sec");

  const bool follows_amount =
      i > 0 && (statement[i - 1].starts_with_digit() || statement[i - 1].is("||") || statement[i - 1].is("s"));
  return follows_amount && (token.is("s") || token.is("ms") || token.is("min"));
}

/// SET ROLE, SET SESSION AUTHORIZATION or set_config('role', …), but not UPDATE … SET role.
bool switches_role(const Tokens& statement) {
  bool updates = false;
  for (std::size_t i = 1; i < statement.size(); ++i) {
    const Token& before = statement[i - 1];
    updates = updates || before.is("update");

    const bool is_set = (before.is("set") && !updates) || before.is("local") || before.is("session");
    const bool is_configured = i > 1 && statement[i - 2].is("set_config");
    const std::string& name = statement[i].text;
    if ((is_set || is_configured) && (name == "role" || name.ends_with("authorization"))) return true;
  }
  return false;
}

}  // namespace

std::set<std::string> words_of(std::string_view sql) {
  std::set<std::string> words;
  for (const Tokens& statement : split_statements(deep_tokens(sql))) {
    if (switches_role(statement)) words.insert("set role");

    // DEFERRABLE matters in a transaction's options, not in a constraint's.
    const bool defines = statement.front().is("create") || statement.front().is("alter");
    for (std::size_t i = 0; i < statement.size(); ++i) {
      const Token& token = statement[i];
      if (defines && token.is("deferrable")) continue;
      if (token.is_name() || token.is("||")) words.insert(token.text);
      if (is_short_unit(statement, i)) words.insert("seconds");
    }
  }

  if (words.contains("create") && creates_role(sql)) words.insert("create role");
  return words;
}

}  // namespace isoprobe::postgres
