#pragma once

#include "drivers/evaluator.hpp"
#include "drivers/mysql/workspace/setup.hpp"

namespace isoprobe::mysql {

/// Its sequences are the AUTO_INCREMENT counters of tables.
class MysqlEvaluator final : public Evaluator {
 public:
  MysqlEvaluator(Scratch& scratch, MysqlSetup& setup) : scratch_(scratch), setup_(setup) {}

  [[nodiscard]] bool holds(const std::string& condition) override;
  [[nodiscard]] std::string literal(const Value& value, unsigned type) override;
  [[nodiscard]] Ending finish(const std::string& condition) override;
  [[nodiscard]] std::size_t notifications(std::size_t session) override;
  [[nodiscard]] std::optional<SequenceStates> sequences() override;
  /// A counter cannot be set back, so the next statement is told its first id instead.
  void set_sequences(const SequenceStates& states) override;

 private:
  /// Throws RunFault for a condition that needs the state of a session.
  [[nodiscard]] Reply evaluate(const std::string& condition);

  Scratch& scratch_;
  MysqlSetup& setup_;
};

}  // namespace isoprobe::mysql
