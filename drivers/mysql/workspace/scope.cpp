#include "drivers/mysql/workspace/scope.hpp"

#include <algorithm>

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
  Words writing;      ///< Of those that write, and the functions and views that the others may use.
  Words of_commands;  ///< Of those that hold code: a block, or SQL in a string.
};

StepWords step_words(const Fixture& fixture, const Schema& schema) {
  StepWords steps;
  for (const std::string& sql : fixture.statements) {
    const StatementKind kind = kind_of(Code(sql));
    for (const std::string& word : words_of(sql)) {
      const Table* table = schema.catalog.find(word);
      const bool may_call = schema.code_words.contains(word) && (table == nullptr || !table->stores_rows);
      steps.all.insert(word);
      if (kind == StatementKind::write || kind == StatementKind::procedure || may_call) steps.writing.insert(word);
      if (kind == StatementKind::procedure) steps.of_commands.insert(word);
    }
  }
  return steps;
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

  Scope scope;
  const bool hides_definitions = has_any(hidden, {"create", "alter", "drop", "truncate", "rename", "execute"});
  scope.changes_schema = fixture.any_step(may_change_schema) || hides_definitions;
  scope.locks_tables = fixture.kinds.contains(StatementKind::lock);
  scope.setup_varies = traits_of(setup).has_generated_values();
  scope.setup_may_go_stale = scope.setup_varies && traits_of(everything).setup_may_go_stale();
  scope.habits.holds_locks_between_transactions =
      scope.locks_tables || traits_of(everything).holds_locks_between_transactions();
  scope.habits.routines_may_commit =
      hides_definitions || has_any(hidden, {"commit", "rollback", "transaction", "autocommit"});

  for (const Table& table : schema.catalog.tables) {
    const std::string name = lower_case(table.name);
    // A setup that varies gives no table the same rows twice, unless they are put back.
    if (table.stores_rows && (scope.changes_schema || scope.setup_varies || reached.contains(name)))
      scope.written.insert(table.name);
    if (has_counter(table) && hidden.contains(name) && has_any(hidden, {"insert", "replace"}))
      scope.numbers_rows_unseen = true;
  }
  return scope;
}

}  // namespace isoprobe::mysql
