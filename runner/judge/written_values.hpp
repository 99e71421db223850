#pragma once

#include <map>
#include <string>

#include "drivers/setup.hpp"
#include "runner/judge/cell_parts.hpp"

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

}  // namespace isoprobe
