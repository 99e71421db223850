#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runner/model/scenario.hpp"
#include "runner/strategy/advisory.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// Turns the plain statements of one scenario into those that a strategy sends.
class Planner {
 public:
  /// `inspections` are parallel to the steps. Throws RunFault if `bags` names what the catalog does not have.
  Planner(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog,
          const std::vector<Inspection>& inspections);

  /// Why `strategy` cannot be applied, if it cannot.
  [[nodiscard]] std::optional<std::string> objection(const Strategy& strategy) const;

  /// The actions for a step, whose variables are filled in as `sql`.
  [[nodiscard]] std::vector<Action> plan(const Strategy& strategy, std::size_t step, const std::string& sql,
                                         const HeldLocks& held);

 private:
  struct Parsed {
    StatementInfo info;
    std::string for_share;
    std::string for_update;
  };

  const Parsed& parse(std::size_t step, const std::string& sql);
  [[nodiscard]] std::vector<const StatementInfo*> undone_after(std::size_t savepoint) const;

  const Scenario& scenario_;
  const Dialect& dialect_;
  const Catalog& catalog_;
  const std::vector<Inspection>& inspections_;
  Bags bags_;
  std::map<std::pair<std::size_t, std::string>, Parsed> parsed_;
};

/// The table that a user means by `name`, with or without its schema. Throws RunFault, beginning with `key`.
[[nodiscard]] const Table& table_named(const Catalog& catalog, const std::string& name, const std::string& key);

}  // namespace isoprobe
