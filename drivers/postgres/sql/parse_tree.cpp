#include "drivers/postgres/sql/parse_tree.hpp"

#include <pg_query.h>

#include <string_view>

#include "drivers/postgres/sql/newer_syntax.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// From PostgreSQL 16, a subquery in FROM needs none.
constexpr std::string_view stand_in_alias = " as isoprobe_subquery ";
constexpr int most_missing_aliases = 100;

ParseTree parse_as_written(const std::string& sql) {
  const PgQueryParseResult result = pg_query_parse(sql.c_str());

  ParseTree tree;
  if (result.error != nullptr) {
    tree.error = result.error->message;
    tree.error_offset = byte_offset(sql, result.error->cursorpos);
  } else {
    tree.root = Json::parse(result.parse_tree, /*cb=*/nullptr, /*allow_exceptions=*/false);
  }

  pg_query_free_parse_result(result);
  return tree;
}

/// Makes the tree's offsets those of its text without the alias at `alias`.
void take_alias_out_of_offsets(Json& root, std::size_t alias) {
  std::vector<Json*> stack{&root};
  while (!stack.empty()) {
    Json& node = *stack.back();
    stack.pop_back();
    for (auto member = node.begin(); member != node.end(); ++member) {
      if (member->is_structured()) stack.push_back(&*member);

      const bool is_offset = node.is_object() && member.key() == "location" && member->is_number_unsigned();
      if (is_offset && *member > alias) *member = member->get<std::size_t>() - stand_in_alias.size();
    }
  }
}

ParseTree parse_with_aliases(const std::string& sql, int aliases_left) {
  ParseTree tree = parse_as_written(sql);
  if (!tree.error.ends_with("in FROM must have an alias") || aliases_left == 0) return tree;

  const std::optional<std::size_t> end = end_of_brackets(sql, tree.error_offset);
  if (!end) return tree;

  tree = parse_with_aliases(std::string(sql).insert(*end, stand_in_alias), aliases_left - 1);
  take_alias_out_of_offsets(tree.root, *end);
  return tree;
}

}  // namespace

ParseTree parse_tree_of(const std::string& sql) {
  ParseTree tree = parse_as_written(sql);
  if (tree.error.empty()) return tree;

  ParseTree older = parse_with_aliases(in_older_syntax(sql), most_missing_aliases);
  return older.error.empty() ? std::move(older) : std::move(tree);
}

}  // namespace isoprobe::postgres
