#include "drivers/postgres/sql/chance.hpp"

#include <algorithm>
#include <cstddef>
#include <set>
#include <string>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool calls_one_of(const Tokens& tokens, std::size_t at, const std::set<std::string>& functions) {
  return tokens[at].is_name() && functions.contains(tokens[at].text) && at + 1 < tokens.size() &&
         tokens[at + 1].is("(");
}

/// The names that may stand for a random id of the statement: from each call to the end of its item, alias included.
std::set<std::string> names_of_random_ids(const Tokens& statement) {
  static const std::set<std::string> makers{"gen_random_uuid", "gen_random_bytes", "uuid_generate_v4", "uuidv4"};

  std::set<std::string> names;
  bool in_item = false;
  for (std::size_t at = 0; at < statement.size(); ++at) {
    const Token& token = statement[at];
    if (calls_one_of(statement, at, makers)) in_item = true;
    if (token.is(",") || token.is("from") || token.is("where") || token.is("order")) in_item = false;
    if (in_item && token.is_name()) names.insert(token.text);
  }
  return names;
}

/// Whether the ORDER BY whose first key is at `first` has one of `names`, or a position that may mean one.
bool sorts_by_any(const Tokens& statement, std::size_t first, const std::set<std::string>& names) {
  int depth = 0;
  for (std::size_t at = first; at < statement.size() && depth >= 0; ++at) {
    const Token& token = statement[at];
    if (token.is("(")) ++depth;
    if (token.is(")")) --depth;

    const bool ends_clause =
        token.is("limit") || token.is("offset") || token.is("fetch") || token.is("for") || token.is("returning");
    if (depth == 0 && ends_clause) break;

    const bool begins_key = depth == 0 && (at == first || statement[at - 1].is(","));
    if ((begins_key && token.starts_with_digit()) || (token.is_name() && names.contains(token.text))) return true;
  }
  return false;
}

bool statement_chooses(const Tokens& statement) {
  static const std::set<std::string> drawers{"random", "random_normal", "normal_rand", "array_shuffle", "array_sample"};

  const std::set<std::string> random_ids = names_of_random_ids(statement);
  for (std::size_t at = 0; at < statement.size(); ++at) {
    if (calls_one_of(statement, at, drawers) || statement[at].is("tablesample")) return true;

    const bool begins_sort = at > 0 && statement[at - 1].is("order") && statement[at].is("by");
    if (begins_sort && !random_ids.empty() && sorts_by_any(statement, at + 1, random_ids)) return true;
  }
  return false;
}

}  // namespace

bool leaves_choice_to_chance(std::string_view sql) {
  const std::vector<Tokens> statements = split_statements(deep_tokens(sql));
  return std::any_of(statements.begin(), statements.end(), statement_chooses);
}

}  // namespace isoprobe::postgres
