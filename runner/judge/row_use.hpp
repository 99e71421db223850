#pragma once

#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "runner/model/history.hpp"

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

}  // namespace isoprobe
