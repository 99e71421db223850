#include "runner/race/program_workload.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "runner/explore/search/orders.hpp"
#include "runner/judge/presentation.hpp"
#include "runner/judge/values/cell_parts.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

bool works(const SentOperation& sent) {
  const StatementKind kind = sent.info.kind;
  return !controls_transaction(kind) && (sent.is_step || (!sent.is_driver_query && kind != StatementKind::setting));
}

bool holds_time(const std::string& sql) {
  const std::vector<CellPart> parts = parts_of(sql);
  return std::any_of(parts.begin(), parts.end(), [](const CellPart& part) { return part.is_time(); });
}

bool has_constraint_triggers(const Fixture& fixture) {
  return std::any_of(fixture.setup.begin(), fixture.setup.end(), [](const ScriptStatement& statement) {
    return statement.words.contains("trigger") && statement.words.contains("deferred");
  });
}

}  // namespace

ProgramFootprints::ProgramFootprints(ProgramRunner& runner, const ProgramRun& one, const ProgramRun& other)
    : runner_(runner), catalog_(runner.catalog()), stable_keys_(keys_in(one)) {
  const std::set<std::string> repeated = keys_in(other);
  std::erase_if(stable_keys_, [&](const std::string& key) { return !repeated.contains(key); });
  learn(one);

  // The rule looks at the tables as a last statement would.
  const std::optional<Template>& rule = runner.scenario().occurs_if;
  if (!rule) return;
  SentOperation query{.operation = {.sql = condition_query(rule->text)}, .info = {}};
  query.info = runner.dialect().analyse(query.operation.sql);
  query.info.gives_one_row = true;
  for (const RowAccess& access : statement_footprint(query).accesses) {
    if (access.sees_row_order) ordered_tables_.insert(access.table);
  }
}

Effects& ProgramFootprints::effects_of(const SentOperation& sent) {
  const auto [known, is_new] = effects_.try_emplace(runner_.shape_of(sent.operation.sql));
  const auto is_known = [&](const Access& access) { return catalog_.find(access.schema, access.table) != nullptr; };
  const std::vector<Access>& accesses = sent.info.accesses;
  if (is_new && !runner_.expects_schema_changes() && std::all_of(accesses.begin(), accesses.end(), is_known))
    known->second = runner_.workspace().inspector().effects({sent.operation.sql}).front();
  return known->second;
}

StatementFootprint ProgramFootprints::statement_footprint(const SentOperation& sent) {
  return footprint_of_statement(catalog_, sent.info, effects_of(sent));
}

std::set<std::string> ProgramFootprints::keys_in(const ProgramRun& run) {
  std::set<std::string> keys;
  for (const SentOperation& sent : run.operations) {
    if (!works(sent)) continue;
    for (const RowAccess& access : statement_footprint(sent).accesses) {
      for (const auto& [column, values] : access.keys) {
        for (const std::string& value : values) keys.insert(access.table + " " + value);
      }
    }
  }
  return keys;
}

bool ProgramFootprints::learn(const ProgramRun& run) {
  bool is_news = false;
  for (const SentOperation& sent : run.operations) {
    if (!works(sent)) continue;
    const TouchedTables unforeseen = statement_footprint(sent).unforeseen(sent.touched, catalog_);
    effects_of(sent).widen(unforeseen);
    is_news = is_news || !unforeseen.empty();

    for (const RowAccess& access : statement_footprint(sent).accesses) {
      if (access.sees_row_order && ordered_tables_.insert(access.table).second) is_news = true;
    }
  }
  return is_news;
}

std::shared_ptr<const Dependence> ProgramFootprints::renew_dependence() {
  actions_.clear();
  return dependence_ = std::make_shared<Dependence>(runner_.scenario());
}

Footprint ProgramFootprints::work_of(const SentOperation& sent) {
  StatementFootprint work = statement_footprint(sent);
  work.advances.merge(work.sequences);
  if (sent.level == Level::serializable) work.advances.insert(predicate_locks_name);
  const bool has_time = effects_of(sent).clock != Effects::ClockUse::none || holds_time(sent.operation.sql);

  for (RowAccess& access : work.accesses) {
    const auto is_stable = [&](const std::string& value) { return stable_keys_.contains(access.table + " " + value); };
    std::erase_if(access.keys,
                  [&](const auto& key) { return !std::all_of(key.second.begin(), key.second.end(), is_stable); });

    // Rows lie in the order in which they were written, and their times tell it too.
    if (access.writes && (has_time || ordered_tables_.contains(access.table)))
      work.advances.insert("(order of " + access.table + ")");
    // A waiter waits for the holders of a shared lock in the order in which they came, which can decide a deadlock.
    const std::string holders = "(holders in " + access.table + ")";
    if (access.lock == LockStrength::key_share || access.lock == LockStrength::share) work.advances.insert(holders);
    if (access.lock == LockStrength::update) work.watches.insert(holders);
  }
  return work;
}

void ProgramFootprints::add(const SentOperation& sent, Holdings& holdings, Footprint& step) {
  const StatementKind kind = sent.info.kind;
  const Traits& setup = runner_.scenario().traits;
  if (!sent.operation.in_transaction)
    holdings = {.transaction = {}, .may_have_session_locks = holdings.may_have_session_locks};

  if (works(sent)) {
    const Footprint work = work_of(sent);
    // SET CONSTRAINTS runs the checks of all that the transaction has done.
    if (kind == StatementKind::setting) step.add_work(holdings.transaction);
    step.add_work(work);
    holdings.transaction.add_work(work);
    if (effects_of(sent).takes_user_locks || work.touches_everything) holdings.may_have_session_locks = true;
  }

  if (works(sent) && sent.level >= Level::repeatable_read && !std::exchange(holdings.has_snapshot, true)) {
    for (const Table& table : catalog_.tables) step.snapshot.push_back({.table = table.sql_name, .reads = true});
  }

  const bool frees_locks =
      !sent.leaves_transaction_open || sent.reply.error || kind == StatementKind::rollback_to || ends_transaction(kind);
  if (frees_locks) step.add_end(holdings.transaction, /*commits=*/true);
  if (frees_locks && (setup.may_defer_checks() || holdings.transaction.touches_everything))
    step.add_work(holdings.transaction);
  if (ends_prepared(kind)) step.touches_everything = true;
}

Trace ProgramFootprints::trace_of(const ProgramRun& run) {
  std::map<std::size_t, Footprint> steps;
  std::map<ClientId, Holdings> holdings;
  for (const SentOperation& sent : run.operations) {
    if (sent.step) add(sent, holdings[sent.client], steps[*sent.step]);
  }
  for (const auto& [client, step] : run.closings) {
    const Holdings& held = holdings[client];
    steps[step].add_end(held.transaction, /*commits=*/false);
    if (held.may_have_session_locks || held.transaction.touches_everything) steps[step].touches_everything = true;
  }

  std::map<std::size_t, std::size_t> step_actions;
  for (auto& [step, footprint] : steps) {
    const std::size_t program = runner_.scenario().steps[step].session;
    const auto [known, is_new] = actions_.try_emplace({program, footprint});
    if (is_new) known->second = dependence_->add(program, std::move(footprint), runner_.dialect());
    step_actions[step] = known->second;
  }

  // A wait that ends by the clock may end during any start.
  const bool waits_expire = sets_timeouts(run);
  const auto waits = [](const SessionState& session) { return session.status == SessionState::Status::held; };
  Trace trace = run.trace;
  for (TracedStart& start : trace.starts) {
    const bool is_beyond_footprints = waits_expire && std::any_of(start.before.begin(), start.before.end(), waits);
    for (const SessionState& session : start.before) {
      const auto action = step_actions.find(session.step);
      start.actions.push_back(is_beyond_footprints || action == step_actions.end() ? Dependence::everything
                                                                                   : action->second);
    }
  }
  return trace;
}

ProgramJudge& ProgramWorkload::serial_judge() {
  if (judge_) return *judge_;
  judge_ = std::make_unique<ProgramJudge>(runner_);
  footprints_ = std::make_unique<ProgramFootprints>(runner_, judge_->second_run(), judge_->first_run());
  return *judge_;
}

Prediction ProgramWorkload::predict(const Strategy& /*strategy*/, const Surprises& /*surprises*/) {
  Prediction prediction(scenario());
  std::vector<std::size_t> turns;
  for (const TracedStart& start : serial_judge().second_run().trace.starts) turns.push_back(start.step);
  prediction.total_orders = merges_of(scenario(), turns);
  prediction.same_verdicts = footprints_->renew_dependence();
  if (runner_.watches_pause_points()) prediction.pauses = PauseRules::everywhere();
  prediction.may_write = true;
  prediction.divergence_fault =
      "a replay left its prefix: in the same order, the programs did not send the same statements. Switch off "
      "background jobs and caches (for a server, try --restart), and make no choice at random";
  prediction.twins = runner_.twins();
  for (auto& [schedule, known] : runs_) {
    known.searches.clear();
    std::ignore = footprints_->trace_of(known.run);
  }
  return prediction;
}

ProgramWorkload::JudgedRun* ProgramWorkload::run(const Schedule& schedule) {
  const ProgramRun* serial = runs_.contains(schedule) ? nullptr : serial_judge().serial_run_of(schedule);
  ProgramRun run = serial != nullptr ? *serial : runner_.run({schedule});
  if (runner_.adapt_to(run)) {
    judge_.reset();
    runs_.clear();
    gaps_.clear();
    return nullptr;
  }

  Judgement judgement = judge_->judge(run);
  judgement.gaps = gaps_in(run);
  const bool is_shown = !shown_ || (judgement.occurred == true && !has_race_);
  if (is_shown) shown_ = run;
  has_race_ = has_race_ || judgement.occurred == true;

  // Tables can be large, and few runs are ever shown.
  run.history = {};
  if (judgement.occurred != true && !runs_.empty()) judgement.history.initial = judgement.history.final = {};
  return &(runs_[schedule] = {std::move(run), std::move(judgement)});
}

Judgement ProgramWorkload::judge(const RunDirections& directions) {
  // A search that asks twice for one order wants to see whether it goes another way.
  const Schedule schedule{directions.order, directions.pauses};
  const auto found = runs_.find(schedule);
  const bool is_reused = found != runs_.end() && !found->second.searches.contains(directions.notes_points);
  JudgedRun* known = is_reused ? &found->second : run(schedule);

  Judgement judgement = known == nullptr ? Judgement() : known->judgement;
  judgement.outdates_prediction = known == nullptr || (judgement.occurred != true && footprints_->learn(known->run));
  if (judgement.outdates_prediction) return judgement;

  known->searches.insert(directions.notes_points);
  if (directions.trace != nullptr) *directions.trace = footprints_->trace_of(known->run);
  judgement.outdates_prediction = judgement.occurred != true && footprints_->has_misled();
  return judgement;
}

Judgement ProgramWorkload::report(const Strategy& /*strategy*/, const Schedule& schedule, Result& result,
                                  Explain /*explain*/) {
  while (!runs_.contains(schedule)) run(schedule);
  Judgement judgement = runs_.at(schedule).judgement;

  const bool needs_confirming = judgement.occurred == true && !std::exchange(is_confirmed_, true);
  if (needs_confirming && judge_->judge(runner_.run({schedule})).occurred != true) {
    judgement.hints.emplace_back(
        "The order shown was a race once and not when it was repeated: it depends on timing that we do not control.");
  }

  present_run(scenario(), workspace().setup(), judgement, result);
  // A program can go on after any number of them.
  result.aborts.clear();
  for (const StepResult& step : result.steps) {
    if (!step.error_code.empty()) result.aborts.push_back({step.session, step.error_code});
  }
  return judgement;
}

std::vector<std::string> ProgramWorkload::gaps_in(const ProgramRun& run) {
  std::set<std::string> gaps;
  if (run.overlapped_itself != 0) gaps.insert(self_overlap_reason(scenario(), run));
  for (const SentOperation& sent : run.operations) {
    if (sent.is_driver_query) continue;
    const auto [known, is_new] = gaps_.try_emplace(runner_.shape_of(sent.operation.sql));
    if (is_new) known->second = gaps_in(sent);
    gaps.insert(known->second.begin(), known->second.end());
  }

  // Beside another program, a statement may fail so for a reason.
  for (const SentOperation& sent : judge_->second_run().operations) {
    const std::optional<SqlError>& error = sent.reply.error;
    const bool is_broken = error && (error->kind == ErrorKind::syntax || error->kind == ErrorKind::mistake);
    if (!is_broken || sent.is_driver_query || sent.info.kind == StatementKind::read) continue;
    gaps.insert(fmt::format("{} goes on after a statement that cannot work: {}", program_name(sent.program),
                            one_line(error->message)));
  }
  return {gaps.begin(), gaps.end()};
}

std::vector<std::string> ProgramWorkload::gaps_in(const SentOperation& sent) {
  const StatementInfo& info = sent.info;
  std::vector<std::string> gaps;
  if (runner_.watches_pause_points() && touches_rows(info.kind))
    gaps = workspace().interrupter()->inspect(sent.operation.sql).unreached;
  if (info.several_locks || (info.tries_lock && !info.accesses.empty())) gaps.emplace_back("the taking of its locks");
  if (info.kind == StatementKind::unknown && !sent.reply.error) gaps.emplace_back("SQL that is beyond our parser");
  for (std::string& gap : gaps) gap = fmt::format("no pause gets into {}, in: {}", gap, squeeze(sent.operation.sql));

  const bool may_defer_trigger = info.kind == StatementKind::write && runs_hidden_code(info, runner_.catalog()) &&
                                 has_constraint_triggers(scenario().fixture);
  if (may_defer_trigger) {
    gaps.emplace_back(
        "a deferred trigger may run at a commit, where programs are not interrupted; write the transactions as a "
        "scenario for explore");
  }

  const bool may_set_sequence = info.functions.contains("setval") ||
                                (scenario().traits.sets_sequences() && runs_hidden_code(info, runner_.catalog()) &&
                                 workspace().inspector().effects({sent.operation.sql}).front().sets_sequences);
  if (may_set_sequence && !scenario().occurs_if) {
    gaps.push_back(
        fmt::format("{} sets a sequence, and a lost update there is not seen; state the rule with --occurs-if",
                    program_name(sent.program)));
  }
  return gaps;
}

}  // namespace isoprobe
