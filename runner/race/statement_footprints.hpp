#pragma once

#include <map>
#include <string>

#include "runner/explore/predict/statement_footprint.hpp"
#include "runner/race/run/stage.hpp"

namespace isoprobe {

/// What each statement of a program may do by itself. Only footprints from one such object can be compared, and they
/// last no longer than it. No run may be under way when it is asked.
class StatementFootprints {
 public:
  explicit StatementFootprints(Stage& stage) : stage_(stage), catalog_(stage.catalog()) {}
  StatementFootprints(const StatementFootprints&) = delete;
  StatementFootprints& operator=(const StatementFootprints&) = delete;

  [[nodiscard]] const Catalog& catalog() const { return catalog_; }
  /// Shared by the statements of its shape, and to be widened if a run shows more.
  [[nodiscard]] Effects& effects_of(const SentOperation& sent);
  [[nodiscard]] StatementFootprint of(const SentOperation& sent);

 private:
  Stage& stage_;
  const Catalog catalog_;                   ///< A copy, which no reset replaces.
  std::map<std::string, Effects> effects_;  ///< By shape.
};

/// Whether it is the program's own work, and neither a driver's nor the mere begin or end of a transaction.
[[nodiscard]] bool works(const SentOperation& sent);

}  // namespace isoprobe
