#pragma once

#include "drivers/mysql/workspace/setup.hpp"
#include "drivers/tracer.hpp"

namespace isoprobe::mysql {

/// InnoDB shows no version of a row. So in a traced run, triggers note each write in a log table, of which a session
/// sees just as much as of the rows themselves. In a table with no primary key, a row's values are its version.
class MysqlTracer final : public Tracer {
 public:
  MysqlTracer(Scratch& scratch, MysqlSetup& setup) : scratch_(scratch), setup_(setup) {}

  void prepare() override;
  [[nodiscard]] std::string versions_query() const override;
  [[nodiscard]] std::vector<VersionedRows> versions(const std::vector<Reply>& replies) const override;
  [[nodiscard]] std::optional<Experiment> experiment(const Tables& state, const SequenceStates& sequences,
                                                     const std::string& prelude, const std::string& sql) override;

 private:
  /// Parallel to Setup::initial.
  [[nodiscard]] std::vector<const Table*> traced_tables() const;

  Scratch& scratch_;
  MysqlSetup& setup_;
};

}  // namespace isoprobe::mysql
