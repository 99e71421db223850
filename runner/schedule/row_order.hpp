#pragma once

#include <cstddef>
#include <set>
#include <string>

#include "drivers/catalog.hpp"
#include "drivers/inspector.hpp"
#include "drivers/statement.hpp"

namespace isoprobe {

/// A statement that a run has sent.
struct SentStatement {
  const StatementInfo& info;  ///< With its values in it.
  const Effects& effects;
  std::size_t rows = 0;         ///< That it returned or changed.
  bool uses_row_order = false;  ///< The application may go by the order of those.
};

/// Whether it could have done otherwise if the rows of `tables` lay in another order. In doubt, true.
///
/// Undoing a run moves the rows that it changed. That is as good as a fresh setup for a statement that names its row by
/// a unique key, sorts by one, or finds no more than one row.
[[nodiscard]] bool may_see_row_order(const SentStatement& sent, const std::set<std::string>& tables,
                                     const Catalog& catalog);

}  // namespace isoprobe
