#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe {

/// What the server says of a statement without running it.
struct Inspection {
  std::optional<SqlError> error;
  std::vector<Column> columns;
  std::vector<std::size_t> lockable;  ///< Which of its SELECT … FROM can take a row lock.
};

/// The part of a workspace that checks statements against the loaded schema, before any run.
class Inspector {
 public:
  virtual ~Inspector() = default;

  [[nodiscard]] virtual Inspection inspect(const std::string& sql) = 0;
  [[nodiscard]] virtual Inspection inspect_condition(const std::string& condition) = 0;
  /// Runs a statement outside the sessions, so that later inspections see what it defines. A reset undoes it.
  virtual std::optional<SqlError> rehearse(const std::string& sql) = 0;
};

}  // namespace isoprobe
