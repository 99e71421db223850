#pragma once

#include <map>
#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "runner/judge/values/end_states.hpp"
#include "runner/model/kinds.hpp"

namespace isoprobe {

/// How a run of programs differs from one serial order.
struct Mismatch {
  /// "wallets.balance is 110 in place of 135 (where id = 1)", "B exits with 0 in place of 22"
  std::map<FailureKind, std::vector<std::string>> clauses;
  std::vector<RowDifference> rows;  ///< Of the database's own tables.

  [[nodiscard]] Kinds kinds() const;
  [[nodiscard]] bool has_unpaired_row_in(const std::string& table) const;
  /// The first few clauses, worst first.
  [[nodiscard]] std::string text() const;

  void add_rows(const std::vector<RowDifference>& differences, const Catalog& catalog);
  /// Adds the tables and columns that only one of the runs ends with.
  void add_schema(const History& run, const History& serial);
  /// Adds what the program was told, or has printed. `controls` are from other runs of the serial order.
  void add_replies(std::size_t program, const ProgramExit& found, const ProgramExit& serial,
                   const std::vector<const ProgramExit*>& controls, bool compares_output);
};

/// How a program has ended, as far as that can be told without a serial order.
struct Fate {
  bool has_failed = false;  ///< It exits with an error, or a request of its gets one.
  bool has_crashed = false;
  bool is_victim = false;  ///< Of a deadlock.
  std::string clause;      ///< "B gets status 500 for POST /tags, after CODE: …"
};

[[nodiscard]] Fate fate_of(const History& run, std::size_t program);

/// Whether the exit codes and the HTTP statuses are the same.
[[nodiscard]] bool end_alike(const ProgramExit& one, const ProgramExit& other);

}  // namespace isoprobe
