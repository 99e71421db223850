#include "drivers/postgres/sql/words.hpp"

#include "drivers/postgres/sql/guards.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {

std::set<std::string> words_of(std::string_view sql) {
  std::set<std::string> words;
  for (const Tokens& statement : split_statements(deep_tokens(sql))) {
    if (creates_role(statement)) words.insert("create role");

    // DEFERRABLE matters in a transaction's options, not in a constraint's.
    const bool defines = statement.front().is("create") || statement.front().is("alter");
    for (const Token& token : statement) {
      if (defines && token.is("deferrable")) continue;
      if (token.is_name() || token.is("||")) words.insert(token.text);
    }
  }
  return words;
}

}  // namespace isoprobe::postgres
