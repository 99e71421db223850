#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "drivers/inspector.hpp"
#include "runner/model/scenario.hpp"
#include "runner/strategy/keys.hpp"
#include "runner/strategy/plan.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// The table that a user means by `name`, with or without its schema. Throws RunFault, beginning with `key`.
[[nodiscard]] const Table& table_named(const Catalog& catalog, const std::string& name, const std::string& key);

/// The scenario's `bags`, by the catalog's names. Throws RunFault for a table or column that it does not have.
[[nodiscard]] Bags resolve_bags(const Scenario& scenario, const Catalog& catalog);

/// Translates the plain statements of one scenario into those that a strategy sends.
class Planner {
 public:
  /// `inspections` are parallel to the steps. Throws RunFault if `bags` names what the catalog does not have.
  Planner(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog,
          const std::vector<Inspection>& inspections);

  /// Why `strategy` cannot be applied, if it cannot.
  [[nodiscard]] std::optional<std::string> objection(const Strategy& strategy) const;

  /// The actions for a step, whose variables are filled in as `sql`. None if the strategy does not send it.
  [[nodiscard]] std::vector<Action> plan(const Strategy& strategy, std::size_t step, const std::string& sql,
                                         const HeldLocks& held);

 private:
  /// What is worked out once for each SQL that a step has.
  struct Parsed {
    StatementInfo info;
    std::string for_share;   ///< The SQL with that clause; empty if no SELECT of it can take one.
    std::string for_update;  ///< Likewise.
  };

  /// The answer is valid until the next call.
  const Parsed& parse(std::size_t step, const std::string& sql);
  /// The statements between the step `savepoint` and the last rollback to it, but for the dirty ones. If they
  /// may run deferred checks, those before it too.
  [[nodiscard]] std::vector<const StatementInfo*> undone_after(std::size_t savepoint) const;

  const Scenario& scenario_;
  const Dialect& dialect_;
  const Catalog& catalog_;
  const std::vector<Inspection>& inspections_;
  Bags bags_;
  bool uses_large_objects_;
  std::map<std::pair<std::size_t, std::string>, Parsed> parsed_;  ///< By step and SQL.
};

}  // namespace isoprobe
