#pragma once

#include <string>

#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/schema.hpp"

namespace isoprobe::postgres {

/// Row security that is forced on a table's owner would hide rows from the judge too. While this object lives, the
/// control connection sees every row of the tables in reach, and a query that still could not is an error.
class RevealedRows {
 public:
  /// No session may be in a transaction. Throws RunFault.
  RevealedRows(SessionPool& pool, const Schema& schema);
  /// Forces row security again. After an exception it is not called, and the caller must forget the schema.
  void conceal();

 private:
  SessionPool& pool_;
  std::string conceal_sql_;
};

/// Whether row security hides rows of a table in reach from the control connection.
[[nodiscard]] bool hides_rows(const Schema& schema);

}  // namespace isoprobe::postgres
