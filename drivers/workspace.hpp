#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/sessions.hpp"

namespace isoprobe {

/// All that a workspace must know of a scenario to set it up, and to tell what its steps can leave behind.
struct Fixture {
  std::vector<ScriptStatement> setup;
  std::vector<std::string> statements;  ///< The steps and conditions, with NULL for variables.
  std::set<StatementKind> kinds;
  std::set<std::string> functions;  ///< Those that the steps call.
  std::size_t sessions = 0;
};

/// What the server says of a statement without running it.
struct Inspection {
  std::optional<SqlError> error;
  std::vector<Column> columns;
  std::vector<std::size_t> lockable;  ///< Which of its SELECT … FROM can take a row lock.
};

struct SequenceState {
  std::int64_t value = 0;
  bool drawn = false;  ///< Whether `value` has been given out already.

  auto operator<=>(const SequenceState&) const = default;
};

/// By position in Catalog::sequences.
using SequenceStates = std::map<std::size_t, SequenceState>;

/// A table's rows as one session sees them, with an id for each version of a row.
struct VersionedRows {
  std::vector<std::string> versions;
  std::vector<Row> rows;
};

/// What a statement did to tables that were filled for the purpose.
struct Experiment {
  Reply reply;
  Tables after;
};

/// What a run has left.
struct Ending {
  Tables tables;
  std::optional<bool> holds;
  std::optional<SqlError> condition_error;
};

/// A scratch database or schema with its sessions, used by one thread.
class Workspace {
 public:
  enum class Start {
    fresh,     ///< Run the setup again.
    restored,  ///< Only put the rows back, where that comes to the same.
  };

  virtual ~Workspace() = default;

  /// Waits until no other workspace on the server, of any process, is running something that could disturb this one.
  virtual void begin_turn(bool alone) = 0;
  virtual void end_turn() = 0;

  /// Replaces whatever was here by the fixture's schema, ready for `inspect`. A run needs a `reset` first.
  virtual void load(const Fixture& fixture) = 0;
  [[nodiscard]] virtual const Catalog& catalog() const = 0;
  /// The tables as every run finds them. Values that the setup generates stay those of `load`, unless it `ages`.
  [[nodiscard]] virtual const Tables& initial() const = 0;
  /// Whether the setup writes times that go stale within minutes. It is then run for each reset, and `initial` changes.
  [[nodiscard]] virtual bool ages() const = 0;
  /// The cells of `initial` that running the setup again has given differently.
  [[nodiscard]] virtual const std::set<std::string>& generated_cells() const = 0;
  /// Ends what the sessions were doing and returns to the state after the setup. `level` is for lone statements.
  /// True if that state comes straight from the setup, whatever `start` asked for.
  virtual bool reset(Start start, std::optional<Level> level) = 0;
  /// Whether all its connections are open.
  [[nodiscard]] virtual bool is_connected() const = 0;
  /// Drops every connection after a fault, so that the next `load` starts anew.
  virtual void recover() = 0;

  [[nodiscard]] virtual Sessions& sessions() = 0;
  /// Whether `Sessions::blockers` works here.
  [[nodiscard]] virtual bool reports_waits() const = 0;
  /// How long a wait lasts before the server looks for a deadlock, if that cannot be set; zero if it can.
  [[nodiscard]] virtual Duration fixed_deadlock_delay() const = 0;
  /// The statement that makes a session look for deadlocks at once, or as usual again; empty if there is none.
  [[nodiscard]] virtual std::string deadlock_check(bool at_once) const = 0;
  /// Makes the next `reset` clean the sessions, even if the steps alone could have left nothing in them.
  virtual void forget_session_settings() = 0;

  /// Evaluates an SQL boolean outside the sessions. NULL is false.
  [[nodiscard]] virtual bool holds(const std::string& condition) = 0;
  /// A quoted, typed literal.
  [[nodiscard]] virtual std::string literal(const Value& value, unsigned type) = 0;
  /// Ends a run: evaluates `condition` like `holds`, unless it is empty, and reads the committed rows of every table.
  [[nodiscard]] virtual Ending finish(const std::string& condition) = 0;
  /// Nothing if a session's lock keeps a sequence from being read.
  [[nodiscard]] virtual std::optional<SequenceStates> sequences() = 0;
  virtual void set_sequences(const SequenceStates& states) = 0;

  [[nodiscard]] virtual Inspection inspect(const std::string& sql) = 0;
  [[nodiscard]] virtual Inspection inspect_condition(const std::string& condition) = 0;
  /// Runs a statement outside the sessions, so that later inspections see what it defines. `reset` undoes it.
  virtual std::optional<SqlError> rehearse(const std::string& sql) = 0;

  /// A query for the row versions that a session sees, and the meaning of its replies; parallel to `initial`.
  [[nodiscard]] virtual std::string versions_query() const = 0;
  [[nodiscard]] virtual std::vector<VersionedRows> versions(const std::vector<Reply>& replies) const = 0;
  /// Runs `prelude` and `sql` on tables that hold `state`, and undoes it. Nothing if constraints forbid that state.
  [[nodiscard]] virtual std::optional<Experiment> experiment(const Tables& state, const SequenceStates& sequences,
                                                             const std::string& prelude, const std::string& sql) = 0;
};

}  // namespace isoprobe
