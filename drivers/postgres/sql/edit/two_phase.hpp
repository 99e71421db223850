#pragma once

#include <string>
#include <vector>

#include "drivers/reply.hpp"

/// The names of prepared transactions are server-wide, so ours begin with that of their scratch space.
namespace isoprobe::postgres {

/// The name in each PREPARE TRANSACTION, COMMIT PREPARED and ROLLBACK PREPARED of `sql`.
[[nodiscard]] std::vector<std::string> prepared_names(const std::string& sql);

/// `sql` with each of those names made the scratch space's own.
[[nodiscard]] std::string with_own_prepared_names(std::string sql, const std::string& scratch);

/// The query for the prepared transactions of a scratch space. The first cell of a row is the database of one.
[[nodiscard]] std::string select_prepared(const std::string& scratch);

/// The statements that roll back the transaction in such a row, to be sent one by one in its database.
[[nodiscard]] std::vector<std::string> rollback_statements(const Row& prepared);

}  // namespace isoprobe::postgres
