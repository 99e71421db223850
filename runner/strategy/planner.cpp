#include "runner/strategy/planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/strategy/advisory.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The catalog's spelling of a column that `bags` names.
std::string bag_column_named(const Table& table, const std::string& name) {
  std::vector<std::string> known;
  for (const TableColumn& column : table.columns) known.push_back(column.name);

  for (const std::string& spelling : {name, lower(name)}) {
    if (std::count(known.begin(), known.end(), spelling) > 0) return spelling;
  }
  throw RunFault(fmt::format("bags: {} has no column '{}'{}", table.name, name, did_you_mean(name, known)));
}

/// Takes `spelling` as SQL would have it, or else as an unquoted "table" or "schema.table".
const Table* table_spelt(const Catalog& catalog, const std::string& spelling) {
  if (const Table* table = catalog.find(spelling)) return table;

  const std::size_t dot = spelling.find('.');
  if (dot == std::string::npos) return catalog.find("", spelling);
  return catalog.find(spelling.substr(0, dot), spelling.substr(dot + 1));
}

/// Variables can give a step new SQL in every order, so the cache needs a bound.
constexpr std::size_t most_parsed = 10'000;

std::vector<Action> send_only(const std::string& sql) { return {{Action::Role::own, sql}}; }

/// With no transaction, a SET LOCAL would do nothing, and the steps would run under another role or tenant than meant.
/// In a session's last transaction, it can as well last for the session.
std::string lasting_setting(const Scenario& scenario, std::size_t step, const std::string& sql) {
  constexpr std::string_view local = "set local ";
  const Transaction& transaction = scenario.transaction_of(step);
  const auto comes_later = [&](const Transaction& other) {
    return other.session == transaction.session && other.steps.front() > step;
  };

  const bool is_last = std::none_of(scenario.transactions.begin(), scenario.transactions.end(), comes_later);
  const bool can_last = is_last && !transaction.autocommit && lower(sql).starts_with(local);
  return can_last ? "set " + sql.substr(local.size()) : sql;
}

/// Those that a dump only loads concern no lock.
bool runs_use_large_objects(const Scenario& scenario, const Dialect& dialect) {
  if (!scenario.traits.uses_large_objects()) return false;

  std::set<std::string> words;
  for (const std::string& sql : scenario.fixture.statements) words.merge(dialect.words(sql));
  for (const ScriptStatement& statement : scenario.fixture.setup) {
    const std::set<std::string>& own = statement.words;
    const bool may_define_code = own.contains("create") || own.contains("alter");
    if (may_define_code) words.insert(own.begin(), own.end());
  }
  return dialect.traits(words).uses_large_objects();
}

}  // namespace

const Table& table_named(const Catalog& catalog, const std::string& name, const std::string& key) {
  for (const std::string& spelling : {name, lower(name)}) {
    if (const Table* table = table_spelt(catalog, spelling)) return *table;
  }

  std::vector<std::string> known;
  for (const Table& table : catalog.tables) known.push_back(table.sql_name);
  throw RunFault(fmt::format("{}: the setup creates no table '{}'{}", key, name, did_you_mean(name, known)));
}

Bags resolve_bags(const Scenario& scenario, const Catalog& catalog) {
  Bags bags;
  for (const auto& [name, key] : scenario.bags) {
    const Table& table = table_named(catalog, name, "bags");
    for (const std::string& column : key) bags[table.root].push_back(bag_column_named(table, column));
  }
  return bags;
}

Planner::Planner(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog,
                 const std::vector<Inspection>& inspections)
    : scenario_(scenario),
      dialect_(dialect),
      catalog_(catalog),
      inspections_(inspections),
      bags_(resolve_bags(scenario, catalog)),
      uses_large_objects_(runs_use_large_objects(scenario, dialect)) {}

std::optional<std::string> Planner::objection(const Strategy& strategy) const {
  if (strategy.locks == Strategy::Locks::none) return std::nullopt;
  if (strategy.is_advisory() && !dialect_.rules().has_key_locks) {
    return "this engine has no shared advisory locks that end with a transaction";
  }
  if (strategy.is_advisory() && uses_large_objects_) {
    return "the scenario uses large objects, which no lock on a key or a table covers";
  }

  for (std::size_t i = 0; i < scenario_.steps.size(); ++i) {
    const Step& step = scenario_.steps[i];

    // Broken SQL is to be run, so that it is reported as the error that it is.
    const bool is_beyond_parser = step.info.kind == StatementKind::unknown && !inspections_[i].error;
    if (is_beyond_parser && !step.dirty) {
      return fmt::format("step {} is beyond our SQL parser ({}), so the locks that it needs are unknown", i + 1,
                         step.info.problem);
    }

    if (!inspections_[i].unlockable.empty() && !step.dirty) {
      return fmt::format("step {} {}, so the locks that it needs are unknown", i + 1, inspections_[i].unlockable);
    }

    const bool outdates_catalog = step.info.kind == StatementKind::definition || step.info.changes_names;
    if (outdates_catalog && strategy.is_advisory()) {
      return fmt::format("step {} changes the schema or what names mean, so the keys to lock are unknown", i + 1);
    }
  }
  return std::nullopt;
}

std::vector<Action> Planner::plan(const Strategy& strategy, std::size_t step, const std::string& sql,
                                  const HeldLocks& held) {
  const Step& written = scenario_.steps[step];
  const StatementKind kind = written.info.kind;
  if (!strategy.transactions && controls_transaction(kind)) return {};
  if (!strategy.transactions && kind == StatementKind::setting) return send_only(lasting_setting(scenario_, step, sql));

  const bool needs_level = kind == StatementKind::begin && !written.info.names_level;
  if (needs_level) return send_only(dialect_.at_level(sql, strategy.level));
  if (strategy.locks == Strategy::Locks::none || written.dirty) return send_only(sql);

  const Parsed& parsed = parse(step, sql);
  const bool read_only = scenario_.transactions[written.transaction].read_only;
  if (!strategy.is_advisory()) {
    const std::string& locking = strategy.locks == Strategy::Locks::for_share ? parsed.for_share : parsed.for_update;
    const bool can_lock_rows = !read_only && !locking.empty();
    return send_only(can_lock_rows ? locking : sql);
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

  for (const std::size_t index : scenario_.transactions[opening.transaction].steps) {
    const Step& step = scenario_.steps[index];
    if (index > savepoint && !step.dirty) since.push_back(&step.info);

    const bool rolls_back_to_it =
        step.info.kind == StatementKind::rollback_to && step.info.savepoint == opening.info.savepoint;
    if (rolls_back_to_it) undone = since.size();
  }

  since.resize(undone);

  // A setting may be one that runs the deferred checks of earlier writes.
  const auto is_setting = [](const StatementInfo* info) { return info->kind == StatementKind::setting; };
  if (!scenario_.traits.may_defer_checks() || std::none_of(since.begin(), since.end(), is_setting)) return since;

  for (const std::size_t index : scenario_.transactions[opening.transaction].steps) {
    const Step& step = scenario_.steps[index];
    if (index < savepoint && !step.dirty) since.push_back(&step.info);
  }
  return since;
}

const Planner::Parsed& Planner::parse(std::size_t step, const std::string& sql) {
  if (parsed_.size() > most_parsed) parsed_.clear();
  const auto [entry, is_new] = parsed_.try_emplace({step, sql});
  Parsed& parsed = entry->second;
  if (!is_new) return parsed;

  // The values of variables may pin keys, so SQL that had placeholders is analysed again.
  const Step& written = scenario_.steps[step];
  parsed.info = written.sql.placeholders.empty() ? written.info : dialect_.analyse(sql);

  const std::vector<std::size_t>& selects = inspections_[step].lockable;
  if (!selects.empty()) {
    parsed.for_share = dialect_.lock_reads(sql, selects, LockMode::share);
    parsed.for_update = dialect_.lock_reads(sql, selects, LockMode::exclusive);
  }
  return parsed;
}

}  // namespace isoprobe
