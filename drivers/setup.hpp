#pragma once

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/checkpoint.hpp"
#include "drivers/dialect.hpp"
#include "drivers/fault.hpp"
#include "drivers/reply.hpp"

namespace isoprobe {

/// All that a workspace must know of a scenario to set it up, and to tell what its steps can leave behind.
struct Fixture {
  std::vector<ScriptStatement> setup;
  std::vector<std::string> statements;  ///< The steps and conditions, with NULL for variables.
  std::set<StatementKind> kinds;        ///< Of the steps.
  std::set<std::string> functions;      ///< Those that the steps call.
  std::size_t sessions = 0;
  bool has_unknown_steps = false;   ///< Programs send them, so any table may change.
  bool needs_whole_tables = false;  ///< No table may be partial, since an expected file has a digest of each.
  bool needs_recent_times = false;  ///< It matters whether the setup read the clock within the same second.

  /// Whether the kind of some step passes `test`, such as `may_change_schema`.
  [[nodiscard]] bool any_step(bool (*test)(StatementKind)) const {
    return std::any_of(kinds.begin(), kinds.end(), test);
  }
};

/// How to return to the state after the setup.
enum class Reset {
  fresh,     ///< Run the setup again.
  restored,  ///< Only put the rows back, where that comes to the same.
};

/// The part of a workspace that loads a scenario's setup and returns to it before each run.
class Setup {
 public:
  virtual ~Setup() = default;

  /// Replaces whatever was here by the fixture's schema, ready to be inspected. A run needs a `reset` first.
  virtual void load(const Fixture& fixture) = 0;
  /// Ends what the sessions were doing and returns to the state after the setup. `level` is the sessions' default.
  /// True if that state comes straight from the setup, whatever `how` asked for.
  virtual bool reset(Reset how, std::optional<Level> level) = 0;
  /// Makes the next `reset` clean the sessions, even if the steps alone could have left nothing in them.
  virtual void forget_session_settings() = 0;

  /// What has been committed so far. It changes nothing, and waits for no row. Throws NotApplicable.
  [[nodiscard]] virtual Checkpoint take_checkpoint() { throw NotApplicable("this engine has no checkpoints"); }
  /// In place of a `reset`: goes to any checkpoint, earlier or later, and rewrites only the tables that differ.
  virtual void return_to(const Checkpoint& /*checkpoint*/) { throw NotApplicable("this engine has no checkpoints"); }

  [[nodiscard]] virtual const Catalog& catalog() const = 0;
  /// The tables that a run can change, as it finds them. Values that the setup generates stay those of `load`, unless
  /// it `goes_stale`.
  [[nodiscard]] virtual const Tables& initial() const = 0;
  /// The other tables. One that is too large to be worth reading, or is hidden, has neither columns nor rows.
  [[nodiscard]] virtual const Tables& untouched() const = 0;
  /// Whether the setup's first rows cannot serve again, as with times that are out of date within minutes, or a
  /// materialized view that cannot be put back. Each reset then runs the setup, and `initial` changes.
  [[nodiscard]] virtual bool goes_stale() const = 0;
  /// The large tables whose rows are those of the setup, but may lie in another order, since some were put back.
  [[nodiscard]] virtual std::set<std::string> moved_tables() const { return {}; }

  /// From now on, `reset` moves no row, even if that takes the whole setup.
  virtual void keep_row_order() {}

  /// The cells of `initial` that running the setup again has given differently.
  [[nodiscard]] virtual const std::set<std::string>& generated_cells() const = 0;
};

}  // namespace isoprobe
