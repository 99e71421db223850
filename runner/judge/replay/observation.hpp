#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "runner/model/history.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// What one step returned, what one table holds at the end, or each time that one effect happened.
struct Relation {
  std::optional<std::size_t> step;  ///< Nothing for a table or an effect.
  std::string head;                 ///< A step's tag or error code, or the name of a table or an effect.
  std::vector<std::string> columns;
  std::vector<Row> rows;  ///< Sorted, unless their order is part of the result.
  bool ordered = false;
  bool is_effect = false;

  [[nodiscard]] bool same_as(const Relation& other) const { return head == other.head && rows == other.rows; }
};

/// All of a run that a serial order must reproduce: its steps in the scenario's order, its effects, then its tables.
using Observation = std::vector<Relation>;

/// Makes observations of histories, without what the scenario says to ignore.
class Observer {
 public:
  /// Throws RunFault if `ignore` names a table or column that does not exist.
  Observer(const Scenario& scenario, const Catalog& catalog);

  /// Of the steps of `transactions`, which are in ascending order, of all effects, and of the final tables.
  [[nodiscard]] Observation observe(const History& history, const std::vector<std::size_t>& transactions) const;
  /// Its head is "not run" if the step did not run.
  [[nodiscard]] Relation of_step(const History& history, std::size_t step) const;
  /// Nothing if the table is ignored.
  [[nodiscard]] std::optional<Relation> of_table(const TableRows& table) const;

 private:
  [[nodiscard]] Relation of_record(std::size_t step, const StepRecord& record) const;
  /// All that counts of a step whose rows are not compared.
  [[nodiscard]] Relation of_unshown_step(const History& history, std::size_t step) const;
  /// A row for each time, with the rows that its step returned as text.
  [[nodiscard]] Relation of_effect(const History& history, const std::string& name) const;

  /// Makes the values of `range` all alike. Which row gets which of them follows the rows' physical order, which a
  /// replay need not have.
  void blur(const SequenceRange& range, Relation& relation) const;
  /// An empty `root` asks about every table, and an empty `column` about the table as a whole.
  [[nodiscard]] bool ignores(const std::string& root, const std::string& column) const;
  /// Whether a column of this name is ignored everywhere, or in some table that the statement uses.
  [[nodiscard]] bool ignores_in_reply(const StatementInfo& info, const std::string& column) const;

  const Scenario& scenario_;
  const Catalog& catalog_;
  std::vector<Ignored> ignored_;  ///< With each table as its root's sql_name.
};

/// Those whose results count (see TransactionRecord::is_judged), as positions in Scenario::transactions, in ascending
/// order.
[[nodiscard]] std::vector<std::size_t> judged_transactions(const History& history);

/// Whether a step changed some row, by its reply. Nothing if the reply does not tell, as for a call of a function.
[[nodiscard]] std::optional<bool> changed_rows(const ScenarioRunner& runner, std::size_t step,
                                               const StepRecord& record);

}  // namespace isoprobe
