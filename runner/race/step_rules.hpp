#pragma once

#include <optional>

#include "drivers/dialect.hpp"
#include "runner/race/program_run.hpp"

namespace isoprobe {

/// Follows the transactions of one connection, to tell which of its requests need a step. It does no I/O.
///
/// Drivers send much besides the program's own SQL, and more on a new connection than on a pooled one. If all that took
/// steps, no order could be replayed.
class StepRules {
 public:
  explicit StepRules(Level default_level) : default_level_(default_level), level_(default_level) {}

  /// Fills in `info`, `level`, `is_step` and `is_driver_query`.
  void classify(SentOperation& sent, const Catalog& catalog, const Dialect& dialect);

 private:
  void note_level(const SentOperation& sent, const Dialect& dialect);

  Level default_level_;
  Level level_;                    ///< Of the open transaction.
  bool has_snapshot_ = false;      ///< Likewise,
  bool has_work_ = false;          ///< and whether its end can affect anyone.
  bool prepared_in_step_ = false;  ///< The last operation had the step of the statement that it prepared.
};

/// Whether another program can tell that a statement with no transaction commits later than it works.
[[nodiscard]] bool has_commit_window(const SentOperation& sent, const Catalog& catalog);

/// Whether another program can tell that the statement takes time.
[[nodiscard]] bool can_be_paused(const SentOperation& sent, const Catalog& catalog, std::size_t programs);

}  // namespace isoprobe
