#include "runner/race/program_dependence.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe {
namespace {

constexpr const char* tracked_by_serializable = "(predicate locks)";

void add_footprint(Footprint& all, const Footprint& more) {
  all.touches_everything = all.touches_everything || more.touches_everything;
  all.accesses.insert(all.accesses.end(), more.accesses.begin(), more.accesses.end());
  all.advances.insert(more.advances.begin(), more.advances.end());
}

/// Deferred checks may do the transaction's work once more.
void add_end_of(const Footprint& transaction, bool defers_checks, Footprint& footprint) {
  footprint.ended.insert(footprint.ended.end(), transaction.accesses.begin(), transaction.accesses.end());
  if (defers_checks || transaction.touches_everything) add_footprint(footprint, transaction);
  for (const char* name : {tracked_by_serializable, "(notifications)"}) {
    if (transaction.advances.contains(name)) footprint.advances.insert(name);
  }
}

/// The same for equal footprints.
std::string text_of(const Footprint& footprint) {
  std::string text = fmt::format("{} {} {}", footprint.touches_everything, footprint.snapshot.size(),
                                 fmt::join(footprint.advances, " "));
  for (const std::vector<RowAccess>* accesses : {&footprint.accesses, &footprint.ended}) {
    text += "\n";
    for (const RowAccess& access : *accesses) {
      text += fmt::format("{} {} {} {};", access.table, access.reads, access.writes, static_cast<int>(access.lock));
    }
  }
  return text;
}

}  // namespace

const Footprint& ProgramDependence::footprint_of(const SentRequest& sent) {
  const auto [known, is_new] = by_shape_.try_emplace(runner_.shape_of(sent.request.sql));
  Footprint& footprint = known->second;
  if (!is_new) return footprint;

  const StatementReach reach = runner_.workspace().inspector().reach({sent.request.sql}).front();
  const bool has_unknown_table =
      std::any_of(sent.info.accesses.begin(), sent.info.accesses.end(),
                  [&](const Access& access) { return runner_.catalog().find(access.schema, access.table) == nullptr; });
  footprint.touches_everything =
      reach.is_unbounded || reach.sees_other_sessions || has_unknown_table || runner_.expects_schema_changes();
  if (footprint.touches_everything) return footprint;

  const StatementFootprint statement = footprint_of_statement(runner_.catalog(), sent.info, reach);
  footprint.advances = statement.sequences;
  if (reach.uses_notifications) footprint.advances.insert("(notifications)");
  if (reach.clock == StatementReach::ClockUse::statement) footprint.advances.insert("(clock)");

  // The order of a table's rows, and of those who share a lock, may matter later.
  for (const RowAccess& access : statement.accesses) {
    footprint.accesses.push_back({.table = access.table, .reads = true, .writes = access.writes, .lock = access.lock});
    if (access.lock != LockStrength::none) footprint.advances.insert(access.table);
  }
  return footprint;
}

void ProgramDependence::add(const SentRequest& sent, Holdings& holdings, Footprint& footprint) {
  const StatementKind kind = sent.info.kind;
  const bool defers_checks = runner_.setting().traits.may_defer_checks();
  if (!sent.request.in_transaction)
    holdings = {.transaction = {}, .may_have_session_locks = holdings.may_have_session_locks};

  const bool works = (sent.is_turn || !sent.is_chatter) && !controls_transaction(kind) &&
                     (sent.is_turn || kind != StatementKind::setting);
  if (works) {
    Footprint own = footprint_of(sent);
    if (sent.level == Level::serializable) own.advances.insert(tracked_by_serializable);
    if (kind == StatementKind::setting) add_footprint(own, holdings.transaction);
    add_footprint(footprint, own);
    add_footprint(holdings.transaction, own);

    const Traits traits = runner_.dialect().traits(runner_.dialect().words(sent.request.sql));
    holdings.may_have_session_locks = holdings.may_have_session_locks || traits.holds_locks_between_transactions() ||
                                      runner_.setting().traits.holds_locks_between_transactions();
  }

  if (works && sent.level >= Level::repeatable_read && !std::exchange(holdings.has_snapshot, true)) {
    footprint.snapshot.clear();
    for (const Table& table : runner_.catalog().tables)
      footprint.snapshot.push_back({.table = table.sql_name, .reads = true});
  }

  const bool frees_locks =
      !sent.leaves_transaction_open || sent.reply.error || kind == StatementKind::rollback_to || ends_transaction(kind);
  if (frees_locks) add_end_of(holdings.transaction, defers_checks, footprint);
  if (ends_prepared(kind)) footprint.touches_everything = true;
}

Trace ProgramDependence::trace_of(const ProgramRun& run) {
  Trace trace = run.trace;
  std::vector<Footprint> footprints(trace.starts.size());
  std::map<ClientId, Holdings> holdings;
  for (const SentRequest& sent : run.requests) add(sent, holdings[sent.client], footprints.at(sent.start));

  for (const auto& [client, start] : run.closings) {
    add_end_of(holdings[client].transaction, false, footprints.at(start));
    if (holdings[client].may_have_session_locks) footprints[start].touches_everything = true;
  }

  for (std::size_t i = 0; i < trace.starts.size(); ++i) {
    const std::size_t program = scenario().steps[trace.starts[i].step].session;
    const auto [known, is_new] =
        action_ids_.emplace(program_name(program) + text_of(footprints[i]), everything() + 1 + actions_.size());
    if (is_new) actions_.emplace_back(program, std::move(footprints[i]));
    trace.starts[i].action = known->second;
  }
  return trace;
}

Actions ProgramDependence::actions_of(const TracedStart& start, const std::vector<SessionState>& after) const {
  // The part of a turn before or after a wait or a pause has no footprint of its own.
  const auto is_half_way = [](const SessionState& session) {
    return session.status == SessionState::Status::held || session.status == SessionState::Status::stopped;
  };
  const bool is_plain = std::none_of(start.before.begin(), start.before.end(), is_half_way) &&
                        std::none_of(after.begin(), after.end(), is_half_way);
  return {reduces_ && is_plain ? start.action : everything()};
}

bool ProgramDependence::conflict(const Actions& these, const Actions& those) const {
  if (these.front() <= everything() || those.front() <= everything()) return true;

  const auto& [one_program, one] = actions_[these.front() - everything() - 1];
  const auto& [other_program, other] = actions_[those.front() - everything() - 1];
  return one_program == other_program || may_conflict(one, other, runner_.dialect());
}

}  // namespace isoprobe
