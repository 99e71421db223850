#include "drivers/postgres/workspace/contents.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/sql/dialect.hpp"

namespace isoprobe::postgres {
namespace {

// Restored rows behave like fresh ones while a table and its dead rows stay in one page that is too empty to be
// pruned: the order of rows, the plans and the page-level predicate locks are then the same.
constexpr std::size_t usable_page_bytes = 6'500;
constexpr std::size_t row_overhead_bytes = 8;
constexpr std::size_t most_restores = 48;
constexpr const char* layout_columns = ", ctid, pg_column_size(isoprobe_row.*)";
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

/// Whether a table might outgrow its page in one more run, going by the `runs` so far. Rows end in ctid and size.
bool is_crowded(const Reply& reply, std::size_t runs) {
  std::size_t slots = 0;
  std::size_t widest = 0;
  for (const Row& row : reply.rows) {
    const std::string place = row[row.size() - 2].value_or("");
    if (!place.starts_with("(0,")) return true;
    slots = std::max<std::size_t>(slots, std::stoul(place.substr(3)));
    widest = std::max<std::size_t>(widest, std::stoul(row.back().value_or("0")));
  }
  return (slots + 3 * slots / runs) * (widest + row_overhead_bytes) > usable_page_bytes;
}

}  // namespace

void Contents::load(SessionPool& pool, const Fixture& fixture) {
  std::set<std::string> words;
  for (const std::string& sql : fixture.statements) words.merge(dialect().words(sql));
  const auto uses = [&](StatementKind kind) { return fixture.kinds.contains(kind); };
  const bool steps_define = uses(StatementKind::definition) || uses(StatementKind::unknown) ||
                            uses(StatementKind::procedure) || words.contains("lo_create") ||
                            words.contains("lo_from_bytea");
  for (const ScriptStatement& statement : fixture.setup) words.merge(dialect().words(statement.sql));
  const Traits traits = dialect().traits(words);
  const bool varies = traits.has_generated_values();
  if (!loaded_ || !same_setup(setup_, fixture.setup) || varies || steps_define_ || state_ == State::unknown) {
    setup_ = fixture.setup;
    setup_varies_ = varies;
    seeded_ = traits.needs_random_seed();
    generated_cells_.clear();
    loaded_ = false;
    set_up(pool);
    schema_ = read_schema(pool, facts_);
    initial_ = read_tables(pool);
    oversized_ = crowded_;
    statistics_ = first_cell(pool.query(statistics_query(facts_), "cannot read the catalog").at(0));
    may_truncate_.reset();
    restore_ = fill_tables(schema_, initial_);
    if (!schema_.catalog.sequences.empty()) {
      const auto states = pool.query(select_sequences(schema_.catalog), "cannot read the sequences");
      restore_ += set_sequences(schema_.catalog, sequences_of(states.at(0)));
    }
    wipe_ = wipe_statements(pool, facts_, schema_name_);
    setup_repeats_ = false;
    loaded_ = true;
    may_age_ = traits.setup_may_go_stale();
    ages_ = false;
    // Whether the times come from the clock shows only in a second setup.
    if (may_age_) rebuild(pool);
  }
  steps_define_ = steps_define || schema_.functions_define;
  restorable_ = !steps_define_ && traits.allows_restoring_rows() && !ages_;
}

void Contents::wipe(SessionPool& pool) {
  const std::string sql = wipe_ ? *wipe_ : wipe_statements(pool, facts_, schema_name_);
  forget();
  pool.query(sql, "cannot empty the scratch space");
}

void Contents::crowd() {
  crowded_ = true;
  if (state_ != State::unknown) state_ = State::used;
}

void Contents::forget() {
  state_ = State::unknown;
  wipe_.reset();
}

void Contents::set_up(SessionPool& pool) {
  wipe(pool);
  // Each setup leaves dead rows in the catalog, which slow every later look-up.
  if (++setups_ % setups_between_vacuums == 0 && facts_.scratch_databases) pool.query("vacuum", "cannot vacuum");
  Connection& control = pool.control_connection();
  const Duration limit = facts_.options.step_timeout;
  bool changes_session = false;
  if (seeded_) pool.query(dialect().seed_random(0), "cannot seed the setup");
  for (const ScriptStatement& statement : setup_) {
    std::vector<Reply> replies = control.run(statement.sql, limit, statement.input);
    const std::string& tag = replies.back().tag;
    changes_session = changes_session || !(tag.starts_with("INSERT") || tag == "CREATE INDEX" || tag == "CREATE TABLE");
    if (statement.optional && control.is_open()) continue;
    if (replies.back().error && control.is_open()) pool.query("rollback; " + settings_, "cannot undo the setup");
    checked(std::move(replies), statement.origin + ": the setup failed");
  }
  if (control.in_transaction()) {
    pool.query("rollback; " + settings_, "cannot undo the setup");
    throw RunFault("the setup begins a transaction and does not commit it");
  }
  if (changes_session) pool.query(settings_, "cannot reset the connection after the setup");
  state_ = State::fresh;
  restores_ = 0;
  crowded_ = oversized_;
}

void Contents::rebuild(SessionPool& pool) {
  const std::optional<std::string> known_wipe = wipe_;
  set_up(pool);
  wipe_ = known_wipe;
  if (setup_repeats_) return;
  // A setup that draws random ids or reads the clock must still give every run and replay the same start.
  const Tables again = read_tables(pool);
  setup_repeats_ = again == initial_ && !setup_varies_;
  if (again == initial_) return;
  const std::set<std::string> repeated = cells_of(again);
  generated_cells_ = cells_of(initial_);
  std::erase_if(generated_cells_, [&](const std::string& cell) { return repeated.contains(cell); });
  ages_ = may_age_;
  if (ages_) {
    initial_ = again;
  } else {
    pool.query(restore_, "cannot restore the rows of the setup");
  }
}

bool Contents::reset(SessionPool& pool, Reset start) {
  const bool may_restore = start == Reset::restored && restorable_;
  if (state_ == State::used && may_restore)
    state_ = (has_room() ? restore(pool) : truncate(pool)) ? State::restored : State::unknown;
  if ((state_ != State::fresh || ages_) && !(state_ == State::restored && may_restore)) rebuild(pool);
  if (steps_define_) wipe_.reset();
  return std::exchange(state_, State::used) == State::fresh;
}

bool Contents::has_room() const { return !crowded_ && restores_ < most_restores; }

/// It can fail: rows that a NOT VALID constraint lets stand cannot be inserted again.
bool Contents::restore(SessionPool& pool) {
  ++restores_;
  return restore_.empty() || !pool.control(restore_).error;
}

/// Empty pages are as good as a new setup, unless that gathers statistics, which TRUNCATE forgets.
bool Contents::truncate(SessionPool& pool) {
  if (oversized_ || initial_.empty() || may_truncate_ == false) return false;
  const Reply last =
      pool.control(truncate_tables(schema_) + restore_ + (may_truncate_ ? "" : statistics_query(facts_)));
  if (!may_truncate_) may_truncate_ = !last.error && first_cell(last) == statistics_;
  restores_ = 0;
  crowded_ = false;
  return !last.error && may_truncate_ == true;
}

Ending Contents::finish(SessionPool& pool, const std::string& query) {
  const bool restores = restorable_ && has_room();
  const std::string sql = (query.empty() ? "" : query + ";\n") +
                          (steps_define_ ? "" : select_rows(schema_, layout_columns)) + (restores ? restore_ : "");
  std::vector<Reply> replies =
      sql.empty() ? std::vector<Reply>() : pool.control_connection().run(sql, facts_.options.step_timeout);
  Ending ending;
  if (!query.empty()) {
    ending.condition_error = replies.front().error;
    if (ending.condition_error) return ending;
    ending.holds = first_cell(replies.front()) == "t";
    replies.erase(replies.begin());
  }
  if (steps_define_) {
    ending.tables = read_changed_tables(pool);
    return ending;
  }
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
  return tables_of(schema_, std::move(replies), 2);
}

Tables Contents::read_changed_tables(SessionPool& pool) {
  Schema now = read_schema(pool, facts_);
  for (Table& table : now.catalog.tables) {
    table.stores_rows =
        table.stores_rows || std::count(now.materialized.begin(), now.materialized.end(), table.sql_name) > 0;
  }
  const std::string sql = select_rows(now, "");
  return sql.empty() ? Tables{} : tables_of(now, pool.query(sql, "cannot read the tables"), 0);
}

}  // namespace isoprobe::postgres
