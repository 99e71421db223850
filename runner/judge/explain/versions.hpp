#pragma once

#include <compare>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// One row through all its versions.
struct RowId {
  std::size_t table = 0;  ///< Its position among the setup's tables.
  std::string key;        ///< In a table that has no key, the id of the row's first version.

  std::strong_ordering operator<=>(const RowId&) const = default;
};

/// The rows that exist.
using State = std::map<RowId, Row>;

/// What one transaction did to one row, with nobody else's change in between.
struct Change {
  RowId row;
  std::size_t transaction = 0;
  std::size_t first_step = 0;
  std::size_t last_step = 0;
  std::optional<Row> before;  ///< Nothing for an insert.
  std::optional<Row> after;   ///< Nothing for a delete.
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
  /// A table's position, and the server's id for one version of a row in it.
  using VersionId = std::pair<std::size_t, std::string>;

  /// What one step saw and wrote.
  struct View {
    State before;
    std::map<RowId, std::string> versions;  ///< Of the rows in `before`.
    std::vector<Change> writes;
    bool lasts = false;  ///< No rollback took its writes back.
  };

  /// The row that a version belongs to. From then on, that version is known.
  RowId identify(std::size_t table, const std::string& version, const Row& row);
  /// Notes the rows of a table that the step began with, and gives them in the server's order.
  std::vector<RowId> note_rows_before(std::size_t step, std::size_t table);
  /// Works out what the step did to a table from the rows that it saw afterwards.
  void note_writes(std::size_t step, std::size_t table, const std::vector<RowId>& rows_before);
  /// No `value` is a delete.
  void note_write(std::size_t step, const RowId& row, const std::optional<Row>& value, const std::string& version);
  /// Adds a write that lasts to `changes_`.
  void install(Change write, const std::string& version);

  [[nodiscard]] bool is_deleted(const RowId& row) const;
  [[nodiscard]] bool existed_at_first(const RowId& row) const;

  const Scenario& scenario_;
  const History& traced_;
  std::vector<std::vector<std::size_t>> key_columns_;  ///< Of each table.
  std::map<VersionId, RowId> row_of_;
  std::map<VersionId, std::size_t> installed_by_;  ///< Positions in `changes_`.
  std::map<RowId, std::size_t> last_change_;       ///< Positions in `changes_`.
  std::map<std::size_t, View> views_;              ///< By step.
  std::vector<Change> changes_;
};

}  // namespace isoprobe
