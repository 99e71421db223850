#pragma once

#include <set>
#include <string>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// What one step returned, or what one table holds at the end.
struct Relation {
  std::optional<std::size_t> step;
  std::string head;  ///< A step's tag or error code, or a table's name.
  std::vector<std::string> columns;
  std::vector<Row> rows;  ///< Sorted, unless their order is part of the result.
  bool ordered = false;

  [[nodiscard]] bool same_as(const Relation& other) const { return head == other.head && rows == other.rows; }
};

/// All of a run that a serial order must reproduce: its steps in the scenario's order, then its tables.
using Observation = std::vector<Relation>;

/// Turns histories into observations, without what the scenario says to ignore.
class Observer {
 public:
  /// Throws RunFault if `ignore` names a table or column that does not exist.
  Observer(const Scenario& scenario, const Catalog& catalog);

  /// Of the steps of `transactions`, which are in ascending order, and of the final tables.
  [[nodiscard]] Observation observe(const History& history, const std::vector<std::size_t>& transactions) const;
  [[nodiscard]] Relation of_step(const History& history, std::size_t step) const;
  /// Nothing if the table is ignored.
  [[nodiscard]] std::optional<Relation> of_table(const TableRows& table) const;

 private:
  void blur(const SequenceRange& batch, Relation& relation) const;
  [[nodiscard]] bool ignores(const std::string& root, const std::string& column) const;
  [[nodiscard]] std::string root_of(const Table* table) const { return table == nullptr ? "" : table->root; }

  const Scenario& scenario_;
  const Catalog& catalog_;
  std::vector<Ignored> ignored_;  ///< With each table as its root's sql_name.
};

/// The text of every part in the rows.
void collect_parts(const std::vector<Row>& rows, std::set<std::string, std::less<>>& parts);

[[nodiscard]] std::vector<std::size_t> committed_transactions(const History& history);

}  // namespace isoprobe
