#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/postgres/workspace/setup.hpp"
#include "drivers/tracer.hpp"

namespace isoprobe::postgres {

/// Tells row versions apart by ctid and xmin, and runs experiments in transactions that it rolls back.
class PostgresTracer final : public Tracer {
 public:
  PostgresTracer(ConnectedScratch& space, const PostgresSetup& setup) : space_(space), setup_(setup) {}

  [[nodiscard]] std::string versions_query() const override;
  [[nodiscard]] std::vector<VersionedRows> versions(const std::vector<Reply>& replies) const override;
  [[nodiscard]] std::optional<Experiment> experiment(const Tables& state, const SequenceStates& sequences,
                                                     const std::string& prelude, const std::string& sql) override;

 private:
  /// Runs `sql` in the open transaction, whose tables hold `state`. Unless it fails, reads them and rolls back.
  [[nodiscard]] Experiment observe(const Tables& state, const std::string& sql);

  ConnectedScratch& space_;
  const PostgresSetup& setup_;
};

}  // namespace isoprobe::postgres
