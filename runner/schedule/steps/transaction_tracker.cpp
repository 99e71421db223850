#include "runner/schedule/steps/transaction_tracker.hpp"

namespace isoprobe {
namespace {

bool only_reads(const Scenario& scenario, const Transaction& transaction) {
  bool reads = false;
  for (const std::size_t step : transaction.steps) {
    const StatementKind kind = scenario.steps[step].info.kind;
    if (kind == StatementKind::write || may_change_schema(kind)) return false;
    if (touches_rows(kind)) reads = true;
  }
  return reads;
}

}  // namespace

std::optional<std::size_t> Savepoints::follow(const Scenario& scenario, std::size_t step) {
  const StatementInfo& info = scenario.steps[step].info;
  if (!controls_savepoint(info.kind)) return std::nullopt;
  if (info.kind == StatementKind::savepoint) {
    steps_.push_back(step);
    return std::nullopt;
  }

  // A release and a rollback both discard the savepoints that were set after theirs.
  while (!steps_.empty() && scenario.steps[steps_.back()].info.savepoint != info.savepoint) steps_.pop_back();
  if (steps_.empty()) return std::nullopt;

  if (info.kind == StatementKind::rollback_to) return steps_.back();
  steps_.pop_back();
  return std::nullopt;
}

bool Savepoints::can_rescue(const Scenario& scenario, std::size_t step) const {
  for (const std::size_t later : scenario.transaction_of(step).steps) {
    const StatementInfo& info = scenario.steps[later].info;
    if (later <= step || info.kind != StatementKind::rollback_to) continue;

    for (const std::size_t savepoint : steps_) {
      if (info.savepoint == scenario.steps[savepoint].info.savepoint) return true;
    }
  }
  return false;
}

void TransactionTracker::succeeded(std::size_t step) {
  if (const auto savepoint = open(step).savepoints.follow(scenario_, step)) undo_between(*savepoint, step);

  const StatementKind kind = scenario_.steps[step].info.kind;
  TransactionRecord& record = history_.transactions[scenario_.steps[step].transaction];
  if (kind == StatementKind::prepare) {
    record.prepared = true;
    open(step) = {};
  }

  // Connection pools end every transaction so. A rollback with an `if` is the application giving up.
  const bool always_rolls_back = kind == StatementKind::rollback && !scenario_.steps[step].condition;
  record.only_looked = always_rolls_back && only_reads(scenario_, scenario_.transaction_of(step));
  if (ends_transaction(kind) || scenario_.transaction_of(step).autocommit) end(step, !rolls_back(kind));
}

void TransactionTracker::declined(std::size_t step) {
  if (scenario_.transaction_of(step).autocommit) end(step, true);
}

bool TransactionTracker::survives(std::size_t step, const SqlError& error) {
  if (error.undoes == SqlError::Undoes::transaction) return false;

  const bool is_rescued = open(step).savepoints.can_rescue(scenario_, step);
  if (is_rescued) open(step).failure = error;
  return is_rescued ||
         (error.undoes == SqlError::Undoes::statement && undoes_ && !scenario_.transaction_of(step).autocommit);
}

void TransactionTracker::abort(std::size_t step, const SqlError& error) {
  TransactionRecord& record = history_.transactions[scenario_.steps[step].transaction];
  record.cause = error.code;
  record.serialization_failure = error.kind == ErrorKind::serialization;
  record.deadlock = error.kind == ErrorKind::deadlock;
  end(step, false);
}

void TransactionTracker::undo_between(std::size_t savepoint, std::size_t step) {
  for (const std::size_t earlier : scenario_.transaction_of(step).steps) {
    if (earlier > savepoint && earlier < step) history_.steps[earlier].undone = undoes_;
  }

  open(step).failure.reset();
  // The rollback has released some locks. Asking again for one that is still held does no harm.
  open(step).held.clear();
}

void TransactionTracker::end(std::size_t step, bool committed) {
  TransactionRecord& record = history_.transactions[scenario_.steps[step].transaction];
  record.committed = committed;
  record.ended = history_.tick();

  for (const std::size_t later : scenario_.transaction_of(step).steps) {
    if (later > step) history_.steps[later].dropped_after = history_.steps_started;
  }
  open(step) = {};
}

}  // namespace isoprobe
