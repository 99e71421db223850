#pragma once

#include <optional>

#include "drivers/dialect.hpp"
#include "runner/race/program_run.hpp"

namespace isoprobe {

/// Follows the transactions of one connection, to tell which of its requests need a turn. It does no I/O.
///
/// Drivers send much besides the program's own SQL, and more on a new connection than on a pooled one. If all that took
/// turns, no order could be replayed.
class TurnRules {
 public:
  explicit TurnRules(Level default_level) : default_level_(default_level), level_(default_level) {}

  /// Fills in `info`, `level`, `is_turn` and `is_chatter`.
  void classify(SentRequest& sent, const Catalog& catalog, const Dialect& dialect);

 private:
  void note_level(const SentRequest& sent, const Dialect& dialect);

  Level default_level_;
  Level level_;                    ///< Of the open transaction.
  bool has_snapshot_ = false;      ///< Likewise,
  bool has_work_ = false;          ///< and whether its end can affect anyone.
  bool prepared_in_turn_ = false;  ///< The last request had the turn of the statement that it prepared.
};

/// Whether another program can tell that a statement with no transaction commits later than it works.
[[nodiscard]] bool has_commit_window(const SentRequest& sent, const Catalog& catalog);

/// Whether another program can tell that the statement takes time.
[[nodiscard]] bool has_inside(const SentRequest& sent, const Catalog& catalog, std::size_t programs);

}  // namespace isoprobe
