#pragma once

#include <set>
#include <string>

#include "drivers/mysql/workspace/schema.hpp"
#include "drivers/mysql/workspace/session_pool.hpp"
#include "drivers/setup.hpp"

namespace isoprobe::mysql {

/// What the steps of a scenario can get to. Each errs on the wide side.
struct Scope {
  std::set<std::string> written;  ///< Tables.
  std::set<std::string> logs;     ///< Those of them whose ids only hidden code draws, and nothing reads.
  bool changes_schema = false;
  bool locks_tables = false;
  bool numbers_rows_unseen = false;  ///< A routine or a trigger may draw an AUTO_INCREMENT value of another table.
  bool setup_varies = false;         ///< It may give other rows each time,
  bool setup_may_go_stale = false;   ///< and they may be good for a short while only.
  SessionHabits habits;
};

/// Throws NotApplicable if a lock's name could escape LockNames.
[[nodiscard]] Scope scope_of(const Fixture& fixture, const Schema& schema);

}  // namespace isoprobe::mysql
