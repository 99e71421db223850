#include "drivers/mysql/workspace/evaluator.hpp"

#include "drivers/fault.hpp"
#include "drivers/mysql/connection/cells.hpp"
#include "drivers/mysql/workspace/rows.hpp"

namespace isoprobe::mysql {

// The line break ends any comment at the end of the condition.
std::string condition_query(const std::string& condition) { return "select (" + condition + "\n) is true"; }

bool MysqlEvaluator::holds(const std::string& condition) {
  return scratch_.control().value(scratch_.lock_names().apply(condition_query(condition))) == "1";
}

std::string MysqlEvaluator::literal(const Value& value, unsigned type) { return literal_of(value, type); }

Ending MysqlEvaluator::finish(const std::string& condition) {
  // A table that a session has left locked could not be read.
  if (setup_.scope().locks_tables) scratch_.pool().clear();

  Ending ending;
  ending.tables = setup_.read_written_tables();
  if (condition.empty()) return ending;

  const Reply reply = scratch_.control().ask(scratch_.lock_names().apply(condition_query(condition)));
  ending.condition_error = reply.error;
  if (!reply.error) ending.holds = reply.rows.at(0).at(0) == "1";
  return ending;
}

std::size_t MysqlEvaluator::notifications(std::size_t /*session*/) {
  throw NotApplicable("this engine has no notifications");
}

std::optional<SequenceStates> MysqlEvaluator::sequences() {
  // A replay cannot give hidden code its ids, and DDL may hold the lock that reading a counter needs.
  if (setup_.scope().numbers_rows_unseen || setup_.scope().changes_schema) return std::nullopt;
  return read_counters(scratch_.control(), setup_.catalog(), scratch_.name());
}

void MysqlEvaluator::set_sequences(const SequenceStates& states) {
  scratch_.pool().force_next_id(states.size() == 1 ? std::optional(next_id(states.begin()->second)) : std::nullopt);
}

}  // namespace isoprobe::mysql
