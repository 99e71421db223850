#pragma once

#include <optional>
#include <string>

#include "drivers/inspector.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"

namespace isoprobe::postgres {

/// Asks the server's parser and planner about statements, on the control connection.
class PostgresInspector final : public Inspector {
 public:
  explicit PostgresInspector(ConnectedScratch& space) : space_(space) {}

  [[nodiscard]] Inspection inspect(const std::string& sql) override;
  [[nodiscard]] Inspection inspect_condition(const std::string& condition) override;
  [[nodiscard]] std::vector<StatementReach> reach(const std::vector<std::string>& statements) override;
  std::optional<SqlError> rehearse(const std::string& sql) override;

 private:
  /// An inspection without `lockable`. Throws RunFault if the connection is lost.
  [[nodiscard]] Inspection describe(const std::string& sql);

  ConnectedScratch& space_;
};

}  // namespace isoprobe::postgres
