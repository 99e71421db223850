#pragma once

#include <optional>
#include <vector>

#include "runner/model/scenario.hpp"

namespace isoprobe {

/// The savepoints of one open transaction, as the steps that set them.
class Savepoints {
 public:
  /// Follows a step that has succeeded. For a rollback to a savepoint, it returns the step that set that.
  std::optional<std::size_t> follow(const Scenario& scenario, std::size_t step);

  /// Whether a later step of the transaction rolls back to one of them, so that it can survive a failure of `step`.
  [[nodiscard]] bool can_rescue(const Scenario& scenario, std::size_t step) const;

 private:
  std::vector<std::size_t> steps_;
};

}  // namespace isoprobe
