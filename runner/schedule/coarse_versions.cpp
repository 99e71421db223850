#include "runner/schedule/coarse_versions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>

#include "runner/scenario/sql_text.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

Traits traits_of(const Template& sql, const Dialect& dialect) {
  return dialect.traits(dialect.words(with_null_variables(sql, dialect)));
}

/// Whether the variable stands in `sql` from the offset `from` on.
bool uses_variable(const Template& sql, const std::string& variable, std::size_t from) {
  return std::any_of(sql.placeholders.begin(), sql.placeholders.end(), [&](const Template::Placeholder& placeholder) {
    return placeholder.variable == variable && placeholder.span.begin >= from;
  });
}

/// The first step that compares the variable in a filter or a condition. Nothing if a condition holds it against the
/// clock: it is then a deadline, which has to be over before it is written again.
std::optional<std::size_t> comparing_step(const Scenario& scenario, const Dialect& dialect,
                                          const std::string& variable) {
  std::optional<std::size_t> first;
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    const Step& step = scenario.steps[index];
    bool compares = uses_variable(step.sql, variable, lower(step.sql.text).find("where"));

    for (const std::optional<Template>* condition : {&step.condition, &step.abort_if}) {
      if (!*condition || !uses_variable(**condition, variable, 0)) continue;
      if (traits_of(**condition, dialect).reads_clock()) return std::nullopt;
      compares = true;
    }
    if (compares && !first) first = index;
  }
  return first;
}

bool gets_rounded_times(const Scenario& scenario, const Dialect& dialect, const Table& table, const TableColumn& column,
                        bool is_read_rounded) {
  return std::any_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& step) {
    return std::any_of(step.info.accesses.begin(), step.info.accesses.end(), [&](const Access& access) {
      if (access.table != table.name || (access.mode != Access::Mode::update && !access.on_conflict)) return false;
      // A trigger, or the column's own definition, may set it in any update.
      if (column.rounds_time || (is_read_rounded && table.hidden_writes)) return true;
      return access.assigned.contains(column.name) && (is_read_rounded || traits_of(step.sql, dialect).rounds_times());
    });
  });
}

}  // namespace

std::vector<std::string> coarse_versions(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog,
                                         const std::vector<Inspection>& inspections) {
  if (!scenario.traits.reads_clock()) return {};

  std::map<std::string, std::size_t> compared;  // By "table.column".
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    const Step& step = scenario.steps[index];
    for (std::size_t i = 0; i < std::min(step.into.size(), inspections[index].columns.size()); ++i) {
      for (const Access& access : step.info.accesses) {
        const Table* table = catalog.find(access.schema, access.table);
        if (table == nullptr) continue;

        for (const TableColumn& column : table->columns) {
          // The step may also round a fine time as it reads it.
          const bool is_read_rounded = step.info.columns_used.contains(column.name) &&
                                       column.key_type.starts_with("timestamp") &&
                                       traits_of(step.sql, dialect).rounds_times();
          const bool is_source = is_read_rounded || column.name == inspections[index].columns[i].name;
          if (!is_source || !gets_rounded_times(scenario, dialect, *table, column, is_read_rounded)) continue;

          const std::optional<std::size_t> comparer = comparing_step(scenario, dialect, step.into[i]);
          if (comparer) compared.emplace(table->name + "." + column.name, *comparer);
        }
      }
    }
  }

  std::vector<std::string> sentences;
  sentences.reserve(compared.size());
  for (const auto& [column, step] : compared) {
    sentences.push_back(
        fmt::format("step {} takes {} for a version, but that time is rounded, so two quick writes can "
                    "leave it as it was; use a counter",
                    step + 1, column));
  }
  return sentences;
}

}  // namespace isoprobe
