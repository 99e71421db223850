#include "drivers/mysql/workspace/evaluator.hpp"

#include "drivers/fault.hpp"
#include "drivers/mysql/connection/cells.hpp"
#include "drivers/mysql/connection/errors.hpp"
#include "drivers/mysql/sql/tokens.hpp"
#include "drivers/mysql/workspace/rows.hpp"

namespace isoprobe::mysql {

Reply MysqlEvaluator::evaluate(const std::string& condition) {
  const Code code(condition);
  for (std::size_t at = 0; at < code.size(); ++at) {
    const bool asks_session = code[at].is_any({"row_count", "found_rows", "last_insert_id"}) && code[at + 1].is("(");
    if (!asks_session && !code[at].is_user_variable()) continue;
    throw RunFault("a condition runs outside the sessions, so it cannot use " + code[at].text +
                   "; select it 'into' a variable, or use ${rows}");
  }

  // Variables are the application's, to which 'a' is not 'A'. Beside a column, they still take its collation.
  Connection& control = scratch_.control();
  control.query("set collation_connection = utf8mb4_bin");
  Reply reply = control.ask(scratch_.lock_names().apply(condition_query(condition)));
  if (control.is_open()) control.query("set names utf8mb4");
  return reply;
}

bool MysqlEvaluator::holds(const std::string& condition) {
  const Reply reply = evaluate(condition);
  if (reply.error) throw RunFault(error_text(*reply.error));
  return reply.rows.at(0).at(0) == "1";
}

std::string MysqlEvaluator::literal(const Value& value, unsigned type) { return literal_of(value, type); }

Ending MysqlEvaluator::finish(const std::string& condition) {
  // A table that a session has left locked could not be read.
  if (setup_.scope().locks_tables) scratch_.pool().clear();

  Ending ending;
  ending.tables = setup_.read_written_tables();
  if (condition.empty()) return ending;

  const Reply reply = evaluate(condition);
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

  SequenceStates counters = read_counters(scratch_.control(), setup_.catalog(), scratch_.name());
  std::erase_if(counters, [&](const auto& counter) {
    return setup_.scope().logs.contains(setup_.catalog().sequences[counter.first]);
  });
  return counters;
}

void MysqlEvaluator::set_sequences(const SequenceStates& states) {
  scratch_.pool().force_next_id(states.size() == 1 ? std::optional(next_id(states.begin()->second)) : std::nullopt);
}

}  // namespace isoprobe::mysql
