#include "drivers/mysql/workspace/scope.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/mysql/sql/analysis.hpp"
#include "drivers/mysql/sql/traits.hpp"

namespace isoprobe::mysql {
namespace {

using Words = std::set<std::string>;

bool has_any(const Words& words, std::initializer_list<const char*> wanted) {
  return std::any_of(wanted.begin(), wanted.end(), [&](const char* word) { return words.contains(word); });
}

bool has_counter(const Table& table) {
  return std::any_of(table.columns.begin(), table.columns.end(),
                     [](const TableColumn& column) { return !column.sequence.empty(); });
}

/// The words of a scenario's steps and conditions.
struct StepWords {
  Words all;
  Words writing;  ///< Of those that write, and the functions and views that the others may use.
  Words inserting;
  Words of_commands;  ///< Of those that hold code, such as a block or a call.
};

StepWords step_words(const Fixture& fixture, const Schema& schema) {
  StepWords steps;
  for (const std::string& sql : fixture.statements) {
    const Code code(sql);
    const StatementKind kind = kind_of(code);
    const bool inserts = code[0].is_any({"insert", "replace"});
    steps.all.merge(words_of(sql));
    for (const std::string& word : code_words_of(sql)) {
      const Table* table = schema.catalog.find(word);
      const bool is_view = schema.code_words.contains(word) && (table == nullptr || !table->stores_rows);
      const bool may_call = is_view || schema.catalog.functions.contains(word);
      if (inserts) steps.inserting.insert(word);
      if (kind == StatementKind::write || kind == StatementKind::procedure || may_call) steps.writing.insert(word);
      if (kind == StatementKind::procedure) steps.of_commands.insert(word);
    }
  }
  return steps;
}

/// Sorts the counters that hidden code draws from into those of logs and others.
void note_hidden_counters(const Schema& schema, const StepWords& steps, const Words& hidden, Scope& scope) {
  if (!has_any(hidden, {"insert", "replace"})) return;

  // The id that a replay gives to such an insert could go to the trigger's row instead.
  const auto may_take_forced_id = [&](const Trigger& trigger) {
    return trigger.is_on_insert && steps.inserting.contains(lower_case(trigger.table)) &&
           has_counter(*schema.catalog.find(trigger.table));
  };
  const bool ids_may_spread = hidden.contains("last_insert_id") ||
                              std::any_of(schema.triggers.begin(), schema.triggers.end(), may_take_forced_id);

  for (const Table& table : schema.catalog.tables) {
    const std::string name = lower_case(table.name);
    if (!has_counter(table) || !hidden.contains(name)) continue;

    const bool is_unread = !steps.all.contains(name) && !schema.read_by_code.contains(name) && !table.hidden_writes;
    if (is_unread && !ids_may_spread) {
      scope.logs.insert(table.name);
    } else if (schema.filled_by_code.contains(name) || steps.of_commands.contains(name)) {
      scope.numbers_rows_unseen = true;
    }
  }
}

}  // namespace

Scope scope_of(const Fixture& fixture, const Schema& schema) {
  const StepWords steps = step_words(fixture, schema);
  const Words reached = reachable_words(schema, steps.writing);

  Words hidden = steps.of_commands;
  for (const auto& [name, code] : schema.code_words) {
    if (reached.contains(name)) hidden.insert(code.begin(), code.end());
  }

  Words setup;
  for (const ScriptStatement& statement : fixture.setup) setup.insert(statement.words.begin(), statement.words.end());
  Words everything = steps.all;
  everything.insert(setup.begin(), setup.end());

  if (hidden.contains("execute") && everything.contains("get_lock")) {
    throw NotApplicable("SQL that is run from a string could take named locks that are not the scratch database's own");
  }

  const Traits traits = traits_of(everything);
  Scope scope;
  note_hidden_counters(schema, steps, hidden, scope);
  const bool hides_definitions = has_any(hidden, {"create", "alter", "drop", "truncate", "rename", "execute"});
  scope.changes_schema = fixture.any_step(may_change_schema) || hides_definitions;
  scope.locks_tables = fixture.kinds.contains(StatementKind::lock);
  scope.setup_varies = traits_of(setup).has_generated_values();
  scope.setup_may_go_stale = scope.setup_varies && traits.setup_may_go_stale();
  scope.habits.holds_locks_between_transactions = scope.locks_tables || traits.holds_locks_between_transactions();
  scope.habits.routines_may_commit = hides_definitions || has_any(hidden, {"commit", "rollback", "autocommit"}) ||
                                     (hidden.contains("start") && hidden.contains("transaction"));

  for (const Table& table : schema.catalog.tables) {
    const std::string name = lower_case(table.name);
    // A setup that varies gives no table the same rows twice, unless they are put back.
    if (table.stores_rows && (scope.changes_schema || scope.setup_varies || reached.contains(name)))
      scope.written.insert(table.name);
  }
  return scope;
}

}  // namespace isoprobe::mysql
