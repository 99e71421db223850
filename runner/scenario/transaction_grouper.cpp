#include "runner/scenario/transaction_grouper.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <string>
#include <utility>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// The position of the first statement from `from` on that controls a transaction, or else the end.
std::size_t next_control(const std::vector<UngroupedStep>& statements, std::size_t from) {
  while (from < statements.size() && !controls_transaction(statements[from].step.info.kind)) ++from;
  return from;
}

}  // namespace

TransactionGrouper::TransactionGrouper(const Source& source, const Dialect& dialect, Scenario& scenario)
    : source_(source), dialect_(dialect), scenario_(scenario), open_(scenario.sessions.size()) {}

void TransactionGrouper::add(std::size_t session, std::vector<UngroupedStep> statements) {
  for (std::size_t first = 0; first < statements.size();) {
    // Statements written as one step outside a transaction are one transaction, as they are for the server.
    const std::size_t outside = open_[session] ? 0 : next_control(statements, first) - first;
    const bool needs_begin = outside > 1;
    const std::size_t end = first + (needs_begin ? outside : 1);

    if (needs_begin) place(session, implied(StatementKind::begin), statements[first].offset);
    for (std::size_t i = first; i < end; ++i) place(session, std::move(statements[i].step), statements[i].offset);
    if (needs_begin) place(session, implied(StatementKind::commit), statements[end - 1].offset);

    first = end;
  }
}

void TransactionGrouper::note_typo(std::size_t session, std::size_t offset, const std::string& problem) {
  typos_.try_emplace(session, Typo{offset, problem});
}

void TransactionGrouper::note_retry(std::size_t step, std::size_t retries, std::size_t offset) {
  const std::size_t index = scenario_.steps[step].transaction;
  Transaction& transaction = scenario_.transactions[index];

  const bool is_first = retry_offsets_.try_emplace(index, offset).second;
  if (!is_first && transaction.retries != retries) {
    source_.fail(offset, fmt::format("this transaction has 'retry: {}' already", transaction.retries));
  }
  transaction.retries = retries;
}

void TransactionGrouper::note_retry_on(std::size_t step, const std::vector<CausePattern>& causes, std::size_t offset) {
  const std::size_t index = scenario_.steps[step].transaction;
  std::vector<CausePattern>& known = scenario_.transactions[index].retry_on;
  known.insert(known.end(), causes.begin(), causes.end());
  retry_on_offsets_.try_emplace(index, offset);
}

void TransactionGrouper::finish(const RetryKeys& retry) {
  for (const std::optional<std::size_t>& transaction : open_) {
    if (transaction) refuse_open(*transaction);
  }
  if (!prepared_.empty()) {
    const auto& [name, prepared] = *prepared_.begin();
    source_.fail(prepared.offset,
                 fmt::format("'{}' is left prepared; commit it or roll it back in a step that has no 'if'", name));
  }

  name_transactions();
  settle_retries(retry);
}

Step TransactionGrouper::implied(StatementKind kind) const {
  Step step;
  step.sql.text = dialect_.control(kind);
  step.info = dialect_.analyse(step.sql.text);
  return step;
}

void TransactionGrouper::place(std::size_t session, Step step, std::size_t offset) {
  step.session = session;
  step.transaction = ends_prepared(step.info.kind) ? prepared_transaction(step, offset)
                                                   : transaction_for(session, step.info.kind, offset);
  step.origin = source_.origin(offset);

  Transaction& transaction = scenario_.transactions[step.transaction];
  check_savepoint(transaction, step.info, offset);
  transaction.steps.push_back(scenario_.steps.size());
  if (step.info.read_only) transaction.read_only = true;

  note_ending(step, offset);
  scenario_.steps.push_back(std::move(step));
}

void TransactionGrouper::note_ending(const Step& step, std::size_t offset) {
  const std::string& name = step.info.prepared_name;
  const bool prepares = step.info.kind == StatementKind::prepare;
  if (prepares) {
    const bool is_free = prepared_.try_emplace(name, Prepared{step.transaction, offset}).second;
    if (!is_free) source_.fail(offset, fmt::format("another transaction is still prepared as '{}'", name));
  }

  // A commit or rollback with an `if` may be skipped, so the transaction needs another end.
  const bool surely_ends = ends_transaction(step.info.kind) && !step.condition;
  if (surely_ends && ends_prepared(step.info.kind)) prepared_.erase(name);
  if (surely_ends || prepares || scenario_.transactions[step.transaction].autocommit) open_[step.session].reset();
}

std::size_t TransactionGrouper::prepared_transaction(const Step& step, std::size_t offset) const {
  const std::string& name = step.info.prepared_name;
  if (open_[step.session]) {
    blame_typo(step.session);
    source_.fail(offset, fmt::format("{} cannot end a prepared transaction while it has one open",
                                     scenario_.sessions[step.session]));
  }

  const auto found = prepared_.find(name);
  if (found != prepared_.end()) return found->second.transaction;

  blame_typo(step.session);
  std::vector<std::string> known;
  known.reserve(prepared_.size());
  for (const auto& [other, prepared] : prepared_) known.push_back(other);
  source_.fail(offset, fmt::format("no transaction is prepared as '{}' here{}", name, did_you_mean(name, known)));
}

std::size_t TransactionGrouper::transaction_for(std::size_t session, StatementKind kind, std::size_t offset) {
  const bool is_begin = kind == StatementKind::begin;
  if (const std::optional<std::size_t> open = open_[session]) {
    if (is_begin) refuse_open(*open);
    return *open;
  }

  if (controls_transaction(kind) && !is_begin) {
    blame_typo(session);
    source_.fail(offset, fmt::format("{} has no open transaction here", scenario_.sessions[session]));
  }

  const std::size_t index = scenario_.transactions.size();
  Transaction& transaction = scenario_.transactions.emplace_back();
  transaction.session = session;
  transaction.autocommit = !is_begin;
  begin_offsets_.push_back(offset);
  open_[session] = index;
  return index;
}

void TransactionGrouper::check_savepoint(const Transaction& transaction, const StatementInfo& info,
                                         std::size_t offset) const {
  const bool needs_savepoint = info.kind == StatementKind::rollback_to || info.kind == StatementKind::release;
  if (!needs_savepoint) return;

  const auto sets_it = [&](std::size_t position) {
    const StatementInfo& earlier = scenario_.steps[position].info;
    return earlier.kind == StatementKind::savepoint && earlier.savepoint == info.savepoint;
  };
  if (std::none_of(transaction.steps.begin(), transaction.steps.end(), sets_it)) {
    source_.fail(offset, fmt::format("this transaction has no savepoint '{}'", info.savepoint));
  }
}

void TransactionGrouper::blame_typo(std::size_t session) const {
  const auto typo = typos_.find(session);
  if (typo != typos_.end()) source_.fail(typo->second.offset, typo->second.problem);
}

void TransactionGrouper::refuse_open(std::size_t transaction) const {
  const std::size_t session = scenario_.transactions[transaction].session;
  blame_typo(session);
  source_.fail(begin_offsets_[transaction],
               fmt::format("this transaction of {} is left open; end it with a commit or rollback that has no 'if'",
                           scenario_.sessions[session]));
}

void TransactionGrouper::name_transactions() {
  std::vector<std::size_t> totals(scenario_.sessions.size());
  for (const Transaction& transaction : scenario_.transactions) ++totals[transaction.session];

  std::vector<std::size_t> named(scenario_.sessions.size());
  for (Transaction& transaction : scenario_.transactions) {
    const std::size_t number = ++named[transaction.session];
    transaction.name = scenario_.sessions[transaction.session];
    if (totals[transaction.session] > 1) transaction.name += fmt::format("#{}", number);
  }
}

void TransactionGrouper::settle_retries(const RetryKeys& retry) {
  for (std::size_t index = 0; index < scenario_.transactions.size(); ++index) {
    Transaction& transaction = scenario_.transactions[index];
    const bool has_two_phases = ends_prepared(scenario_.steps[transaction.steps.back()].info.kind);
    const auto own = retry_offsets_.find(index);

    if (own == retry_offsets_.end()) {
      transaction.retries = has_two_phases ? 0 : retry.retries;
    } else if (has_two_phases) {
      source_.fail(own->second, "a transaction with two-phase commit cannot have a 'retry'");
    }

    if (transaction.retries == 0 && retry_on_offsets_.contains(index)) {
      source_.fail(retry_on_offsets_.at(index), "'retry_on' needs a 'retry', which says how often to start again");
    }
    if (transaction.retries > 0)
      transaction.retry_on.insert(transaction.retry_on.end(), retry.causes.begin(), retry.causes.end());
  }
}

}  // namespace isoprobe
