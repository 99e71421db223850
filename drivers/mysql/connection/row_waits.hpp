#pragma once

#include <map>
#include <set>
#include <string_view>

#include "drivers/mysql/connection/connection.hpp"
#include "drivers/mysql/connection/server_facts.hpp"

namespace isoprobe::mysql {

/// Connections, by the server's numbers.
using ConnectionIds = std::set<unsigned long>;

/// What SHOW ENGINE INNODB STATUS says of waits, on the whole server.
struct StatusWaits {
  ConnectionIds waiters;
  std::size_t on_rows = 0;  ///< How many of them wait for a row or a gap, and not for a table.
};

[[nodiscard]] StatusWaits parse_status(std::string_view status);

/// For each connection that waits inside InnoDB, those that it waits for, as far as the server names them.
using RowWaits = std::map<unsigned long, ConnectionIds>;

/// Asks who waits for a row, a gap or an auto-increment lock. Empty where the answer may be about to change.
///
/// `monitor` must be in a transaction. With `looks_for_readers` it may take a tenth of a second; see WaitSource.
[[nodiscard]] RowWaits find_row_waits(Connection& monitor, WaitSource source, bool looks_for_readers);

}  // namespace isoprobe::mysql
