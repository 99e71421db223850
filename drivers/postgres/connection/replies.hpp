#pragma once

#include <string>
#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe::postgres {

/// The replies, if none is an error; otherwise throws RunFault that begins with `what`.
std::vector<Reply> checked(std::vector<Reply> replies, const std::string& what);

/// The text of a cell; empty for NULL.
[[nodiscard]] inline std::string cell_text(const Value& cell) { return cell.value_or(""); }

/// The first cell of a reply; empty for NULL or no row.
[[nodiscard]] std::string first_cell(const Reply& reply);

}  // namespace isoprobe::postgres
