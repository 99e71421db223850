#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "drivers/evaluator.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"
#include "drivers/postgres/workspace/catalog/scope.hpp"
#include "drivers/postgres/workspace/reset/pages.hpp"
#include "drivers/postgres/workspace/reset/undo_log.hpp"
#include "drivers/postgres/workspace/setup_script.hpp"
#include "drivers/setup.hpp"
#include "drivers/traits.hpp"

namespace isoprobe::postgres {

/// What a scratch space holds: it runs a fixture's setup, and returns to that state by the cheapest sound way.
///
/// Deleting and inserting leaves dead rows. Once they fill a page, the order of rows, the plans and the predicate locks
/// can change. So it serves only while each table fits in one page. Next come TRUNCATE, if that keeps the statistics,
/// VACUUM FULL, if other tables refer to these, and last the whole setup. Large tables are left to an UndoLog.
class Resetter {
 public:
  /// Unqualified names go to `schema`. `settings` makes a connection as good as new.
  Resetter(const ServerFacts& facts, std::string schema, std::string settings)
      : facts_(facts), schema_name_(std::move(schema)), settings_(std::move(settings)) {}

  /// Runs the setup unless the last fixture had the same one.
  void load(SessionPool& pool, const Fixture& fixture, SetupScript script);
  /// Readies the tables for one use. True if they are fresh from the setup.
  bool reset(SessionPool& pool, Reset how);
  /// For these two, see Setup.
  [[nodiscard]] Checkpoint take_checkpoint(SessionPool& pool);
  void return_to(SessionPool& pool, const Checkpoint& checkpoint);
  /// Runs `query`, if there is one, reads the tables, and in the same round trip readies them again if it can.
  [[nodiscard]] Ending finish(SessionPool& pool, const std::string& query);
  /// Empties the space, and drops the scenario's roles.
  void wipe(SessionPool& pool);
  /// Something has left an unknown number of dead rows in the tables.
  void mark_crowded();
  /// Something may have changed the schema.
  void forget();

  [[nodiscard]] const Schema& schema() const { return schema_; }
  [[nodiscard]] const SetupScript& script() const { return script_; }
  /// Whether the runs attend to only a part of the schema, which then depends on the steps.
  [[nodiscard]] bool is_narrowed() const { return is_narrowed_; }
  /// How often the setup has been run. Whatever else was put into the space is gone when this changes.
  [[nodiscard]] std::size_t setups() const { return setups_; }
  /// For these six, see Setup.
  [[nodiscard]] const std::set<std::string>& moved_tables() const { return undo_log_.moved(); }
  void keep_row_order();
  [[nodiscard]] const Tables& initial() const { return initial_with_logged_; }
  [[nodiscard]] const Tables& untouched() const { return untouched_; }
  [[nodiscard]] bool goes_stale() const { return goes_stale_; }
  [[nodiscard]] const std::set<std::string>& generated_cells() const { return generated_cells_; }

 private:
  /// What the tables hold.
  enum class State {
    fresh,     ///< What the setup has just left.
    restored,  ///< The setup's rows, put back.
    used,      ///< Any rows.
    unknown,   ///< Even the schema may differ from the setup's.
  };

  /// Runs a new setup, and records all that it takes to return to its result.
  void adopt_setup(SessionPool& pool, const Fixture& fixture, const Traits& traits);
  /// Cuts the schemas down to what the steps reach, if that is known and pays.
  void narrow(SessionPool& pool, const Fixture& fixture, const Traits& traits);
  /// Leaves the large tables to a log, if the steps change only rows. `whole` is the schema before `narrow`.
  void start_undo_log(SessionPool& pool, const Fixture& fixture, const Traits& traits, const Schema& whole);
  void set_initial(Tables tables);
  /// False if that takes the whole setup.
  [[nodiscard]] bool undo_large_tables(SessionPool& pool);

  /// Empties the space and runs the setup.
  void set_up(SessionPool& pool);
  /// Runs the adopted setup again, and deals with values that come out differently.
  void rebuild(SessionPool& pool);

  /// Runs the adopted setup again, and takes what it gives.
  void set_up_again(SessionPool& pool);
  /// Chooses `goes_stale_` if a second setup cannot be made to give all that the first gave.
  void try_second_setup(SessionPool& pool);

  /// Whether the rows can be restored once more without emptying the pages.
  [[nodiscard]] bool has_room() const;
  /// Deletes the rows and inserts those of the setup. False if that did not work.
  bool restore(SessionPool& pool);
  /// The same, but on empty pages.
  bool renew_pages(SessionPool& pool);

  /// Gives the tracked tables the rows of `wanted`, in that order.
  void refill_changed_tables(SessionPool& pool, const std::map<std::string, const TableRows*>& wanted);

  Ending read_ending(SessionPool& pool, const Schema& schema, const std::string& query);
  Tables read_tables(SessionPool& pool, const Schema& schema);
  /// The tables in replies that have the layout columns. Notes whether they are crowded.
  Tables tables_from(const Schema& schema, std::vector<Reply> replies);

  const ServerFacts& facts_;
  std::string schema_name_;
  std::string settings_;

  // The fixture.
  SetupScript script_;
  bool loaded_ = false;  ///< The setup has run to its end, and its result is recorded.
  bool needs_seed_ = false;
  bool uses_large_objects_ = false;
  bool runs_change_schema_ = false;  ///< A step, or a function that it calls, may change more than rows.
  bool restorable_ = false;          ///< Putting the rows back is as good as running the setup.
  bool may_go_stale_ = false;        ///< Its text says that it may write times that are soon out of date.
  bool goes_stale_ = false;          ///< It does, or what it generates cannot be put back.
  bool setup_makes_ids_ = false;     ///< Its text says that it may make random ones.
  bool setup_varies_ = false;        ///< Its text says that it may give other rows each time.
  bool setup_repeats_ = false;       ///< It does not, and has given the same rows twice.

  // The result of its setup.
  bool is_narrowed_ = false;
  Schema schema_;          ///< See Scope::changing,
  Schema visible_schema_;  ///< and Scope::visible.
  Tables initial_;
  Tables initial_with_logged_;
  Tables initial_visible_;
  Tables untouched_;
  Tables initial_side_tables_;  ///< See side_tables.hpp.
  std::set<std::string> generated_cells_;
  std::string restore_sql_;  ///< Puts back the rows and the sequences.
  PageRenewal renewal_;
  UndoLog undo_log_;
  bool keeps_row_order_ = false;
  bool oversized_ = false;  ///< The rows of the setup do not fit in a page as it is.

  // The space as it is now.
  std::optional<std::vector<std::string>> wipe_sql_{
      std::in_place};  ///< Nothing if it must be worked out anew. A new space is empty.
  State state_ = State::unknown;
  Checkpoint last_checkpoint_;
  bool began_at_checkpoint_ = false;  ///< The next run is likely to as well, so `finish` puts no rows back.
  std::size_t setups_ = 0;
  std::size_t restores_ = 0;  ///< Since the pages were last empty.
  bool crowded_ = false;      ///< Another run might not fit in each table's first page.
};

}  // namespace isoprobe::postgres
