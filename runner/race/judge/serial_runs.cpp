#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "drivers/fault.hpp"
#include "runner/race/judge/hash_links.hpp"
#include "runner/race/judge/program_judge.hpp"
#include "runner/race/judge/wording.hpp"

// The part of the ProgramJudge that makes the serial runs, and sees to it that they repeat.

namespace isoprobe {
namespace {

/// A retry repeats steps, so there is room for so many times those of a serial run, and at least so many.
constexpr std::size_t step_allowance = 6;
constexpr std::size_t least_steps = 40;

constexpr const char* other_statements = "other statements are sent";

Scenario rules_of(const Scenario& scenario) {
  Scenario rules;
  rules.path = scenario.path;
  rules.ignore = scenario.ignore;
  return rules;
}

std::vector<std::string> labels_of(const ProgramRun& run) {
  std::vector<std::string> labels;
  for (const TracedStart& start : run.trace.starts) labels.push_back(start.label);
  return labels;
}

}  // namespace

ProgramJudge::ProgramJudge(ProgramRunner& runner, const Standard& standard)
    : runner_(runner),
      standard_(standard),
      rules_(rules_of(runner.scenario())),
      observer_(rules_, runner.stage().catalog()),
      all_(runner.size()) {
  std::iota(all_.begin(), all_.end(), 0);
  runner.limit_steps(limits::steps);
  const ProgramRun& first = serial_runs_[all_] = run_serially(all_, /*is_first=*/true, /*shifts_sequences=*/false);

  std::vector<std::size_t> counts(runner.size());
  for (const TracedStart& start : first.trace.starts) ++counts[runner.lanes().program_of_step(start.step)];
  runner.limit_steps(std::max(*std::max_element(counts.begin(), counts.end()) * step_allowance, least_steps));

  // Only in the control run have all programs started at once, as in the orders of a search.
  add_control_run(all_);
  std::swap(serial_runs_.at(all_), control_runs_.at(all_).front());
}

SerialOrder ProgramJudge::in_letter_order(const SerialOrder& order) const {
  // Each program stands for the first of its equals, and takes the next letter that those have.
  std::vector<std::size_t> firsts = runner_.cast().twins();
  std::map<std::size_t, std::deque<std::size_t>> letters;
  for (const std::size_t program : all_) {
    firsts[program] = firsts[firsts[program]];
    letters[firsts[program]].push_back(program);
  }

  SerialOrder sorted;
  for (const std::size_t program : order) {
    sorted.push_back(letters[firsts[program]].front());
    letters[firsts[program]].pop_front();
  }
  return sorted;
}

ProgramRun ProgramJudge::with_links(ProgramRun run) const {
  add_hash_links(run, runner_.stage().catalog(), runner_.stage().dialect());
  return run;
}

ProgramRun ProgramJudge::run_serially(const SerialOrder& order, bool is_first, bool shifts_sequences) {
  return with_links(runner_.run({{runner_.lanes().serial_order(runner_.scenario(), order)},
                                 is_first || joint_start_.has_value(),
                                 shifts_sequences}));
}

const ProgramRun& ProgramJudge::serial_run(const SerialOrder& wanted) {
  const SerialOrder order = in_letter_order(wanted);
  if (!serial_runs_.contains(order)) serial_runs_.emplace(order, run_serially(order, false, false));
  return serial_runs_.at(order);
}

const ProgramRun* ProgramJudge::serial_run_of(const Schedule& schedule) const {
  if (joint_start_) return nullptr;
  for (const auto& [order, run] : serial_runs_) {
    Order started;
    for (const TracedStart& start : run.trace.starts) started.push_back(start.step);

    // The schedule has more steps than any program takes, and may give a lane that is idle here a turn.
    const std::set<std::size_t> taken(started.begin(), started.end());
    Order wanted = schedule.order;
    std::erase_if(wanted, [&](std::size_t step) { return !taken.contains(step); });
    if (wanted == started && order.size() == all_.size() && schedule.pauses.empty()) return &run;
  }
  return nullptr;
}

std::vector<const ProgramRun*> ProgramJudge::serial_runs() const {
  std::vector<const ProgramRun*> runs;
  for (const auto& [order, run] : serial_runs_) runs.push_back(&run);
  for (const auto& [order, controls] : control_runs_) {
    for (const ProgramRun& run : controls) runs.push_back(&run);
  }
  return runs;
}

bool ProgramJudge::repeats_first_order(ProgramRun run) {
  return control_difference(first_run(), with_links(std::move(run))).empty();
}

std::string ProgramJudge::control_difference(const ProgramRun& first, const ProgramRun& control_run) {
  for (const std::size_t program : all_) {
    const ProgramExit& before = first.history.exits[program];
    const ProgramExit& now = control_run.history.exits[program];
    if (end_alike(before, now)) continue;

    Mismatch mismatch;
    mismatch.add_replies(program, now, before, {&now}, false);
    return mismatch.clauses.empty() ? program_name(program) + " sends other requests" : mismatch.text();
  }

  Mismatch mismatch;
  if (!runner_.scenario().occurs_if && all_.size() > 1)
    mismatch.add_rows(end_states_.learn_from_control_run(first.history, control_run.history),
                      runner_.stage().catalog());
  if (!mismatch.clauses.empty()) return mismatch.text();
  return labels_of(first) == labels_of(control_run) ? "" : other_statements;
}

void ProgramJudge::add_control_run(const SerialOrder& order) {
  const ProgramRun& first = serial_run(order);
  std::deque<ProgramRun>& controls = control_runs_[order];
  table_differences_.clear();

  // A program may count on the ids that it gets, or a sequence have no room, so a shifted run may differ with reason.
  const bool may_shift = controls.empty() && first.history.first_values != first.history.last_values &&
                         !runner_.scenario().occurs_if && all_.size() > 1;
  std::string difference;
  ProgramRun control;
  for (const bool shifts : {true, false}) {
    if (shifts && !may_shift) continue;
    try {
      control = run_serially(order, false, shifts);
      difference = control_difference(first, control);
      if (difference.empty()) return controls.push_back(std::move(control));
    } catch (const SequenceFault&) {
      continue;
    }
  }
  const bool may_be_by_start = order == all_ && all_.size() > 1 && controls.empty() && difference != other_statements;
  if (may_be_by_start) {
    ProgramRun one_by_one = run_serially(order, true, false);
    if (control_difference(first, one_by_one).empty()) {
      joint_start_ = std::move(control);
      return controls.push_back(std::move(one_by_one));
    }
  }
  deal_with_difference(order, difference);
}

void ProgramJudge::deal_with_difference(const SerialOrder& order, const std::string& difference) {
  Stage& stage = runner_.stage();
  const bool may_have_warmed_up = difference == other_statements && runner_.allow_warm_up();
  if (may_have_warmed_up || stage.study_timers() || stage.restart_for_each_run()) throw OutdatedRuns();

  throw RunFault(fmt::format(
      "state outlives a run: when the serial order {} is repeated, {}. If a server keeps state in memory, add "
      "--restart; if a command keeps it in a file or a cache, clear that in the command; if a column gets "
      "random numbers, name it in --ignore",
      order_text(order), difference));
}

void ProgramJudge::refuse_broken_programs() {
  for (const std::size_t program : all_) {
    // One of several requests may well be turned away.
    const auto fails = [](const History& run, std::size_t which) {
      const std::vector<HttpExchange>& exchanges = run.exits[which].exchanges;
      const auto is_error = [](const HttpExchange& each) { return each.is_refused() || each.has_failed(); };
      return run.exits[which].code != 0 || fate_of(run, which).has_crashed ||
             (!exchanges.empty() && std::all_of(exchanges.begin(), exchanges.end(), is_error));
    };
    const std::vector<const ProgramRun*> runs = serial_runs();
    const auto succeeds = [&](const ProgramRun* run) {
      return run->history.transactions[program].committed && !fails(run->history, program);
    };
    if (std::any_of(runs.begin(), runs.end(), succeeds)) continue;

    SerialOrder order = all_;
    std::swap(order.front(), order[program]);
    const std::size_t letter = in_letter_order(order).front();
    const History& run = serial_run(order).history;
    if (!fails(run, letter)) continue;
    // A server may turn a request away because it remembers an earlier run.
    if (runner_.stage().restart_for_each_run()) throw OutdatedRuns();

    throw RunFault(with_last_words(
        fmt::format("{} in every run, even if {}, so it may not get to its work; make it succeed by itself first",
                    fate_of(run, letter).clause, all_.size() == 1 ? "its connections take turns" : "it runs first"),
        run.exits[letter].last_words));
  }
}

}  // namespace isoprobe
