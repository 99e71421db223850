#pragma once

#include "drivers/inspector.hpp"
#include "drivers/mysql/workspace/setup.hpp"

namespace isoprobe::mysql {

/// Has the server prepare statements. It bounds no statement's reach, so no two steps are taken to commute.
class MysqlInspector final : public Inspector {
 public:
  MysqlInspector(Scratch& scratch, MysqlSetup& setup) : scratch_(scratch), setup_(setup) {}

  [[nodiscard]] Inspection inspect(const std::string& sql) override;
  [[nodiscard]] Inspection inspect_condition(const std::string& condition) override;
  std::optional<SqlError> rehearse(const std::string& sql) override;

 private:
  Scratch& scratch_;
  MysqlSetup& setup_;
};

}  // namespace isoprobe::mysql
