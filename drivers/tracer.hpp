#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/evaluator.hpp"

namespace isoprobe {

/// A table's rows as one session sees them, with an id for each version of a row.
struct VersionedRows {
  std::vector<std::string> versions;
  std::vector<Row> rows;
};

/// What a statement did to tables that were filled for the purpose.
struct Experiment {
  Reply reply;
  Tables after;
};

/// The part of a workspace that finds out who saw whose writes. Only the explanation of an anomaly needs it.
class Tracer {
 public:
  virtual ~Tracer() = default;

  /// Called after Setup::reset, before a run that is traced. Throws RunFault.
  virtual void prepare() {}
  /// A query for the row versions that a session sees.
  [[nodiscard]] virtual std::string versions_query() const = 0;
  /// The meaning of the replies to that query; parallel to Setup::initial.
  [[nodiscard]] virtual std::vector<VersionedRows> versions(const std::vector<Reply>& replies) const = 0;
  /// Runs `prelude` and `sql` on tables that hold `state`, and undoes it. Nothing if constraints forbid that state.
  [[nodiscard]] virtual std::optional<Experiment> experiment(const Tables& state, const SequenceStates& sequences,
                                                             const std::string& prelude, const std::string& sql) = 0;
};

}  // namespace isoprobe
