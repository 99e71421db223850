#pragma once

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "runner/race/statement_footprints.hpp"

namespace isoprobe {

/// What a request has done in the database, in one run of it.
struct Conduct {
  /// Its shape, and whether it is a write that has found a row.
  using Statement = std::pair<std::string, bool>;

  unsigned status = 0;
  Footprint footprint = {};  ///< Of its rows alone, as if it were one step.
  std::multiset<Statement> statements = {};
  bool changes_rows = false;  ///< Or may have, in code that we do not see.

  /// Whether the order of their statements can matter. Both must be of the same StatementFootprints.
  [[nodiscard]] bool conflicts_with(const Conduct& other, const Dialect& dialect) const;
  [[nodiscard]] bool may_write() const;
  [[nodiscard]] std::set<std::string> written_tables() const;
};

/// A cache may spare a read of a table that nobody writes, so only reads of `written_tables` are among its statements.
[[nodiscard]] Conduct conduct_of(unsigned status, const std::vector<SentOperation>& operations,
                                 const std::set<std::string>& written_tables, StatementFootprints& footprints,
                                 const Stage& stage);

}  // namespace isoprobe
