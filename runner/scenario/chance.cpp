#include "runner/scenario/chance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <set>
#include <sstream>

#include "runner/scenario/sql_text.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// "f" from `app."f"(a`.
std::string unqualified(std::string name) {
  name.resize(std::min(name.size(), name.find('(')));
  std::erase(name, '"');
  return name.substr(name.rfind('.') + 1);
}

/// If `sql` creates code that can run after the setup: the name by which SQL must ask for it, or empty if it can run
/// without being named.
std::optional<std::string> created_code(const std::string& sql) {
  static const std::set<std::string> modifiers{"or",        "replace",      "temp",       "temporary",
                                               "recursive", "materialized", "constraint", "event"};
  static const std::set<std::string> named{"function", "procedure", "view"};
  static const std::set<std::string> unnamed{"trigger", "rule", "policy", "operator", "aggregate", "cast"};

  const std::string text = lower(sql);
  if (text.starts_with("insert")) return std::nullopt;

  std::istringstream words(text);
  bool creates = false;
  for (std::string word; words >> word;) {
    if (creates && unnamed.contains(word)) return "";
    if (creates && named.contains(word)) {
      // A block that creates one may create more.
      const bool stands_alone = text.starts_with("create");
      return stands_alone && words >> word ? unqualified(word) : "";
    }
    creates = word.ends_with("create") || (creates && modifiers.contains(word));
  }
  return std::nullopt;
}

/// Whether the code of this name is used by the setup's plain statements and by nothing else.
bool serves_only_setup(const std::string& name, const ScriptStatement& definition, const Fixture& fixture,
                       const Dialect& dialect) {
  const auto names_it = [&](const std::string& sql) {
    return lower(sql).find(name) != std::string::npos && dialect.words(lower(sql)).contains(name);
  };
  if (name.empty() || std::any_of(fixture.statements.begin(), fixture.statements.end(), names_it)) return false;

  bool is_used = false;
  for (const ScriptStatement& statement : fixture.setup) {
    if (&statement == &definition || !names_it(statement.sql)) continue;
    if (created_code(statement.sql)) return false;
    is_used = true;
  }
  return is_used;
}

/// Finds the draws that something may depend on.
class ChoiceFinder {
 public:
  ChoiceFinder(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog)
      : scenario_(scenario), dialect_(dialect), catalog_(catalog) {}

  [[nodiscard]] std::vector<std::string> find() const {
    std::vector<std::string> choosers;
    for (std::size_t step = 0; step < scenario_.steps.size(); ++step) {
      if (step_chooses(scenario_.steps[step])) choosers.push_back(fmt::format("step {}", step + 1));
    }
    if (condition_chooses(scenario_.occurs_if)) choosers.emplace_back("occurs_if");

    for (const ScriptStatement& statement : scenario_.fixture.setup) {
      const std::optional<std::string> name = created_code(statement.sql);
      const bool chooses = name && dialect_.analyse(statement.sql).chooses_by_chance;
      if (chooses && !serves_only_setup(*name, statement, scenario_.fixture, dialect_))
        choosers.push_back("the code at " + statement.origin);
    }
    return choosers;
  }

 private:
  /// A condition is no statement, but its calls are found all the same.
  [[nodiscard]] bool condition_chooses(const std::optional<Template>& condition) const {
    return condition && dialect_.analyse(with_null_variables(*condition, dialect_)).chooses_by_chance;
  }

  [[nodiscard]] bool step_chooses(const Step& step) const {
    if (condition_chooses(step.condition) || condition_chooses(step.abort_if)) return true;
    if (step.info.chooses_by_chance && !step.info.only_stores_draws) return true;

    return std::any_of(step.info.accesses.begin(), step.info.accesses.end(), [&](const Access& access) {
      const Table* table = catalog_.find(access.schema, access.table);
      if (table == nullptr) return step.info.chooses_by_chance;

      return std::any_of(table->columns.begin(), table->columns.end(), [&](const TableColumn& column) {
        const bool takes_default = access.mode == Access::Mode::insert && column.draws_default;
        const bool gets_draw = step.info.chooses_by_chance && access.drawn.contains(column.name);
        return (takes_default || gets_draw) && may_be_read(*table, column);
      });
    });
  }

  [[nodiscard]] bool may_be_read(const Table& table, const TableColumn& column) const {
    const auto refers = [&](const ForeignKey& key) {
      const auto is_it = [&](std::size_t position) { return &table.columns[position] == &column; };
      return std::any_of(key.columns.begin(), key.columns.end(), is_it);
    };
    const bool is_constrained = table.unique_columns.contains(column.name) ||
                                std::any_of(table.foreign_keys.begin(), table.foreign_keys.end(), refers);
    if (is_constrained || table.hidden_writes) return true;

    const auto names_it = [&](const std::optional<Template>& sql) {
      return sql && dialect_.words(with_null_variables(*sql, dialect_)).contains(column.name);
    };
    const auto step_reads = [&](const Step& step) {
      const auto is_on_table = [&](const Access& access) { return access.table == table.name; };
      const bool keeps_whole_rows = !step.into.empty() && step.info.columns_used.contains("*") &&
                                    std::any_of(step.info.accesses.begin(), step.info.accesses.end(), is_on_table);
      const bool uses_column =
          is_query(step.info.kind) ? step.info.columns_used.contains(column.name) : names_it(step.sql);
      return keeps_whole_rows || uses_column || names_it(step.condition) || names_it(step.abort_if);
    };
    const auto code_reads = [&](const ScriptStatement& statement) {
      return statement.words.contains(table.name) && created_code(statement.sql);
    };
    return names_it(scenario_.occurs_if) || std::any_of(scenario_.steps.begin(), scenario_.steps.end(), step_reads) ||
           std::any_of(scenario_.fixture.setup.begin(), scenario_.fixture.setup.end(), code_reads);
  }

  const Scenario& scenario_;
  const Dialect& dialect_;
  const Catalog& catalog_;
};

}  // namespace

std::vector<std::string> choices_by_chance(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog) {
  return ChoiceFinder(scenario, dialect, catalog).find();
}

}  // namespace isoprobe
