#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "drivers/inspector.hpp"
#include "runner/model/history.hpp"
#include "runner/strategy/strategy.hpp"

/// What the timing of a run settles about a serial `order` of its transactions, where generated values leave it open.

namespace isoprobe {

/// The rows that one step of a run may have read and written, as far as its text and the catalog tell.
class RowUse {
 public:
  RowUse(const Dialect& dialect, const Catalog& catalog, const Step& step, const Effects& effects,
         const StepRecord& record);

  /// Whether what `writer` wrote may matter to this step. False only for other tables, or other constant keys.
  [[nodiscard]] bool may_read_from(const RowUse& writer) const;

  /// It may use rows that its text does not show, or something other than rows.
  [[nodiscard]] bool is_opaque() const { return opaque_; }
  /// It reads one table, and has locked a row for each of its keys. So it saw their latest versions, even after a wait.
  [[nodiscard]] bool locked_its_rows() const { return locked_its_rows_; }
  [[nodiscard]] bool only_reads() const;

  /// It gets to no row, even through routines, although it may take a lock.
  [[nodiscard]] bool names_no_table() const { return names_no_table_; }

  /// It adds rows, and reads none.
  [[nodiscard]] bool only_inserts() const { return !opaque_ && !uses_.empty() && reads() == 0; }

 private:
  struct TableUse {
    const Table* root = nullptr;
    std::vector<KeyValue> keys;  ///< Empty for any rows.
    bool reads = false;
    bool writes = false;
  };

  void add(const Catalog& catalog, const Access& access, bool knows_routines);
  void add_routines(const Catalog& catalog, const Effects& effects);
  [[nodiscard]] std::size_t reads() const;
  [[nodiscard]] bool may_share_rows(const TableUse& a, const TableUse& b) const;

  const Dialect* dialect_;
  std::vector<TableUse> uses_;
  bool opaque_ = false;
  bool names_no_table_ = false;
  bool locked_its_rows_ = false;
};

/// Whether the transactions that may have written `clock_columns` come in the order in which they began in the run.
[[nodiscard]] bool keeps_clock_order(const Scenario& scenario, const Catalog& catalog, const History& run,
                                     const std::vector<std::size_t>& order, const std::set<std::string>& clock_columns);

/// Which writes the steps of a run can have seen, against those that come before them in an order.
class Timing {
 public:
  Timing(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog, const std::vector<Effects>& effects,
         const History& run, const Strategy& strategy, const std::vector<std::size_t>& order);

  /// Whether any step could have seen other writes than those that come before it in the order.
  [[nodiscard]] bool may_have_wrong_read() const;
  /// Such a step whose reading may have been folded with a generated value into one.
  [[nodiscard]] std::optional<std::size_t> step_hiding_wrong_read() const;
  /// Such a step whose reading is not compared. The steps `returning` give clock columns, which are left out.
  [[nodiscard]] std::optional<std::size_t> step_with_unseen_read(const std::set<std::size_t>& returning) const;

  /// Whether transactions that may share rows ran one after the other, as in the order. The run is then as good as
  /// that order, whatever values it gave.
  [[nodiscard]] bool is_as_good_as_serial() const;

 private:
  [[nodiscard]] bool may_read_wrongly(std::size_t step) const;
  /// Whether `step` may have missed `write` although that comes before it, or seen it although it does not.
  [[nodiscard]] bool may_misread(std::size_t step, std::size_t write) const;
  /// The position of the step's transaction in the order; its size if it is not there.
  [[nodiscard]] std::size_t place_of(std::size_t step) const;

  const Scenario& scenario_;
  const History& run_;
  const Strategy& strategy_;
  const std::vector<std::size_t>& order_;
  std::vector<RowUse> uses_;  ///< By step.
};

}  // namespace isoprobe
