#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// One row through all its versions: its table's position, and its key or the id of its first version.
using RowId = std::pair<std::size_t, std::string>;

/// The rows that exist.
using State = std::map<RowId, Row>;

/// What one transaction did to one row, with nobody else's change in between.
struct Change {
  RowId row;
  std::size_t transaction = 0;
  std::size_t first_step = 0;
  std::size_t last_step = 0;
  std::optional<Row> before;
  std::optional<Row> after;
};

/// The versions of each row, in the order in which a traced run installed them.
class VersionOrder {
 public:
  /// Without `transactions`, the writes of a transaction that rolled back stay.
  VersionOrder(const Scenario& scenario, const Catalog& catalog, const Tables& initial, const History& traced,
               bool transactions);

  /// Oldest first.
  [[nodiscard]] const std::vector<Change>& changes() const { return changes_; }
  /// The rows as a step saw them when it began.
  [[nodiscard]] const State& state_before(std::size_t step) const { return views_.at(step).before; }
  /// Whether that state includes the change with this position in `changes`.
  [[nodiscard]] bool saw(std::size_t step, std::size_t change) const;
  /// The rows that the step itself wrote: what each was, and what it became.
  [[nodiscard]] const std::vector<Change>& writes(std::size_t step) const { return views_.at(step).writes; }

 private:
  struct View {
    State before;
    std::map<RowId, std::string> versions;
    std::vector<Change> writes;
  };

  RowId identify(std::size_t table, const std::string& version, const Row& row);
  void read_step(std::size_t step, const StepRecord& record, bool lasts);
  void install(Change change, const std::string& version, bool lasts);

  const Scenario& scenario_;
  std::vector<std::vector<std::size_t>> keys_;  ///< Of each table.
  std::map<RowId, RowId> rows_;                 ///< By table and version.
  std::map<RowId, std::size_t> makers_;         ///< By table and version: the change that installed it.
  std::map<RowId, std::size_t> latest_;         ///< By row: its last change.
  std::map<std::size_t, View> views_;
  std::vector<Change> changes_;
  const History& traced_;
};

}  // namespace isoprobe
