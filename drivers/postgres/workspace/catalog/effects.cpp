#include "drivers/postgres/workspace/catalog/effects.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/sql/effects/routines.hpp"
#include "drivers/postgres/sql/effects/traits.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"
#include "drivers/postgres/workspace/catalog/routine_queries.hpp"

namespace isoprobe::postgres {
namespace {

bool has_locking_clause(const std::string& sql) {
  const Tokens tokens = deep_tokens(sql);
  return has_pair(tokens, "for", "update") || has_pair(tokens, "for", "share") || has_pair(tokens, "for", "key") ||
         has_pair(tokens, "no", "key");
}

/// Whether Effects can tell all that this built-in function does. Those of the server's administration count as seeing
/// other sessions, which conflicts with everything.
bool is_understood_builtin(const std::string& name) {
  static const std::set<std::string> understood{"nextval",
                                                "setval",
                                                "currval",
                                                "lastval",
                                                "random",
                                                "random_normal",
                                                "setseed",
                                                "array_shuffle",
                                                "array_sample",
                                                "gen_random_uuid",
                                                "uuidv4",
                                                "uuidv7",
                                                "clock_timestamp",
                                                "timeofday",
                                                "age",
                                                "set_config",
                                                "current_query",
                                                "current_schema",
                                                "current_schemas",
                                                "inet_client_addr",
                                                "inet_client_port",
                                                "suppress_redundant_updates_trigger"};
  return understood.contains(name) || name.starts_with("pg_") || name.starts_with("txid_");
}

/// Follows names until no new ones turn up. A name stands for every object that has it, in any schema.
class ObjectFinder {
 public:
  ObjectFinder(const Schema& schema, SessionPool& pool, const ServerFacts& facts) : schema_(schema) {
    const char* ours = facts.scratch_databases ? users_schemas : "n.nspname = current_schema";
    const char* is_routine = facts.version.major >= 11 ? "p.prokind in ('f', 'p')" : "not p.proisagg";
    const auto rows = [&](const std::string& sql) { return pool.query(sql, "cannot read the catalog").at(0).rows; };

    for (Row& row : rows(fmt::format(routines_query::sql, ours, is_routine))) {
      const std::string name = cell_text(row[routines_query::name]);
      if (row[routines_query::runs_unnamed] == "t") unnamed_.push_back(quote_name(name));
      routines_.emplace(name, std::move(row));
    }
    for (Row& row : rows(fmt::format(relations_query::sql, ours))) {
      const std::string name = cell_text(row[relations_query::name]);
      relations_.emplace(name, std::move(row));
    }
    for (const Row& row : rows(acting_builtins_query)) {
      if (!is_understood_builtin(cell_text(row.front()))) unknown_builtins_.insert(cell_text(row.front()));
    }
    // Any write may use the default of a domain.
    for (const Row& row : rows("select typdefault from pg_type where oid >= 16384 and typdefault is not null")) {
      unnamed_.push_back(cell_text(row.front()));
    }
  }

  /// Unless `tables_may_fill`, a cascade finds no rows in a table that the setup leaves empty.
  ReachedObjects follow(const std::vector<std::string>& statements, bool tables_may_fill) {
    tables_may_fill_ = tables_may_fill;
    reach_ = {};
    fired_.clear();
    unread_.clear();
    for (const std::string& sql : unnamed_) add_code(sql);
    for (const std::string& sql : statements) add_code(sql);

    while (!unread_.empty() && !reach_.is_unbounded) {
      const std::string sql = std::move(unread_.back());
      unread_.pop_back();
      for (const std::string& word : words_of(sql)) see(word);
      for (const std::string& name : write_targets(sql)) write(name);
      for (const std::string& name : upsert_targets(sql)) reach_.upserted.merge(tables_named(name));
      note_row_handling(sql);
      if (has_locking_clause(sql)) note_locks(sql);
      if (calls_unknown_builtin(sql)) reach_.is_unbounded = true;
    }
    return std::move(reach_);
  }

 private:
  [[nodiscard]] bool calls_unknown_builtin(const std::string& sql) const {
    const Tokens tokens = deep_tokens(sql);
    const auto is_call = [&](const Token& name, const Token& next) {
      return next.is("(") && unknown_builtins_.contains(name.text);
    };
    return std::adjacent_find(tokens.begin(), tokens.end(), is_call) != tokens.end();
  }

  [[nodiscard]] TableNames tables_named(const std::string& name) const {
    TableNames tables;
    for (auto [relation, end] = relations_.equal_range(name); relation != end; ++relation) {
      tables.insert(cell_text(relation->second[relations_query::sql_name]));
    }
    return tables;
  }

  void note_row_handling(const std::string& sql) {
    const RowHandling handling = row_handling(sql);
    for (const std::string& name : handling.changed) reach_.changed.merge(tables_named(name));
    for (const std::string& name : handling.left_alone) reach_.inserted_if_absent.merge(tables_named(name));
    reach_.catches_errors = reach_.catches_errors || has_pair(deep_tokens(sql), "exception", "when");
  }

  void note_locks(const std::string& sql) {
    reach_.locks_rows = true;
    for (const LockedJoin& written : locked_joins(sql)) {
      LockedJoin join{{}, written.is_exclusive};
      for (const std::string& name : written.tables) {
        for (const std::string& table : tables_named(name)) join.tables.push_back(table);
      }
      if (join.tables.size() > 1) reach_.locked_joins.push_back(std::move(join));
    }
  }

  void add_routine_code(const std::string& sql) {
    add_code(sql);
    for (const std::string& name : names_beyond_inserts(sql)) reach_.read_by_routines.merge(tables_named(name));
  }

  void add_code(const std::string& sql) {
    const std::set<std::string> words = words_of(sql);
    if (words.contains("nextval") || words.contains("setval")) reach_.names_sequences = true;
    unread_.push_back(sql);
  }

  void see(const std::string& name) {
    if (!reach_.words.insert(name).second) return;

    for (auto [routine, end] = routines_.equal_range(name); routine != end; ++routine) call(routine->second);
    for (auto [relation, end] = relations_.equal_range(name); relation != end; ++relation) {
      const Row& row = relation->second;
      reach_.seen.insert(cell_text(row[relations_query::sql_name]));
      if (row[relations_query::kind] == "f") reach_.is_unbounded = true;
      unread_.push_back(cell_text(row[relations_query::run_by_reads]));
    }
  }

  void call(const Row& routine) {
    namespace cell = routines_query;
    reach_.calls_routines = true;
    if (is_harmless_extension(cell_text(routine[cell::extension]))) return;

    if (routine[cell::is_volatile] != "t") reach_.calls_stable_routines = true;

    const std::string language = cell_text(routine[cell::language]);
    const bool is_readable = language == "sql" || language == "plpgsql";
    if (is_readable) add_routine_code(cell_text(routine[cell::definition]));

    const bool is_compiled = language == "c" || language == "internal";
    // A stable function may read any table. An immutable one has promised not to.
    const bool only_computes = is_compiled && routine[cell::is_immutable] == "t";
    const bool is_bounded = is_readable ? !may_run_ddl(language, cell_text(routine[cell::body])) : only_computes;
    if (!is_bounded) reach_.is_unbounded = true;
  }

  void write(const std::string& name) {
    for (auto [relation, end] = relations_.equal_range(name); relation != end; ++relation) {
      const Row& row = relation->second;
      const Table* table = schema_.catalog.find(cell_text(row[relations_query::sql_name]));
      if (table == nullptr || !reach_.written.insert(table->sql_name).second) continue;

      see(name);
      fire(*table, row);
      // A write to a view or a parent goes to the tables behind it.
      if (table->stores_rows && !table->inherited) continue;
      for (const std::string& behind : words_of(cell_text(row[relations_query::run_by_reads]))) write(behind);
    }
  }

  /// Adds what a write to the table runs. A cascade fires a table's statement triggers even if it finds no rows there.
  void fire(const Table& table, const Row& row) {
    if (!fired_.insert(table.sql_name).second) return;

    unread_.push_back(cell_text(row[relations_query::run_by_writes]));
    reach_.seen.insert(table.parents.begin(), table.parents.end());
    if (!table.cascades) return;

    for (const std::string& child_name : table.children) {
      const Table& child = *schema_.catalog.find(child_name);
      if (tables_may_fill_ || !child.stores_rows || schema_.storage.at(child_name).pages > 0) write(child.name);
      for (auto [relation, end] = relations_.equal_range(child.name); relation != end; ++relation) {
        if (relation->second[relations_query::sql_name] == child_name) fire(child, relation->second);
      }
    }
  }

  const Schema& schema_;
  std::multimap<std::string, Row> routines_;
  std::multimap<std::string, Row> relations_;
  std::vector<std::string> unnamed_;  ///< SQL that can run although no statement names it.
  std::set<std::string> unknown_builtins_;
  bool tables_may_fill_ = false;
  std::vector<std::string> unread_;  ///< SQL whose names are still to be followed.
  TableNames fired_;
  ReachedObjects reach_;
};

using Words = std::set<std::string>;

bool shares_word(const Words& words, const Words& wanted) {
  return std::any_of(wanted.begin(), wanted.end(), [&](const std::string& word) { return words.contains(word); });
}

bool is_advisory_call(const std::string& word) {
  return word.starts_with("pg_advisory_") || word.starts_with("pg_try_advisory_");
}

/// Any catalog, system column or function of the server's own may, unless it is known not to.
bool may_show_other_sessions(const std::string& word) {
  static const Words harmless{"pg_catalog", "pg_notify", "pg_sleep", "pg_temp", "pg_trigger_depth", "pg_typeof"};
  static const Words revealing{"information_schema", "xmin", "xmax", "cmin", "cmax", "ctid", "snapshot"};
  if (harmless.contains(word) || is_advisory_call(word)) return false;
  return revealing.contains(word) || word.starts_with("pg_") || word.starts_with("txid_");
}

Effects::ClockUse clock_use(const Words& words) {
  // A sleep changes what later readings give.
  const bool is_running =
      dialect().traits(words).may_time_itself() || shares_word(words, {"statement_timestamp", "pg_sleep"});
  if (is_running) return Effects::ClockUse::statement;

  const bool reads_clock = dialect().traits(words).reads_clock();
  return reads_clock ? Effects::ClockUse::transaction : Effects::ClockUse::none;
}

Words sequences_in(const ReachedObjects& reach, const Catalog& catalog) {
  // The argument of such a call may be computed.
  if (reach.names_sequences || shares_word(reach.words, {"currval", "lastval"})) {
    return {catalog.sequences.begin(), catalog.sequences.end()};
  }

  // A default of a column names its sequence too, and comes with a nextval that `names_sequences` leaves out.
  Words defaults;
  for (const std::string& name : reach.written) {
    for (const TableColumn& column : catalog.find(name)->columns) defaults.insert(column.sequence);
  }
  const bool reads_sequence = shares_word(reach.words, {"last_value", "is_called"});

  Words named;
  for (const std::string& sequence : catalog.sequences) {
    const bool is_named = reach.words.contains(code_tokens(sequence).back().text);
    if (is_named && (reads_sequence || !defaults.contains(sequence))) named.insert(sequence);
  }
  return named;
}

}  // namespace

ReachedObjects objects_reached_by(const std::vector<std::string>& statements, const Schema& schema, SessionPool& pool,
                                  const ServerFacts& facts) {
  return ObjectFinder(schema, pool, facts).follow(statements, /*tables_may_fill=*/false);
}

std::vector<ReachedObjects> objects_reached_by_each(const std::vector<std::string>& statements, const Schema& schema,
                                                    SessionPool& pool, const ServerFacts& facts) {
  ObjectFinder finder(schema, pool, facts);
  std::vector<ReachedObjects> reaches;
  for (const std::string& sql : statements) reaches.push_back(finder.follow({sql}, /*tables_may_fill=*/true));
  return reaches;
}

bool runs_unread_sql(const std::string& sql) {
  if (!may_touch_any_table(dialect().analyse(sql).kind)) return false;

  const Tokens tokens = code_tokens(sql);
  const bool in_other_language = has_word(tokens, "language") && !has_word(tokens, "plpgsql");
  const bool is_routine = starts_with(tokens, {"call"}) || (starts_with(tokens, {"do"}) && !in_other_language);
  const bool copies_for_client =
      starts_with(tokens, {"copy"}) && (has_word(tokens, "stdin") || has_word(tokens, "stdout"));
  return !copies_for_client && (!is_routine || may_run_ddl("plpgsql", sql));
}

Effects effects_of(const std::string& sql, const ReachedObjects& reach, const Catalog& catalog) {
  const Words& words = reach.words;
  if (reach.is_unbounded || words.contains("refcursor") || runs_unread_sql(sql) ||
      dialect().traits(words).uses_large_objects())
    return {};

  // A change can go on to other tables by a cascade, a view or inheritance.
  const auto stays_there = [&](const std::string& name) {
    const Table* table = catalog.find(name);
    return table != nullptr && table->stores_rows && !table->cascades && !table->inherited && table->root == name;
  };
  const auto all_stay = [&](const TableNames& tables) {
    return std::all_of(tables.begin(), tables.end(), stays_there);
  };

  return {.is_unbounded = false,
          .seen = reach.seen,
          .written = reach.written,
          .read_by_routines = reach.read_by_routines,
          .upserted = reach.upserted,
          .changed = all_stay(reach.changed) ? reach.changed : reach.written,
          .inserted_if_absent = all_stay(reach.inserted_if_absent) ? reach.inserted_if_absent : reach.written,
          .locked_joins = reach.locked_joins,
          .sequences = sequences_in(reach, catalog),
          .sets_sequences = words.contains("setval"),
          .clock = clock_use(words),
          .locks_rows = reach.locks_rows,
          .locks_tables = words.contains("lock"),
          .passes_over_locks = dialect().traits(words).passes_over_locks() ||
                               dialect().traits(words).waits_may_expire() || words.contains("nowait"),
          .frees_locks_early = reach.catches_errors,
          .takes_user_locks = std::any_of(words.begin(), words.end(), is_advisory_call),
          .uses_notifications =
              shares_word(words, {"listen", "unlisten", "notify", "pg_notify", "triggered_change_notification"}),
          .sees_other_sessions = std::any_of(words.begin(), words.end(), may_show_other_sessions),
          .calls_routines = reach.calls_routines,
          .calls_stable_routines = reach.calls_stable_routines};
}

}  // namespace isoprobe::postgres
