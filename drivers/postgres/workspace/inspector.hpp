#pragma once

#include <optional>
#include <string>

#include "drivers/inspector.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"

namespace isoprobe::postgres {

/// Any access to a table, also from C code, leaves a lock on it until its transaction ends.
[[nodiscard]] TouchedTables tables_locked_by(int pid, SessionPool& pool);

/// Asks the server's parser and planner about statements, on the control connection.
class PostgresInspector final : public Inspector {
 public:
  explicit PostgresInspector(ConnectedScratch& space) : space_(space) {}

  [[nodiscard]] Inspection inspect(const std::string& sql) override;
  [[nodiscard]] Inspection inspect_condition(const std::string& condition) override;
  [[nodiscard]] std::vector<Effects> effects(const std::vector<std::string>& statements) override;
  [[nodiscard]] TouchedTables touched_tables(std::size_t session) override {
    return tables_locked_by(space_.pool().pid(session), space_.pool());
  }
  std::optional<SqlError> rehearse(const std::string& sql) override;

 private:
  /// An inspection without `lockable`. Throws RunFault if the connection is lost.
  [[nodiscard]] Inspection describe(const std::string& sql);

  ConnectedScratch& space_;
};

}  // namespace isoprobe::postgres
