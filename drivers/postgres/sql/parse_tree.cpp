#include "drivers/postgres/sql/parse_tree.hpp"

#include <pg_query.h>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {

ParseTree parse_tree_of(const std::string& sql) {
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

}  // namespace isoprobe::postgres
