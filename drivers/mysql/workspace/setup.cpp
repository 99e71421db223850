#include "drivers/mysql/workspace/setup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/mysql/connection/errors.hpp"
#include "drivers/mysql/sql/tokens.hpp"
#include "drivers/mysql/workspace/rows.hpp"
#include "drivers/mysql/workspace/screening.hpp"

namespace isoprobe::mysql {
namespace {

/// A table that no step can change is read only for the reports, and only if it is this small.
constexpr std::size_t most_untouched_rows = 1'000;

bool is_small(Connection& connection, const Table& table) {
  return connection.query(fmt::format("select 1 from {} limit {}, 1", quote_name(table.name), most_untouched_rows))
      .empty();
}

}  // namespace

void MysqlSetup::load(const Fixture& fixture) {
  scratch_.pool().clear();
  screen(fixture, scratch_.control());

  script_ = fixture.setup;
  generated_cells_.clear();
  run_script();
  schema_ = read_schema(scratch_.control(), scratch_.name());
  scope_ = scope_of(fixture, schema_);
  read_first_rows();

  // A second time shows which values are generated.
  if (scope_.setup_varies) renew();
  scratch_.pool().open(fixture.sessions, scope_.habits);
}

void MysqlSetup::run_script() {
  state_ = State::schema_changed;
  undoing_.clear();
  scratch_.empty();

  Connection& control = scratch_.control();
  const auto end_file = [&](const ScriptStatement& last) {
    if (control.is_in_transaction())
      throw RunFault(last.origin + ": the setup leaves a transaction open; end it with commit");
    // A dump's settings are not meant for what follows it.
    scratch_.reset_control();
  };

  for (std::size_t i = 0; i < script_.size(); ++i) {
    const ScriptStatement& statement = script_[i];
    const std::optional<SqlError> error = control.ask(scratch_.lock_names().apply(statement.sql)).error;
    const bool is_needed = statement.need == ScriptStatement::Need::always || !control.is_open();
    if (error && is_needed)
      throw RunFault(fmt::format("{}: the setup failed: {}", statement.origin, error_text(*error)));
    if (error) {
      scratch_.facts().options.warn(fmt::format("{}: passed over, since the server refuses this setting: {}",
                                                statement.origin, error_text(*error)));
    }
    if (i + 1 == script_.size() || script_[i + 1].starts_file) end_file(statement);
  }
  state_ = State::fresh;
}

void MysqlSetup::read_first_rows() {
  Connection& control = scratch_.control();
  initial_.clear();
  untouched_.clear();
  for (Table& table : schema_.catalog.tables) {
    if (!table.stores_rows) continue;
    if (!scope_.written.contains(table.name)) {
      untouched_.push_back(is_small(control, table) ? read_rows(control, table) : TableRows{table.name, {}, {}});
      continue;
    }

    initial_.push_back(read_rows(control, table));
    for (TableColumn& column : table.columns) {
      if (column.sequence.empty()) continue;
      schema_.catalog.sequences.push_back(column.sequence);
      column.numbers_unread_log = scope_.logs.contains(table.name);
    }
  }
  first_counters_ = read_counters(control, schema_.catalog, scratch_.name());
}

Tables MysqlSetup::read_written_tables() {
  Connection& control = scratch_.control();
  Tables tables;
  if (!scope_.changes_schema) {
    for (const TableRows& table : initial_) tables.push_back(read_rows(control, *catalog().find(table.name)));
    return tables;
  }

  const Schema now = read_schema(control, scratch_.name());
  for (const Table& table : now.catalog.tables) {
    if (table.stores_rows) tables.push_back(read_rows(control, table));
  }
  return tables;
}

void MysqlSetup::renew() {
  run_script();
  Tables again = read_written_tables();
  if (again == initial_) return;

  const std::set<std::string> repeated = cells_of(again);
  generated_cells_ = cells_of(initial_);
  std::erase_if(generated_cells_, [&](const std::string& cell) { return repeated.contains(cell); });

  if (goes_stale()) {
    initial_ = std::move(again);
  } else {
    restore_rows();
  }
}

void MysqlSetup::restore_rows() {
  Connection& control = scratch_.control();
  const State before = std::exchange(state_, State::schema_changed);
  for (const std::string& sql : std::exchange(undoing_, {})) control.query(sql, "cannot undo a traced run");
  if (!refill(control, schema_, initial_)) throw RunFault("cannot put the setup's rows back: they break a constraint");

  for (const auto& [table, counter] : read_counters(control, catalog(), scratch_.name())) {
    if (counter == first_counters_.at(table)) continue;
    control.query(fmt::format("alter table {} auto_increment = {}", quote_name(catalog().sequences[table]),
                              next_id(first_counters_.at(table))));
  }
  state_ = before;
}

bool MysqlSetup::reset(Reset how, std::optional<Level> level) {
  if (!scratch_.is_connected()) throw RunFault("lost the connection to the server");
  scratch_.pool().clear();

  const bool needs_script =
      state_ == State::schema_changed || goes_stale() || (how == Reset::fresh && state_ != State::fresh);
  if (needs_script) renew();
  const bool is_fresh = state_ == State::fresh;
  if (!is_fresh) restore_rows();

  state_ = scope_.changes_schema ? State::schema_changed : State::rows_changed;
  scratch_.hold_back_purge();
  scratch_.pool().start_run(level.value_or(Level::read_committed));
  return is_fresh;
}

}  // namespace isoprobe::mysql
