#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/judge/replay/observation.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// A row that only one of two runs ends with, or a pair of rows that are most likely the same one.
struct RowDifference {
  std::string table;
  std::vector<std::string> columns;
  std::optional<Row> found;
  std::optional<Row> expected;
  std::vector<std::size_t> differing = {};  ///< For a pair: positions in `columns`.
};

/// Compares the tables that runs of programs leave, up to the values that are generated anew in each. It does no I/O.
///
/// Those are learnt from control runs: two runs of one serial order. No column is left out for them. An id or a token
/// may be renamed, but alike wherever it stands, and a time counts by how far it is from the time of its run. So a
/// wrong number beside a timestamp in one JSON value, or a row that refers to the wrong parent, still shows.
class EndStates {
 public:
  explicit EndStates(const Observer& observer) : observer_(observer) {}

  /// Returns how they differ in what cannot be a generated value, if they do. Nothing is learnt then.
  [[nodiscard]] std::vector<RowDifference> learn_from_control_run(const History& one, const History& other);
  [[nodiscard]] std::vector<RowDifference> differences(const History& run, const History& serial) const;
  /// Whether the run has words that only a control run of it can tell from generated ones.
  [[nodiscard]] bool has_tokens(const History& run) const;

 private:
  using ColumnName = std::pair<std::string, std::string>;

  /// Where a number stands: its column, and the text just before it in the cell.
  using NumberPlace = std::pair<ColumnName, std::string>;

  struct Time {
    std::string text;
    bool is_new = false;  ///< The run may have read it from the clock.
    bool is_whole_minute = false;
    double from_start = 0;  ///< Of the run, in seconds.
  };

  /// A row with a mark in the place of each generated value.
  struct ScrubbedRow {
    std::string table;
    Row original;
    std::string text;
    std::vector<std::string> names;  ///< Of those that may be renamed, in order.
    std::vector<Time> times = {};
    std::vector<std::string> cells = {};  ///< The parts of `text`.
    std::shared_ptr<const std::vector<std::string>> columns = nullptr;
  };

  /// Of all but the tables that are `left_out`.
  [[nodiscard]] std::vector<ScrubbedRow> scrubbed(const History& run, const std::set<std::string>& left_out) const;
  [[nodiscard]] static std::vector<RowDifference> paired(std::vector<ScrubbedRow> found,
                                                         std::vector<ScrubbedRow> expected);
  void scrub(const History& run, const ColumnName& column, const std::string& cell, ScrubbedRow& row) const;
  /// The same for a part of a cell that has no id in it.
  void scrub_text(const History& run, const ColumnName& column, std::string_view text, ScrubbedRow& row) const;
  void learn_ids(const History& one, const History& shifted, const ColumnName& column, const std::string& cell);
  /// With the text of each row extended by what tells its names from the others.
  [[nodiscard]] std::vector<ScrubbedRow> canonical(const History& run, const std::set<std::string>& left_out) const;
  [[nodiscard]] std::map<ColumnName, std::multiset<std::string>> columns_of(const History& run) const;

  const Observer& observer_;
  std::map<NumberPlace, std::set<std::size_t>> id_places_;  ///< Those that hold values of sequences, and of which.
  std::set<ColumnName> id_columns_;                         ///< Those in which such a value is the whole cell.
  std::set<ColumnName> varying_columns_;
  std::set<std::string> stable_words_;  ///< Those that control runs have agreed on, and none has lacked.
};

}  // namespace isoprobe
