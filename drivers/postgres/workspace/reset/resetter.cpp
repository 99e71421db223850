#include "drivers/postgres/workspace/reset/resetter.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/workspace/reset/pages.hpp"
#include "drivers/postgres/workspace/reset/rows.hpp"
#include "drivers/postgres/workspace/reset/side_tables.hpp"
#include "drivers/postgres/workspace/reset/wipe.hpp"

namespace isoprobe::postgres {
namespace {

/// The most restores between two times that the pages are emptied.
constexpr std::size_t most_restores = 48;
/// Each setup leaves dead rows in the catalog, which slow every later look-up.
constexpr std::size_t setups_between_vacuums = 300;

/// The words of the setup's statements that fill tables, and not of those that define things.
std::set<std::string> filling_words(const Fixture& fixture) {
  std::set<std::string> words;
  for (const ScriptStatement& statement : fixture.setup) {
    const bool defines = statement.words.contains("create") || statement.words.contains("alter");
    const bool fills = !defines || statement.words.contains("select") || statement.words.contains("insert");
    if (fills) words.insert(statement.words.begin(), statement.words.end());
  }
  return words;
}

/// The opening of an error, which is most likely about the size of a table.
std::string cannot_read(const Schema& schema) {
  const std::vector<const Table*> tables = schema.tracked_tables();
  const auto pages_of = [&](const Table* table) { return schema.storage.at(table->sql_name).pages; };
  const auto largest = std::max_element(tables.begin(), tables.end(),
                                        [&](const Table* a, const Table* b) { return pages_of(a) < pages_of(b); });
  const bool is_large = largest != tables.end() && pages_of(*largest) > 1;
  return is_large ? "cannot read the tables, of which the largest is " + (*largest)->sql_name
                  : "cannot read the tables";
}

bool steps_may_run_ddl(const Fixture& fixture) {
  if (fixture.kinds.contains(StatementKind::definition) || fixture.kinds.contains(StatementKind::unknown)) return true;

  // What a CALL or a DO block gets to is as readable as a function.
  const auto is_unread = [](const std::string& sql) {
    return dialect().analyse(sql).kind == StatementKind::procedure && runs_unread_sql(sql);
  };
  return fixture.kinds.contains(StatementKind::procedure) &&
         std::any_of(fixture.statements.begin(), fixture.statements.end(), is_unread);
}

}  // namespace

void Resetter::load(SessionPool& pool, const Fixture& fixture, SetupScript script) {
  const Traits traits = dialect().traits(script.words());

  // Large objects belong to no schema, so ours could not be told from those of the database's own users.
  if (traits.uses_large_objects() && !facts_.scratch_databases) {
    throw RunFault(
        "refused: large objects would reach outside the scratch schema; "
        "use a role with CREATEDB, or run without --dsn");
  }

  // Here `runs_change_schema_` still speaks of the last fixture.
  const bool schema_is_intact = loaded_ && !runs_change_schema_ && state_ != State::unknown;
  const bool reusable = schema_is_intact && !is_narrowed_ && undo_log_.empty() && script_.runs_same_as(script) &&
                        !traits.has_generated_values() && !traits.uses_large_objects();
  if (!reusable) {
    // Before the script changes, since it says whether there are roles to drop.
    wipe(pool);
    wipe_sql_.emplace();
  }
  script_ = std::move(script);
  if (!reusable) adopt_setup(pool, fixture, traits);

  runs_change_schema_ = steps_may_run_ddl(fixture) || uses_large_objects_ || schema_.functions_run_ddl;
  restorable_ = !runs_change_schema_ && traits.allows_restoring_rows() && !goes_stale_;
}

void Resetter::adopt_setup(SessionPool& pool, const Fixture& fixture, const Traits& traits) {
  setup_varies_ = traits.has_generated_values();
  setup_makes_ids_ = traits.generates_ids();
  needs_seed_ = traits.needs_random_seed();
  uses_large_objects_ = traits.uses_large_objects();
  may_go_stale_ = traits.setup_may_go_stale();
  generated_cells_.clear();
  loaded_ = false;
  undo_log_ = {};
  keeps_row_order_ = false;
  set_up(pool);

  const Schema whole = read_schema(pool, facts_);
  visible_schema_ = schema_ = whole;
  narrow(pool, fixture, traits);
  start_undo_log(pool, fixture, traits, whole);
  script_.report_omissions(script_.switches_roles() || hides_rows(schema_));

  untouched_ = read_untracked(pool, schema_);
  initial_visible_ = read_tables(pool, visible_schema_);
  set_initial(is_narrowed_ ? read_tables(pool, schema_) : initial_visible_);
  initial_side_tables_ = read_side_tables(pool, schema_, uses_large_objects_);
  oversized_ = crowded_;
  renewal_ = PageRenewal(pool, facts_, schema_, /*may_rewrite=*/is_narrowed_ || !undo_log_.empty());

  restore_sql_ = fill_tables(schema_, initial_);
  if (!schema_.catalog.sequences.empty()) {
    const auto states = pool.query(select_sequences(schema_.catalog), "cannot read the sequences");
    restore_sql_ += restore_sequences(schema_.catalog, sequences_of(states.at(0)));
  }
  wipe_sql_ = wipe_statements(pool, facts_, schema_name_, script_.creates_roles());
  setup_repeats_ = false;
  loaded_ = true;

  // Two setups within one second give the same rounded times.
  goes_stale_ = fixture.needs_recent_times && setup_varies_;
  // Whether the times come from the clock shows only in a second setup.
  if (may_go_stale_) rebuild(pool);
  if (setup_varies_ && !goes_stale_ && !initial_side_tables_.empty()) try_second_setup(pool);
}

void Resetter::narrow(SessionPool& pool, const Fixture& fixture, const Traits& traits) {
  is_narrowed_ = false;
  const bool pays = !is_tiny(schema_) || schema_.functions_run_ddl;
  if (!pays || fixture.has_unknown_steps || steps_may_run_ddl(fixture) || traits.uses_large_objects()) return;

  ReachedObjects reach = objects_reached_by(fixture.statements, schema_, pool, facts_);
  if (reach.is_unbounded) return;

  schema_.skips_foreign_keys = !pool.control("set session_replication_role = default").error;
  Scope scope = scope_of(schema_, reach, traits.generates_ids() || traits.needs_random_seed());
  schema_ = std::move(scope.changing);
  // A setup that gives the same rows every time needs no watching.
  visible_schema_ = setup_varies_ ? std::move(scope.visible) : schema_;
  is_narrowed_ = true;

  reach.words.merge(filling_words(fixture));
  may_go_stale_ = may_go_stale_ && dialect().traits(reach.words).setup_may_go_stale();
}

void Resetter::start_undo_log(SessionPool& pool, const Fixture& fixture, const Traits& traits, const Schema& whole) {
  const bool changes_only_rows =
      !steps_may_run_ddl(fixture) && !schema_.functions_run_ddl && !traits.uses_large_objects();
  if (!facts_.scratch_databases || !changes_only_rows || !traits.allows_restoring_rows() || fixture.needs_whole_tables)
    return;

  UndoLog log(whole, schema_);
  if (log.empty() || pool.control("set session_replication_role = default").error) return;

  undo_log_ = std::move(log);
  for (Schema* part : {&schema_, &visible_schema_}) {
    part->skips_foreign_keys = true;
    undo_log_.take_over(*part);
  }
  undo_log_.install(pool);
}

void Resetter::set_initial(Tables tables) {
  initial_with_logged_ = initial_ = std::move(tables);
  for (TableRows& table : undo_log_.unchanged()) initial_with_logged_.push_back(std::move(table));
}

void Resetter::keep_row_order() {
  keeps_row_order_ = true;
  if (!undo_log_.moved().empty()) state_ = State::unknown;
}

bool Resetter::undo_large_tables(SessionPool& pool) {
  return keeps_row_order_ ? !undo_log_.has_entries(pool) : undo_log_.undo(pool);
}

void Resetter::wipe(SessionPool& pool) {
  const std::vector<std::string> statements =
      wipe_sql_ ? *wipe_sql_ : wipe_statements(pool, facts_, schema_name_, script_.creates_roles());
  forget();
  for (const std::string& sql : statements) pool.query(sql, "cannot empty the scratch space");
}

void Resetter::mark_crowded() {
  crowded_ = true;
  if (state_ != State::unknown) state_ = State::used;
}

void Resetter::forget() {
  state_ = State::unknown;
  wipe_sql_.reset();
}

void Resetter::set_up(SessionPool& pool) {
  wipe(pool);
  ++setups_;
  const bool vacuum_is_due = facts_.scratch_databases && setups_ % setups_between_vacuums == 0;
  if (vacuum_is_due) pool.query("vacuum", "cannot vacuum");

  if (needs_seed_) pool.query(dialect().seed_random(0), "cannot seed the setup");
  script_.run(pool, settings_);
  undo_log_.install(pool);

  state_ = State::fresh;
  restores_ = 0;
  crowded_ = oversized_;
}

void Resetter::set_up_again(SessionPool& pool) {
  const auto known_wipe = wipe_sql_;
  set_up(pool);
  wipe_sql_ = known_wipe;
}

void Resetter::try_second_setup(SessionPool& pool) {
  rebuild(pool);
  if (goes_stale_ || read_side_tables(pool, schema_, uses_large_objects_) == initial_side_tables_) return;

  // Only the setup itself can make the tables and the side tables agree.
  goes_stale_ = true;
  rebuild(pool);
}

void Resetter::rebuild(SessionPool& pool) {
  set_up_again(pool);
  if (setup_repeats_) return;

  // Nothing has kept the rows that the first setup gave a large table.
  if (setup_varies_ && !undo_log_.empty()) {
    goes_stale_ = true;
    restorable_ = false;
  }

  // A setup that makes random ids or reads the clock must still give every run and replay the same start.
  const Tables again = read_tables(pool, visible_schema_);
  crowded_ = oversized_;
  const Tables side_again = read_side_tables(pool, schema_, uses_large_objects_);
  const bool same_rows = again == initial_visible_;
  const bool same_data = same_rows && side_again == initial_side_tables_;
  setup_repeats_ = same_data && !setup_varies_;
  if (same_data) return;

  std::set<std::string> repeated = cells_of(again);
  repeated.merge(cells_of(side_again));
  generated_cells_ = cells_of(initial_visible_);
  generated_cells_.merge(cells_of(initial_side_tables_));
  std::erase_if(generated_cells_, [&](const std::string& cell) { return repeated.contains(cell); });

  goes_stale_ = goes_stale_ || may_go_stale_;
  if (goes_stale_) {
    initial_visible_ = again;
    set_initial(is_narrowed_ ? read_tables(pool, schema_) : again);
    initial_side_tables_ = side_again;
    return;
  }

  if (!same_rows) {
    const std::string others = is_narrowed_ ? fill_tables(visible_schema_, initial_visible_) : "";
    pool.query(others + restore_sql_, "cannot restore the rows of the setup");
  }
  restore_side_tables(pool, schema_, initial_side_tables_);
}

bool Resetter::reset(SessionPool& pool, Reset how) {
  began_at_checkpoint_ = false;
  const bool may_restore = how == Reset::restored && restorable_;
  // First, since the rows of small tables may refer to these.
  if (state_ == State::used && restorable_ && !undo_large_tables(pool)) state_ = State::unknown;
  if (state_ == State::used && may_restore) {
    const bool restored = has_room() ? restore(pool) : renew_pages(pool);
    state_ = restored ? State::restored : State::unknown;
  }

  // Where most of the setup is out of the steps' reach, new pages for the rest are all that running it again would
  // give.
  const bool only_rows_differ = state_ == State::used || state_ == State::restored;
  if (how == Reset::fresh && restorable_ && (is_narrowed_ || !undo_log_.empty()) && only_rows_differ) {
    state_ = renew_pages(pool) ? State::fresh : State::unknown;
  }

  const bool still_fresh = state_ == State::fresh && !goes_stale_;
  const bool as_good_as_fresh = state_ == State::restored && may_restore;
  if (!still_fresh && !as_good_as_fresh) rebuild(pool);

  // The run may create things that the known statements would not drop.
  if (runs_change_schema_) wipe_sql_.reset();
  return std::exchange(state_, State::used) == State::fresh;
}

bool Resetter::has_room() const { return !crowded_ && restores_ < most_restores; }

/// It can fail: rows that a NOT VALID constraint lets stand cannot be inserted again.
bool Resetter::restore(SessionPool& pool) {
  ++restores_;
  return restore_sql_.empty() || !pool.control(restore_sql_).error;
}

bool Resetter::renew_pages(SessionPool& pool) {
  // Otherwise the setup does little else than fill these tables.
  if (oversized_ && !is_narrowed_ && undo_log_.empty()) return false;
  restores_ = 0;
  crowded_ = oversized_;
  return renewal_.renew(pool, restore_sql_);
}

Ending Resetter::finish(SessionPool& pool, const std::string& query) {
  const std::optional<Schema> after_ddl = runs_change_schema_ ? std::optional(read_schema(pool, facts_)) : std::nullopt;
  const Schema& schema = after_ddl ? *after_ddl : schema_;
  try {
    RevealedRows revealed(pool, schema);
    Ending ending = read_ending(pool, schema, query);
    for (TableRows& table : undo_log_.changes(pool)) ending.tables.push_back(std::move(table));
    revealed.conceal();
    return ending;
  } catch (const RunFault&) {
    if (hides_rows(schema)) forget();
    throw;
  }
}

Ending Resetter::read_ending(SessionPool& pool, const Schema& schema, const std::string& query) {
  const bool restores = restorable_ && has_room() && undo_log_.empty() && !began_at_checkpoint_;
  std::string sql;
  if (!query.empty()) sql += query + ";\n";
  sql += select_rows(schema, runs_change_schema_ ? "" : layout_columns);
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
    ending.tables = tables_of(schema, checked(std::move(replies), "cannot read the tables"), 0);
    for (TableRows& side : read_side_tables(pool, schema, uses_large_objects_))
      ending.tables.push_back(std::move(side));
    return ending;
  }

  // One reply for each table comes first. A failed restore only means that `reset` has more to do.
  const bool restored = restores && (replies.empty() || !replies.back().error);
  replies.resize(std::min(replies.size(), initial_.size()));
  ending.tables = tables_from(schema, checked(std::move(replies), "cannot read the tables"));
  if (restored) {
    ++restores_;
    state_ = State::restored;
  }
  return ending;
}

Tables Resetter::read_tables(SessionPool& pool, const Schema& schema) {
  const std::string sql = select_rows(schema, layout_columns);
  RevealedRows revealed(pool, schema);
  Tables tables = tables_from(schema, sql.empty() ? std::vector<Reply>{} : pool.query(sql, cannot_read(schema)));
  revealed.conceal();
  return tables;
}

Tables Resetter::tables_from(const Schema& schema, std::vector<Reply> replies) {
  crowded_ =
      std::any_of(replies.begin(), replies.end(), [&](const Reply& reply) { return is_crowded(reply, restores_ + 1); });
  return tables_of(schema, std::move(replies), layout_column_count);
}

}  // namespace isoprobe::postgres
