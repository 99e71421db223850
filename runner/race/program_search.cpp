#include "runner/race/program_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "runner/judge/presentation.hpp"
#include "runner/model/safety.hpp"
#include "runner/race/program_steps.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Two freed waiters may race inside the server now and then. Beyond this, the programs are the cause.
constexpr std::size_t most_contradictions = 3;

bool has_changed_tables(const ProgramRun& run) {
  const auto is_same = [](TableRows a, TableRows b) {
    std::sort(a.rows.begin(), a.rows.end());
    std::sort(b.rows.begin(), b.rows.end());
    return a.rows == b.rows;
  };
  return !std::equal(run.initial.begin(), run.initial.end(), run.final.begin(), run.final.end(), is_same);
}

bool has_constraint_triggers(const Fixture& fixture) {
  return std::any_of(fixture.setup.begin(), fixture.setup.end(), [](const ScriptStatement& statement) {
    return statement.words.contains("trigger") && statement.words.contains("deferred");
  });
}

/// The merges of the run's turns.
double merges_of(const Scenario& turns, const Trace& trace) {
  std::vector<double> counts(turns.sessions.size());
  double all = 0;
  double merges = 1;
  for (const TracedStart& start : trace.starts)
    merges = std::min(merges * ++all / ++counts[turns.steps[start.step].session], 1e300);
  return std::round(merges);
}

}  // namespace

std::optional<ProgramRun> ProgramSearch::run(Result& result) {
  try {
    search_and_report(result);
  } catch (const std::runtime_error& fault) {
    if (!pass_.failing && (!first_ || dynamic_cast<const ServerFault*>(&fault) == nullptr)) throw;
    report(pass_.failing ? *pass_.failing : first_->first, pass_.failing ? pass_.verdict : first_->second, result);
    result.cut_short(fault.what());
  }
  return std::move(pass_.failing);
}

void ProgramSearch::search_and_report(Result& result) {
  for (End end = End::needs_more; end == End::needs_more;) {
    judge_ = std::make_unique<ProgramJudge>(runner_);
    if (options_.only_order) {
      replay(*options_.only_order);
      break;
    }

    ProgramDependence dependence(judge_->turns(), runner_);
    end = search(dependence);
    dependence.distrust();
    if (end == End::refuted) end = search(dependence);
  }

  if (pass_.failing) {
    report(*pass_.failing, pass_.verdict, result);
  } else if (first_) {
    judge_->refuse_broken_programs();
    for (std::string& sentence : judge_->unjudged_statements()) pass_.gaps.insert(std::move(sentence));
    report(first_->first, first_->second, result);
  }
}

void ProgramSearch::replay(const WrittenOrder& order) {
  const Schedule schedule = read_order(judge_->turns(), order);
  ProgramRun run = runner_.run(judge_->turns(), {schedule});
  if (write_order(judge_->turns(), run.trace).turns != order.turns) {
    pass_.notes.insert("The programs did not take just the turns of --order: they have changed, or one had to wait.");
  }

  std::ignore = note(schedule, std::move(run));
  pass_.gaps.insert("only the order of --order was run; leave that out to try them all");
}

ProgramSearch::End ProgramSearch::search(ProgramDependence& dependence) {
  pass_ = {};
  first_.reset();
  const InsideRules rules = InsideRules::everywhere();
  ClassSearch search(dependence, plain_strategy(Level::read_committed), rules,
                     {.interrupts = runner_.watches_insides(), .budget = options_.max_orders, .largest_batch = 1});

  for (std::vector<Trial> batch = search.next_batch(); !batch.empty() && !pass_.failing; batch = search.next_batch()) {
    Trial& trial = batch.front();
    ProgramRun run = run_order(trial.schedule);
    if (!is_ready_for(run)) return End::needs_more;

    trial.trace = dependence.trace_of(run);
    trial.findings = note(trial.schedule, std::move(run));
    if (pass_.failing) confirm_race(trial.schedule);
    search.add(std::move(trial));

    if (!pass_.failing && (search.contradictions() > most_contradictions || search.has_diverged())) {
      throw RunFault(
          "a replay left its prefix: in the same order, the programs did not send the same statements. Switch off "
          "background jobs and caches (for a server, try --restart), and make no choice at random");
    }
  }
  if (search.is_refuted() && !pass_.failing) return End::refuted;

  pass_.whole.sampled = search.was_cut_short();
  pass_.whole.covered_switches = search.covered_switches();
  return End::complete;
}

ProgramRun ProgramSearch::run_order(const Schedule& schedule) {
  const ProgramRun* serial = judge_->serial_run_of(schedule);
  ProgramRun run = serial != nullptr ? *serial : runner_.run(judge_->turns(), {schedule});
  if (serial == nullptr) judge_->note_if_serial(run);
  options_.on_run(runner_.runs());
  return run;
}

bool ProgramSearch::is_ready_for(const ProgramRun& run) {
  bool is_ready = true;
  for (const SentRequest& sent : run.requests) {
    if (sent.info.kind == StatementKind::definition && !sent.is_chatter && !runner_.expects_schema_changes()) {
      runner_.expect_schema_changes();
      is_ready = false;
    }
    if (!runner_.watches_insides() && has_inside(sent, runner_.catalog(), runner_.size())) {
      runner_.watch_insides();
      is_ready = false;
    }
  }
  return is_ready;
}

Findings ProgramSearch::note(const Schedule& schedule, ProgramRun run) {
  ProgramVerdict verdict = judge_->judge(run);
  const bool has_declines = !verdict.declines.empty();
  if ((verdict.is_race || has_declines) && run.gave_up != 0) {
    throw RunFault(fmt::format(
        "{} timed out while we held a statement, which says nothing of a race; raise the client's time-outs",
        listed(judge_->turns().names_of(run.gave_up))));
  }

  const auto waits = [](const SentRequest& sent) { return sent.waited_for != 0; };
  const auto aborts = [](const SentRequest& sent) { return sent.reply.error.has_value(); };
  Findings findings;
  findings.counts.judged = 1;
  findings.counts.occurred = verdict.is_race ? 1 : 0;
  findings.counts.not_serializable = verdict.is_serializable ? 0 : 1;
  findings.counts.undecided = run.breaks_rule ? 1 : 0;
  findings.counts.waited = std::any_of(run.requests.begin(), run.requests.end(), waits) ? 1 : 0;
  findings.counts.aborted = std::any_of(run.requests.begin(), run.requests.end(), aborts) ? 1 : 0;

  const std::vector<SentRequest> shown = shown_requests(run);
  const bool interrupts =
      !schedule.pauses.empty() ||
      std::any_of(shown.begin(), shown.end(), [](const SentRequest& sent) { return !sent.interruptions.empty(); });
  (interrupts ? pass_.inside : pass_.whole).add(findings.counts);
  for (const std::string& cause : verdict.race_aborts) ++pass_.race_aborts[cause];
  pass_.notes.insert(verdict.declines.begin(), verdict.declines.end());
  pass_.changed_tables = pass_.changed_tables || has_changed_tables(run);
  note_gaps(run);

  if (verdict.is_race) {
    pass_.failing = std::move(run);
    pass_.verdict = std::move(verdict);
  } else if (!first_) {
    first_.emplace(std::move(run), std::move(verdict));
  }
  return findings;
}

void ProgramSearch::note_gaps(const ProgramRun& run) {
  if (run.overlapped_itself != 0) pass_.gaps.insert(self_overlap_reason(judge_->turns(), run));

  for (const SentRequest& sent : run.requests) {
    const std::string& sql = sent.request.sql;
    if (sent.is_chatter || !pass_.checked_shapes.insert(runner_.shape_of(sql)).second) continue;

    const StatementInfo& info = sent.info;
    std::vector<std::string> unreached;
    if (runner_.watches_insides() && touches_rows(info.kind))
      unreached = runner_.workspace().interrupter()->inspect(sql).unreached;
    if (info.several_locks || (info.tries_lock && !info.accesses.empty()))
      unreached.emplace_back("the taking of its locks");
    if (info.kind == StatementKind::unknown && !sent.reply.error)
      unreached.emplace_back("SQL that is beyond our parser");
    for (const std::string& what : unreached)
      pass_.gaps.insert(fmt::format("no pause gets into {}, in: {}", what, squeeze(sql)));

    const bool may_defer_trigger = info.kind == StatementKind::write && runner_.setting().traits.may_defer_checks() &&
                                   runs_hidden_code(info, runner_.catalog()) &&
                                   has_constraint_triggers(runner_.setting().fixture);
    if (may_defer_trigger) {
      pass_.gaps.insert(
          "a deferred trigger may run at a commit, where programs are not interrupted; write the transactions as a "
          "scenario for explore");
    }
  }
}

void ProgramSearch::confirm_race(const Schedule& schedule) {
  if (judge_->judge(runner_.run(judge_->turns(), {schedule})).is_race) return;
  pass_.notes.insert(
      "The order shown was a race once and not when it was repeated: it depends on timing that we do not control.");
}

void ProgramSearch::report(const ProgramRun& shown, const ProgramVerdict& verdict, Result& result) {
  const Scenario& turns = judge_->turns();
  result.verdict = verdict.is_race ? Verdict::occurred : Verdict::prevented;
  result.sessions = turns.sessions;
  result.steps = steps_of(shown_requests(shown), runner_.dialect());
  result.final = present_tables(shown.final, shown.initial, {});
  result.explanation = verdict.explanation;
  result.notes.assign(pass_.notes.begin(), pass_.notes.end());
  for (const std::size_t program : verdict.serial_order) result.serial_order.push_back(program_name(program));
  for (const StepResult& step : result.steps) {
    if (!step.error_code.empty()) result.aborts.push_back({step.session, step.error_code});
  }

  pass_.whole.by_class = pass_.inside.by_class = true;
  pass_.whole.total = merges_of(turns, (first_ ? first_->first : shown).trace);
  pass_.inside.total = static_cast<double>(pass_.inside.judged);
  result.orders = pass_.whole;
  result.inside = pass_.inside;
  result.race_aborts = pass_.race_aborts;
  result.coverage.gaps.assign(pass_.gaps.begin(), pass_.gaps.end());
  result.coverage.tables_never_changed = !pass_.changed_tables;
  result.sum_up_orders();
  decide_safety(result);

  RaceRuns& runs = result.race ? *result.race : result.race.emplace();
  runs.runs = runner_.runs();
  for (const std::optional<int>& code : shown.exit_codes)
    runs.exit_codes.push_back(static_cast<std::uint64_t>(code.value_or(0)));
}

}  // namespace isoprobe
