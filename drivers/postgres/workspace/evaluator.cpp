#include "drivers/postgres/workspace/evaluator.hpp"

#include <fmt/format.h>

#include <cstddef>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"
#include "drivers/postgres/workspace/reset/rows.hpp"

namespace isoprobe::postgres {
namespace {

/// Each setup makes its types anew, under other oids, so the cache of their names needs a bound.
constexpr std::size_t most_type_names = 16'384;

/// A session's DDL may hold a lock on a sequence, and that session cannot go on while we wait.
constexpr const char* give_up_on_locks = "set local lock_timeout = 10; ";

}  // namespace

bool PostgresEvaluator::holds(const std::string& condition) {
  // Sessions may hold locks now, so row security cannot be lifted. This makes a hidden row an error.
  const std::string guard = hides_rows(space_.resetter().schema()) ? "set local row_security = off; " : "";
  return first_cell(space_.pool().query(guard + condition_query(condition), "").back()) == "t";
}

std::string PostgresEvaluator::literal(const Value& value, unsigned type) {
  const std::string& name = type_name(type);
  const std::string cast = name.empty() ? "" : "::" + name;
  return (value ? quote(*value) : "null") + cast;
}

const std::string& PostgresEvaluator::type_name(unsigned type) {
  const auto known = type_names_.find(type);
  if (known != type_names_.end()) return known->second;

  if (type_names_.size() > most_type_names) type_names_.clear();
  const std::string sql =
      fmt::format("select format_type(oid, -1) from pg_type where oid = {} and typtype <> 'p'", type);
  const std::string name = first_cell(space_.pool().query(sql, "cannot name a type").at(0));
  return type_names_.emplace(type, name).first->second;
}

Ending PostgresEvaluator::finish(const std::string& condition) {
  return space_.resetter().finish(space_.pool(), condition.empty() ? "" : condition_query(condition));
}

std::optional<SequenceStates> PostgresEvaluator::sequences() {
  const std::string sql = select_sequences(setup_.catalog());
  if (!setup_.steps_may_run_ddl()) return sequences_of(space_.pool().query(sql, "cannot read the sequences").back());

  const Reply reply = space_.pool().control(give_up_on_locks + sql);
  if (reply.error) return std::nullopt;
  return sequences_of(reply);
}

void PostgresEvaluator::set_sequences(const SequenceStates& states) {
  if (states.empty()) return;

  const std::string sql = restore_sequences(setup_.catalog(), states);
  if (setup_.steps_may_run_ddl()) {
    static_cast<void>(space_.pool().control(give_up_on_locks + sql));
  } else {
    space_.pool().query(sql, "cannot set the sequences");
  }
}

}  // namespace isoprobe::postgres
