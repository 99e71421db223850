#pragma once

#include <map>
#include <optional>
#include <string>

#include "drivers/evaluator.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/postgres/workspace/setup.hpp"

namespace isoprobe::postgres {

/// Reads conditions, tables and sequences on the control connection.
class PostgresEvaluator final : public Evaluator {
 public:
  PostgresEvaluator(ConnectedScratch& space, const PostgresSetup& setup) : space_(space), setup_(setup) {}

  [[nodiscard]] bool holds(const std::string& condition) override;
  [[nodiscard]] std::string literal(const Value& value, unsigned type) override;
  [[nodiscard]] Ending finish(const std::string& condition) override;
  [[nodiscard]] std::size_t notifications(std::size_t session) override {
    return space_.pool().count_notifications(session);
  }
  [[nodiscard]] std::optional<SequenceStates> sequences() override;
  void set_sequences(const SequenceStates& states) override;

 private:
  /// Empty for a pseudo-type, to which nothing can be cast.
  const std::string& type_name(unsigned type);

  ConnectedScratch& space_;
  const PostgresSetup& setup_;
  std::map<unsigned, std::string> type_names_;  ///< By oid.
};

}  // namespace isoprobe::postgres
