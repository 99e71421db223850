#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "drivers/statement.hpp"

namespace isoprobe {

/// A way to run a scenario's plain SQL: a level, and the locks to add.
struct Strategy {
  /// docs/strategies.md says what each adds.
  enum class Locks { none, for_share, for_update, advisory, advisory_literal };

  std::string name;
  Level level = Level::read_committed;
  Locks locks = Locks::none;
  bool transactions = true;  ///< Whether begin, commit and rollback are sent.
  bool is_default = true;    ///< Whether it is run when the user names no strategy.

  [[nodiscard]] bool is_advisory() const { return locks == Locks::advisory || locks == Locks::advisory_literal; }
};

/// In the order in which they are shown.
[[nodiscard]] const std::vector<Strategy>& all_strategies();

/// Null if there is none. Takes "READ COMMITTED" for read-committed too.
[[nodiscard]] const Strategy* find_strategy(std::string_view name);

/// "unknown strategy 'x'", with the likely one or the list.
[[nodiscard]] std::string unknown_strategy(std::string_view name);

/// The strategy that only sets this level.
[[nodiscard]] const Strategy& plain_strategy(Level level);

}  // namespace isoprobe
