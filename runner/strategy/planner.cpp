#include "runner/strategy/planner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_parsed = 10'000;

std::string column_named(const Table& table, const std::string& name) {
  std::vector<std::string> known;
  for (const TableColumn& column : table.columns) known.push_back(column.name);
  for (const std::string& spelling : {name, lower(name)}) {
    if (std::count(known.begin(), known.end(), spelling) > 0) return spelling;
  }
  throw RunFault(fmt::format("bags: {} has no column '{}'{}", table.name, name, did_you_mean(name, known)));
}

}  // namespace

const Table& table_named(const Catalog& catalog, const std::string& name, const std::string& key) {
  const std::size_t dot = name.find('.');
  for (const std::string& spelling : {name, lower(name)}) {
    if (const Table* table = catalog.find(spelling)) return *table;
    const std::string schema = dot == std::string::npos ? "" : spelling.substr(0, dot);
    if (const Table* table = catalog.find(schema, spelling.substr(dot + 1))) return *table;
  }
  std::vector<std::string> known;
  for (const Table& table : catalog.tables) known.push_back(table.sql_name);
  throw RunFault(fmt::format("{}: the setup creates no table '{}'{}", key, name, did_you_mean(name, known)));
}

Planner::Planner(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog,
                 const std::vector<Inspection>& inspections)
    : scenario_(scenario), dialect_(dialect), catalog_(catalog), inspections_(inspections) {
  for (const auto& [name, key] : scenario.bags) {
    const Table& table = table_named(catalog, name, "bags");
    for (const std::string& column : key) bags_[table.root].push_back(column_named(table, column));
  }
}

std::optional<std::string> Planner::objection(const Strategy& strategy) const {
  for (std::size_t i = 0; i < scenario_.steps.size() && strategy.locks != Strategy::Locks::none; ++i) {
    const Step& step = scenario_.steps[i];
    // Broken SQL is to be run, so that it is reported as the error that it is.
    if (step.info.kind == StatementKind::unknown && !step.dirty && !inspections_[i].error) {
      return fmt::format("step {} is beyond our SQL parser ({}), so the locks that it needs are unknown", i + 1,
                         step.info.problem);
    }
    if (strategy.is_advisory() && (step.info.kind == StatementKind::definition || step.info.changes_names)) {
      return fmt::format("step {} changes the schema or what names mean, so the keys to lock are unknown", i + 1);
    }
  }
  return std::nullopt;
}

std::vector<Action> Planner::plan(const Strategy& strategy, std::size_t step, const std::string& sql,
                                  const HeldLocks& held) {
  const Step& written = scenario_.steps[step];
  const StatementKind kind = written.info.kind;
  const bool read_only = scenario_.transactions[written.transaction].read_only;
  if (!strategy.transactions && controls_transaction(kind)) return {};
  if (kind == StatementKind::begin && !written.info.names_level)
    return {{Action::Role::own, dialect_.at_level(sql, strategy.level)}};
  if (strategy.locks == Strategy::Locks::none || written.dirty) return {{Action::Role::own, sql}};
  const Parsed& parsed = parse(step, sql);
  if (!strategy.is_advisory()) {
    const std::string& locking = strategy.locks == Strategy::Locks::for_share ? parsed.for_share : parsed.for_update;
    return {{Action::Role::own, read_only || locking.empty() ? sql : locking}};
  }
  const AdvisoryRules rules(dialect_, catalog_, bags_, strategy.locks == Strategy::Locks::advisory_literal);
  if (kind != StatementKind::savepoint) return rules.plan(sql, parsed.for_share, parsed.info, read_only, held);
  // Rolling back to a savepoint releases the locks taken since, though what was read under them is still known.
  std::vector<Action> actions = rules.cover(undone_after(step), held);
  actions.push_back({Action::Role::own, sql});
  return actions;
}

std::vector<const StatementInfo*> Planner::undone_after(std::size_t savepoint) const {
  const Step& opening = scenario_.steps[savepoint];
  std::vector<const StatementInfo*> since;
  std::size_t undone = 0;
  for (const std::size_t step : scenario_.transactions[opening.transaction].steps) {
    const Step& later = scenario_.steps[step];
    if (step > savepoint && !later.dirty) since.push_back(&later.info);
    if (later.info.kind == StatementKind::rollback_to && later.info.savepoint == opening.info.savepoint)
      undone = since.size();
  }
  since.resize(undone);
  return since;
}

const Planner::Parsed& Planner::parse(std::size_t step, const std::string& sql) {
  if (parsed_.size() > most_parsed) parsed_.clear();
  const auto [entry, is_new] = parsed_.try_emplace({step, sql});
  if (!is_new) return entry->second;
  const Step& written = scenario_.steps[step];
  entry->second.info = written.sql.holes.empty() ? written.info : dialect_.analyse(sql);
  if (const auto& selects = inspections_[step].lockable; !selects.empty()) {
    entry->second.for_share = dialect_.lock_reads(sql, selects, LockMode::share);
    entry->second.for_update = dialect_.lock_reads(sql, selects, LockMode::exclusive);
  }
  return entry->second;
}

}  // namespace isoprobe
