#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "runner/model/history.hpp"
#include "runner/strategy/strategy.hpp"

/// What the timing of a run settles about a serial `order` of its transactions, where generated values leave it open.

namespace isoprobe {

/// The rows that one step of a run may have read and written, as far as its text and the catalog tell.
class RowUse {
 public:
  RowUse(const Dialect& dialect, const Catalog& catalog, const Step& step, const StepRecord& record);

  /// Whether what `writer` wrote may matter to this step. False only for other tables, or other constant keys.
  [[nodiscard]] bool may_read_from(const RowUse& writer) const;

  /// It may use rows that its text does not show, or something other than rows.
  [[nodiscard]] bool is_opaque() const { return opaque_; }
  /// It uses one table, and has locked a row for each of its keys. So it saw their latest versions, even after a wait.
  [[nodiscard]] bool locked_its_rows() const { return locked_its_rows_; }
  /// It adds rows to one table and reads none.
  [[nodiscard]] bool only_inserts() const { return !opaque_ && uses_.size() == 1 && !uses_.front().reads; }

 private:
  struct TableUse {
    const Table* root = nullptr;
    std::vector<KeyValue> keys;  ///< Empty for any rows.
    bool reads = false;
    bool writes = false;
  };

  void add(const Catalog& catalog, const Access& access);
  [[nodiscard]] bool may_share_rows(const TableUse& a, const TableUse& b) const;

  const Dialect* dialect_;
  std::vector<TableUse> uses_;
  bool opaque_ = false;
  bool locked_its_rows_ = false;
};

/// Whether the transactions that may have written `clock_columns` come in the order in which they began in the run.
[[nodiscard]] bool keeps_clock_order(const Scenario& scenario, const Catalog& catalog, const History& run,
                                     const std::vector<std::size_t>& order, const std::set<std::string>& clock_columns);

/// Which writes the steps of a run can have seen, against those that come before them in an order.
class Timing {
 public:
  Timing(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog, const History& run,
         const Strategy& strategy, const std::vector<std::size_t>& order);

  /// Whether any step could have seen other writes than those that come before it in the order.
  [[nodiscard]] bool may_have_wrong_read() const;
  /// The same of the steps that fold what they read and a generated value into one.
  [[nodiscard]] bool may_hide_wrong_read() const;
  /// The same of the steps that may write clock columns, and of `returning`, which return them.
  [[nodiscard]] bool clock_may_hide_wrong_read(const std::set<std::size_t>& returning) const;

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
