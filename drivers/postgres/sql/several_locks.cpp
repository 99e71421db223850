#include "drivers/postgres/sql/several_locks.hpp"

#include <algorithm>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool waits_for_advisory_lock(const Token& token) {
  return token.text.starts_with("pg_advisory_lock") || token.text.starts_with("pg_advisory_xact_lock");
}

/// Whether a FROM outside all brackets follows, so that the call before it runs once for each row.
bool is_called_for_each_row(Tokens::const_iterator call, Tokens::const_iterator end) {
  int depth = 0;
  for (; call != end; ++call) {
    if (call->is("(")) ++depth;
    if (call->is(")")) --depth;
    if (depth <= 0 && call->is("from")) return true;
  }
  return false;
}

bool takes_several_advisory_locks(const Tokens& statement) {
  const auto first = std::find_if(statement.begin(), statement.end(), waits_for_advisory_lock);
  if (first == statement.end()) return false;

  const bool is_in_filter = std::any_of(statement.begin(), first, [](const Token& token) { return token.is("from"); });
  return is_in_filter || std::any_of(first + 1, statement.end(), waits_for_advisory_lock) ||
         is_called_for_each_row(first, statement.end());
}

bool locks_several_tables(const Tokens& statement) {
  for (std::size_t i = 0; i < statement.size(); ++i) {
    const bool starts_command = i == 0 || statement[i - 1].is("begin") || statement[i - 1].is("then") ||
                                statement[i - 1].is("else") || statement[i - 1].is("loop");
    if (!starts_command) continue;

    const Token& verb = statement[i];
    const bool takes_list = verb.is("lock") || verb.is("truncate") || verb.is("drop");
    if (takes_list) return has_word(statement, ",") || has_word(statement, "cascade");
    if (verb.is("alter")) return has_word(statement, "references");
  }
  return false;
}

}  // namespace

bool may_take_several_locks(std::string_view sql) {
  const auto takes_several = [](const Tokens& statement) {
    return locks_several_tables(statement) || takes_several_advisory_locks(statement);
  };
  const std::vector<Tokens> statements = split_statements(deep_tokens(sql));
  return std::any_of(statements.begin(), statements.end(), takes_several);
}

}  // namespace isoprobe::postgres
