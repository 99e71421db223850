#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/setup.hpp"
#include "drivers/traits.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/judge/values/cell_parts.hpp"
#include "runner/model/history.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// The times, dates and uuids that stand in a scenario's SQL and data, and so are not generated.
class WrittenValues {
 public:
  explicit WrittenValues(const Fixture& fixture);

  [[nodiscard]] bool contains(const CellPart& part);

 private:
  void add(const std::string& text);

  std::string text_;
  std::map<std::string, bool, std::less<>>
      known_;  ///< The answers so far, since each takes a search of the whole text.
};

/// Puts placeholders for generated values, so that reports and expected files of the same run are the same.
class Masker {
 public:
  /// `first` and `second` are two runs of one order. `from_setup` are cells that two setups gave differently.
  Masker(const Scenario& scenario, const std::set<std::string>& from_setup, const History& first,
         const History& second);

  void apply(Result& result) const;
  void apply(Observation& observation) const;

 private:
  /// Where a part stands. `prose` is a sentence or SQL.
  enum class Context { cell, prose };

  [[nodiscard]] bool is_generated(const CellPart& part, Context context) const;
  void mask_text(std::string& text, Context context) const;
  void mask_rows(std::vector<Row>& rows) const;

  Traits traits_;
  const Fixture& fixture_;
  mutable std::optional<WrittenValues> written_;  ///< Made when first needed, since a dump can be large.
  PartSet generated_;                             ///< The parts that were seen to differ.
};

}  // namespace isoprobe
