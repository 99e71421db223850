#include "drivers/postgres/workspace/contents.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/workspace/page_layout.hpp"
#include "drivers/postgres/workspace/rows.hpp"
#include "drivers/postgres/workspace/side_tables.hpp"
#include "drivers/postgres/workspace/wipe.hpp"

namespace isoprobe::postgres {
namespace {

/// The most restores between two times that the pages are emptied.
constexpr std::size_t most_restores = 48;
/// Each setup leaves dead rows in the catalog, which slow every later look-up.
constexpr std::size_t setups_between_vacuums = 300;

bool same_setup(const std::vector<ScriptStatement>& a, const std::vector<ScriptStatement>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](const auto& x, const auto& y) { return x.sql == y.sql && x.input == y.input; });
}

std::set<std::string> cells_of(const Tables& tables) {
  std::set<std::string> cells;
  for (const TableRows& table : tables) {
    for (const Row& row : table.rows) {
      for (const Value& cell : row) cells.insert(cell.value_or(""));
    }
  }
  return cells;
}

/// Whether a statement with this command tag surely leaves its connection as it was.
bool leaves_session_alone(const std::string& tag) {
  return tag.starts_with("INSERT") || tag == "CREATE INDEX" || tag == "CREATE TABLE";
}

}  // namespace

void Contents::load(SessionPool& pool, const Fixture& fixture) {
  std::set<std::string> words;
  for (const std::string& sql : fixture.statements) words.merge(dialect().words(sql));
  const auto uses = [&](StatementKind kind) { return fixture.kinds.contains(kind); };
  const bool may_run_ddl =
      uses(StatementKind::definition) || uses(StatementKind::unknown) || uses(StatementKind::procedure);

  for (const ScriptStatement& statement : fixture.setup) words.merge(dialect().words(statement.sql));
  const Traits traits = dialect().traits(words);

  // Large objects belong to no schema, so ours could not be told from those of the database's own users.
  if (traits.uses_large_objects() && !facts_.scratch_databases) {
    throw RunFault(
        "refused: large objects would reach outside the scratch schema; "
        "use a role with CREATEDB, or run without --dsn");
  }

  // Here `runs_change_schema_` still speaks of the last fixture.
  const bool schema_is_intact = loaded_ && !runs_change_schema_ && state_ != State::unknown;
  const bool reusable = schema_is_intact && same_setup(setup_, fixture.setup) && !traits.has_generated_values() &&
                        !traits.uses_large_objects();
  if (!reusable) adopt_setup(pool, fixture, traits);

  runs_change_schema_ = may_run_ddl || uses_large_objects_ || schema_.functions_run_ddl;
  restorable_ = !runs_change_schema_ && traits.allows_restoring_rows() && !goes_stale_;
}

void Contents::adopt_setup(SessionPool& pool, const Fixture& fixture, const Traits& traits) {
  setup_ = fixture.setup;
  setup_varies_ = traits.has_generated_values();
  needs_seed_ = traits.needs_random_seed();
  uses_large_objects_ = traits.uses_large_objects();
  generated_cells_.clear();
  loaded_ = false;
  set_up(pool);

  schema_ = read_schema(pool, facts_);
  initial_ = read_tables(pool);
  initial_side_tables_ = read_side_tables(pool, schema_, uses_large_objects_);
  oversized_ = crowded_;
  statistics_ = first_cell(pool.query(statistics_query(facts_), "cannot read the catalog").at(0));
  may_truncate_.reset();

  restore_sql_ = fill_tables(schema_, initial_);
  if (!schema_.catalog.sequences.empty()) {
    const auto states = pool.query(select_sequences(schema_.catalog), "cannot read the sequences");
    restore_sql_ += restore_sequences(schema_.catalog, sequences_of(states.at(0)));
  }
  wipe_sql_ = wipe_statements(pool, facts_, schema_name_);
  setup_repeats_ = false;
  loaded_ = true;

  may_go_stale_ = traits.setup_may_go_stale();
  goes_stale_ = false;
  // Whether the times come from the clock shows only in a second setup.
  if (may_go_stale_) rebuild(pool);
  if (setup_varies_ && !goes_stale_ && !initial_side_tables_.empty()) try_second_setup(pool);
}

void Contents::wipe(SessionPool& pool) {
  const std::string sql = wipe_sql_ ? *wipe_sql_ : wipe_statements(pool, facts_, schema_name_);
  forget();
  pool.query(sql, "cannot empty the scratch space");
}

void Contents::mark_crowded() {
  crowded_ = true;
  if (state_ != State::unknown) state_ = State::used;
}

void Contents::forget() {
  state_ = State::unknown;
  wipe_sql_.reset();
}

void Contents::set_up(SessionPool& pool) {
  wipe(pool);
  ++setups_;
  const bool vacuum_is_due = facts_.scratch_databases && setups_ % setups_between_vacuums == 0;
  if (vacuum_is_due) pool.query("vacuum", "cannot vacuum");

  if (needs_seed_) pool.query(dialect().seed_random(0), "cannot seed the setup");
  run_setup_statements(pool);

  state_ = State::fresh;
  restores_ = 0;
  crowded_ = oversized_;
}

void Contents::run_setup_statements(SessionPool& pool) {
  Connection& control = pool.control_connection();
  const auto undo = [&] { pool.query("rollback; " + settings_, "cannot undo the setup"); };

  bool changes_session = false;
  for (const ScriptStatement& statement : setup_) {
    std::vector<Reply> replies = control.run(statement.sql, facts_.options.step_timeout, statement.input);
    if (!leaves_session_alone(replies.back().tag)) changes_session = true;
    if (statement.optional && control.is_open()) continue;

    if (replies.back().error && control.is_open()) undo();
    checked(std::move(replies), statement.origin + ": the setup failed");
  }

  if (control.in_transaction()) {
    undo();
    throw RunFault("the setup begins a transaction and does not commit it");
  }
  if (changes_session) pool.query(settings_, "cannot reset the connection after the setup");
}

void Contents::set_up_again(SessionPool& pool) {
  const std::optional<std::string> known_wipe = wipe_sql_;
  set_up(pool);
  wipe_sql_ = known_wipe;
}

void Contents::try_second_setup(SessionPool& pool) {
  rebuild(pool);
  if (goes_stale_ || read_side_tables(pool, schema_, uses_large_objects_) == initial_side_tables_) return;

  // Only the setup itself can make the tables and the side tables agree.
  goes_stale_ = true;
  rebuild(pool);
}

void Contents::rebuild(SessionPool& pool) {
  set_up_again(pool);
  if (setup_repeats_) return;

  // A setup that makes random ids or reads the clock must still give every run and replay the same start.
  const Tables again = read_tables(pool);
  const Tables side_again = read_side_tables(pool, schema_, uses_large_objects_);
  const bool same_rows = again == initial_;
  const bool same_data = same_rows && side_again == initial_side_tables_;
  setup_repeats_ = same_data && !setup_varies_;
  if (same_data) return;

  std::set<std::string> repeated = cells_of(again);
  repeated.merge(cells_of(side_again));
  generated_cells_ = cells_of(initial_);
  generated_cells_.merge(cells_of(initial_side_tables_));
  std::erase_if(generated_cells_, [&](const std::string& cell) { return repeated.contains(cell); });

  goes_stale_ = goes_stale_ || may_go_stale_;
  if (goes_stale_) {
    initial_ = again;
    initial_side_tables_ = side_again;
    return;
  }

  if (!same_rows) pool.query(restore_sql_, "cannot restore the rows of the setup");
  restore_side_tables(pool, schema_, initial_side_tables_);
}

bool Contents::reset(SessionPool& pool, Reset how) {
  const bool may_restore = how == Reset::restored && restorable_;
  if (state_ == State::used && may_restore) {
    const bool restored = has_room() ? restore(pool) : truncate_and_restore(pool);
    state_ = restored ? State::restored : State::unknown;
  }

  const bool still_fresh = state_ == State::fresh && !goes_stale_;
  const bool as_good_as_fresh = state_ == State::restored && may_restore;
  if (!still_fresh && !as_good_as_fresh) rebuild(pool);

  // The run may create things that the known statements would not drop.
  if (runs_change_schema_) wipe_sql_.reset();
  return std::exchange(state_, State::used) == State::fresh;
}

bool Contents::has_room() const { return !crowded_ && restores_ < most_restores; }

/// It can fail: rows that a NOT VALID constraint lets stand cannot be inserted again.
bool Contents::restore(SessionPool& pool) {
  ++restores_;
  return restore_sql_.empty() || !pool.control(restore_sql_).error;
}

/// Empty pages are as good as a new setup, unless that gathers statistics, which TRUNCATE forgets.
bool Contents::truncate_and_restore(SessionPool& pool) {
  const bool first_try = !may_truncate_.has_value();
  const bool loses_statistics = may_truncate_ == false;
  if (oversized_ || initial_.empty() || loses_statistics) return false;

  const Reply last =
      pool.control(truncate_tables(schema_) + restore_sql_ + (first_try ? statistics_query(facts_) : ""));
  if (first_try) may_truncate_ = !last.error && first_cell(last) == statistics_;

  restores_ = 0;
  crowded_ = false;
  return !last.error && may_truncate_ == true;
}

Ending Contents::finish(SessionPool& pool, const std::string& query) {
  const bool restores = restorable_ && has_room();
  std::string sql;
  if (!query.empty()) sql += query + ";\n";
  if (!runs_change_schema_) sql += select_rows(schema_, layout_columns);
  if (restores) sql += restore_sql_;

  std::vector<Reply> replies;
  if (!sql.empty()) replies = pool.control_connection().run(sql, facts_.options.step_timeout);

  Ending ending;
  if (!query.empty()) {
    ending.condition_error = replies.front().error;
    if (ending.condition_error) return ending;
    ending.holds = first_cell(replies.front()) == "t";
    replies.erase(replies.begin());
  }

  if (runs_change_schema_) {
    ending.tables = read_tables_after_ddl(pool);
    return ending;
  }

  // One reply for each table comes first. A failed restore only means that `reset` has more to do.
  const bool restored = restores && (replies.empty() || !replies.back().error);
  replies.resize(std::min(replies.size(), initial_.size()));
  ending.tables = tables_from(checked(std::move(replies), "cannot read the tables"));
  if (restored) {
    ++restores_;
    state_ = State::restored;
  }
  return ending;
}

Tables Contents::read_tables(SessionPool& pool) {
  const std::string sql = select_rows(schema_, layout_columns);
  return sql.empty() ? Tables{} : tables_from(pool.query(sql, "cannot read the tables"));
}

Tables Contents::tables_from(std::vector<Reply> replies) {
  crowded_ =
      std::any_of(replies.begin(), replies.end(), [&](const Reply& reply) { return is_crowded(reply, restores_ + 1); });
  return tables_of(schema_, std::move(replies), layout_column_count);
}

Tables Contents::read_tables_after_ddl(SessionPool& pool) {
  const Schema now = read_schema(pool, facts_);
  const std::string sql = select_rows(now, "");
  Tables tables = sql.empty() ? Tables{} : tables_of(now, pool.query(sql, "cannot read the tables"), 0);

  for (TableRows& side : read_side_tables(pool, now, uses_large_objects_)) tables.push_back(std::move(side));
  return tables;
}

}  // namespace isoprobe::postgres
