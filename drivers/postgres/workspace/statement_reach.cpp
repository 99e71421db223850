#include "drivers/postgres/workspace/statement_reach.hpp"

#include <algorithm>

#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/sql/routine_bodies.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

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

/// Whether it runs SQL that is made while it runs, or that an earlier statement has left in the session.
bool runs_unread_sql(const std::string& sql, const Words& words) {
  if (words.contains("refcursor")) return true;
  if (!may_touch_any_table(dialect().analyse(sql).kind)) return false;

  const Tokens tokens = code_tokens(sql);
  const bool in_other_language = has_word(tokens, "language") && !has_word(tokens, "plpgsql");
  const bool is_routine = starts_with(tokens, {"call"}) || (starts_with(tokens, {"do"}) && !in_other_language);
  return !is_routine || may_run_ddl("plpgsql", sql);
}

Effects::ClockUse clock_use(const Words& words) {
  // A sleep changes what later readings give.
  static const Words running{"clock_timestamp", "statement_timestamp", "timeofday", "pg_sleep"};
  if (shares_word(words, running)) return Effects::ClockUse::statement;

  const bool reads_clock = dialect().traits(words).reads_clock();
  return reads_clock ? Effects::ClockUse::transaction : Effects::ClockUse::none;
}

Words sequences_in(const Reach& reach, const Catalog& catalog) {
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

Effects statement_reach(const std::string& sql, const Reach& reach, const Catalog& catalog) {
  const Words& words = reach.words;
  if (reach.is_unbounded || runs_unread_sql(sql, words) || dialect().traits(words).uses_large_objects()) return {};

  return {.is_unbounded = false,
          .seen = reach.seen,
          .written = reach.written,
          .sequences = sequences_in(reach, catalog),
          .sets_sequences = words.contains("setval"),
          .clock = clock_use(words),
          .locks_rows = reach.locks_rows,
          .locks_tables = words.contains("lock"),
          .takes_user_locks = std::any_of(words.begin(), words.end(), is_advisory_call),
          .uses_notifications =
              shares_word(words, {"listen", "unlisten", "notify", "pg_notify", "triggered_change_notification"}),
          .sees_other_sessions = std::any_of(words.begin(), words.end(), may_show_other_sessions),
          .calls_routines = reach.calls_routines};
}

}  // namespace isoprobe::postgres
