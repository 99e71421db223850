#include "runner/race/program_judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <numeric>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// A retry repeats steps, so there is room for so many times those of a serial run, and at least so many.
constexpr std::size_t step_allowance = 6;
constexpr std::size_t least_steps = 40;
constexpr std::size_t most_explained_orders = 6;

std::string order_text(const std::vector<std::size_t>& order) {
  std::vector<std::string> names;
  names.reserve(order.size());
  for (const std::size_t program : order) names.push_back(program_name(program));
  return fmt::format("{}{}", fmt::join(names, ", then "), order.size() == 1 ? " alone" : "");
}

std::vector<std::string> labels_of(const ProgramRun& run) {
  std::vector<std::string> labels;
  labels.reserve(run.trace.starts.size());
  for (const TracedStart& start : run.trace.starts) labels.push_back(start.label);
  return labels;
}

bool met_deadlock(const History& run, std::size_t program) {
  for (std::size_t step = 0; step < run.steps.size(); ++step) {
    const std::optional<SqlError>& error = run.steps[step].error;
    if (error && error->kind == ErrorKind::deadlock && run.script->steps[step].session == program) return true;
  }
  return false;
}

std::vector<std::string> exit_differences(const History& run, const std::map<std::size_t, ProgramExit>& serial) {
  std::vector<std::string> found;
  for (const auto& [program, exit] : serial) {
    const int code = run.exits[program].code;
    const int expected = exit.code;
    if (code != expected)
      found.push_back(fmt::format("{} exits with {} instead of {}", program_name(program), code, expected));
  }
  return found;
}

/// The programs in the order in which they took their steps, once for each stretch.
SerialOrder stretches_of(const Scenario& scenario, const Trace& trace) {
  SerialOrder order;
  for (const TracedStart& start : trace.starts) {
    const std::size_t program = scenario.steps[start.step].session;
    if (order.empty() || order.back() != program) order.push_back(program);
  }
  return order;
}

bool has_changed_tables(const History& run) {
  const auto is_same = [](TableRows a, TableRows b) {
    std::sort(a.rows.begin(), a.rows.end());
    std::sort(b.rows.begin(), b.rows.end());
    return a.rows == b.rows;
  };
  return !std::equal(run.initial.begin(), run.initial.end(), run.final.begin(), run.final.end(), is_same);
}

Scenario rules_of(const Scenario& scenario) {
  Scenario rules;
  rules.path = scenario.path;
  rules.ignore = scenario.ignore;
  return rules;
}

}  // namespace

ProgramJudge::ProgramJudge(ProgramRunner& runner)
    : runner_(runner), rules_(rules_of(runner.scenario())), observer_(rules_, runner.catalog()), all_(runner.size()) {
  std::iota(all_.begin(), all_.end(), 0);
  runner.limit_steps(limits::steps);
  const ProgramOrder one_by_one{.schedule = {one_at_a_time(runner.scenario(), all_)}, .starts_one_by_one = true};
  ProgramRun first = runner.run(one_by_one);
  // Pauses change nothing that is compared here. A schema that was not put back does.
  const bool expected_schema_changes = runner.expects_schema_changes();
  if (runner.adapt_to(first) && runner.expects_schema_changes() != expected_schema_changes)
    first = runner.run(one_by_one);

  std::vector<std::size_t> counts(runner.size());
  for (const TracedStart& start : first.trace.starts) ++counts[runner.scenario().steps[start.step].session];
  runner.limit_steps(std::max(*std::max_element(counts.begin(), counts.end()) * step_allowance, least_steps));

  make_control_run(all_, first);
  serial_runs_.emplace(all_, control_runs_.at(all_));
  control_runs_[all_] = std::move(first);
}

SerialOrder ProgramJudge::in_letter_order(const SerialOrder& order) const {
  // Each program stands for the first of its equals, and takes the next letter that those have.
  std::vector<std::size_t> firsts = runner_.twins();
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

std::map<std::size_t, ProgramExit> ProgramJudge::serial_exits(const SerialOrder& order) {
  const SerialOrder sorted = in_letter_order(order);
  std::map<std::size_t, ProgramExit> exits;
  for (std::size_t i = 0; i < order.size(); ++i) exits[order[i]] = serial_run(order).history.exits[sorted[i]];
  return exits;
}

const ProgramRun& ProgramJudge::serial_run(const SerialOrder& wanted) {
  const SerialOrder order = in_letter_order(wanted);
  if (!serial_runs_.contains(order))
    serial_runs_.emplace(order, runner_.run({{one_at_a_time(runner_.scenario(), order)}}));
  return serial_runs_.at(order);
}

const ProgramRun* ProgramJudge::serial_run_of(const Schedule& schedule) const {
  for (const auto& [order, run] : serial_runs_) {
    Order started;
    for (const TracedStart& start : run.trace.starts) started.push_back(start.step);

    // The schedule has more steps than any program takes.
    const std::set<std::size_t> taken(started.begin(), started.end());
    Order wanted = schedule.order;
    std::erase_if(wanted, [&](std::size_t step) { return !taken.contains(step); });
    if (wanted == started && order.size() == all_.size() && schedule.pauses.empty()) return &run;
  }
  return nullptr;
}

std::vector<const ProgramRun*> ProgramJudge::serial_runs() const {
  std::vector<const ProgramRun*> runs;
  for (const auto* known : {&serial_runs_, &control_runs_}) {
    for (const auto& [order, run] : *known) runs.push_back(&run);
  }
  return runs;
}

std::optional<std::string> ProgramJudge::control_difference(const ProgramRun& first, const ProgramRun& control_run) {
  std::map<std::size_t, ProgramExit> first_exits;
  for (const std::size_t program : all_) first_exits[program] = first.history.exits[program];
  const std::vector<std::string> exits = exit_differences(control_run.history, first_exits);
  if (!exits.empty()) return exits.front();

  // A statement that commits apart has one step more.
  std::vector<std::string> before = labels_of(first);
  std::vector<std::string> after = labels_of(control_run);
  for (auto* labels : {&before, &after})
    std::erase(*labels, runner_.shape_of(runner_.dialect().control(StatementKind::commit)));
  if (before != after) return "other statements are sent";
  return runner_.scenario().occurs_if ? std::nullopt
                                      : end_states_.learn_from_control_run(first.history, control_run.history);
}

void ProgramJudge::make_control_run(const SerialOrder& order, const ProgramRun& first) {
  if (control_runs_.contains(order)) return;
  table_differences_.clear();

  // A program may count on the ids that it gets, or a sequence have no room, so a shifted control run may differ with
  // reason.
  std::optional<std::string> difference;
  for (const bool shifts : {true, false}) {
    if (shifts && (first.history.first_values == first.history.last_values || runner_.scenario().occurs_if)) continue;
    try {
      control_runs_[order] =
          runner_.run({.schedule = {one_at_a_time(runner_.scenario(), order)}, .shifts_sequences = shifts});
    } catch (const SequenceFault&) {
      continue;
    }
    difference = control_difference(first, control_runs_.at(order));
    if (!difference) return;
  }
  throw RunFault(fmt::format(
      "state outlives a run: when the serial order {} is repeated, {}. If a server keeps state in memory, add "
      "--restart; if a command keeps it in a file or a cache, clear that in the command; if a column gets "
      "random numbers, name it in --ignore",
      order_text(order), difference.value_or("")));
}

std::vector<std::string> ProgramJudge::differences(const History& run, const SerialOrder& order) {
  const auto [known, is_new] = table_differences_.try_emplace(in_letter_order(order));
  if (is_new) known->second = end_states_.differences(run, serial_run(order).history);

  std::vector<std::string> found = known->second;
  for (std::string& difference : exit_differences(run, serial_exits(order))) found.push_back(std::move(difference));
  return found;
}

bool ProgramJudge::matches(const History& run, const SerialOrder& order, bool needs_control_run) {
  const ProgramRun& serial = serial_run(order);
  if (!exit_differences(run, serial_exits(order)).empty()) return false;

  const SerialOrder sorted = in_letter_order(order);
  if (!control_runs_.contains(sorted) && (needs_control_run || end_states_.has_tokens(serial.history)))
    make_control_run(sorted, serial);
  return differences(run, order).empty();
}

std::optional<SerialOrder> ProgramJudge::matching_order(const History& run, bool needs_control_runs) {
  // Those that have been run come first, since they cost nothing.
  for (const auto& [order, serial] : serial_runs_) {
    if (order.size() == all_.size() && matches(run, order, needs_control_runs)) return order;
  }

  const auto compare = [&](const History&, const Observation&, const SerialOrder& order) {
    Comparison comparison;
    if (!matches(run, order, needs_control_runs)) comparison.kind = Comparison::Kind::different;
    return comparison;
  };
  SessionSet may_have_declined = 0;
  for (const std::size_t program : all_) {
    if (run.exits[program].code != 0 && !met_deadlock(run, program)) may_have_declined |= only(program);
  }
  for (SessionSet left_out = 0; left_out <= may_have_declined; ++left_out) {
    if ((left_out & ~may_have_declined) != 0) continue;
    SerialUnits units;
    for (const std::size_t program : all_) {
      if (!has(left_out, program)) units.push_back({program});
    }
    const SerialAnswer answer = find_order_of_units(*run.script, observer_, run, units, compare);
    if (answer.serializable == true) return answer.order;
  }
  return std::nullopt;
}

Judgement ProgramJudge::judge(const ProgramRun& program_run) {
  const SerialOrder stretches = stretches_of(runner_.scenario(), program_run.trace);
  if (stretches.size() == all_.size() && stretches == in_letter_order(stretches))
    serial_runs_.emplace(stretches, program_run);
  table_differences_.clear();

  Judgement judgement;
  const History& run = judgement.history = program_run.history;
  judgement.race_aborts = race_aborts(run);
  judgement.changed_tables = has_changed_tables(run);
  judgement.occurred = run.occurred;
  if (run.occurred == true) {
    judgement.kinds = {FailureKind::data};
    judgement.headline = "Wrong data: the condition of --occurs-if holds.";
    judgement.explanation = {"The condition of --occurs-if holds."};
  }
  if (!run.occurred) {
    // Before an alarm, each serial order gets its control run, since it may have generated values that the others have
    // not.
    std::optional<SerialOrder> order = matching_order(run, false);
    if (!order) order = matching_order(run, true);
    judgement.occurred = !order;
    judgement.serial.serializable = order.has_value();
    judgement.serial.order = order.value_or(SerialOrder());
    if (!order) explain(judgement);
  }

  for (const std::size_t program : all_) {
    const int code = run.exits[program].code;
    const SerialOrder& order = judgement.serial.order;
    if (code != 0 && met_deadlock(run, program)) {
      judgement.occurred = true;
      judgement.kinds.insert(FailureKind::deadlock);
      if (!judgement.kinds.contains(FailureKind::data)) judgement.headline = "A deadlock reaches the caller.";
      judgement.explanation.insert(
          judgement.explanation.begin(),
          fmt::format("{} is the victim of a deadlock, and exits with {}.", program_name(program), code));
    } else if (judgement.serial.serializable == true && std::count(order.begin(), order.end(), program) == 0) {
      judgement.hints.push_back(fmt::format("In some orders {} declines: it exits with {}, having changed no row.",
                                            program_name(program), code));
    }
  }

  if ((judgement.occurred == true || !judgement.hints.empty()) && program_run.gave_up != 0) {
    throw RunFault(fmt::format(
        "{} timed out while we held a statement, which says nothing of a race; raise the client's time-outs",
        listed(runner_.scenario().names_of(program_run.gave_up))));
  }
  return judgement;
}

std::set<std::string> ProgramJudge::race_aborts(const History& run) {
  std::set<std::string> causes;
  for (const StepRecord& step : run.steps) {
    if (!step.error || !step.error->is_outcome()) continue;

    // The same code from another statement is another abort.
    const SqlError& error = *step.error;
    const auto is_same = [&](const StepRecord& other) {
      return other.error && other.error->code == error.code &&
             runner_.shape_of(other.sql) == runner_.shape_of(step.sql);
    };
    SerialOrder order = all_;
    bool occurs_serially = false;
    while (error.kind == ErrorKind::refusal && !occurs_serially) {
      const std::vector<StepRecord>& serial = serial_run(order).history.steps;
      occurs_serially = std::any_of(serial.begin(), serial.end(), is_same);
      if (!std::next_permutation(order.begin(), order.end())) break;
    }
    if (!occurs_serially) causes.insert(error.code);
  }
  return causes;
}

void ProgramJudge::explain(Judgement& judgement) {
  const History& run = judgement.history;
  const auto ends_alike = [&](const auto& serial) {
    return end_states_.differences(run, serial.second.history).empty();
  };
  const auto alike = std::find_if(serial_runs_.begin(), serial_runs_.end(), ends_alike);
  const bool data_is_wrong = alike == serial_runs_.end();
  judgement.kinds = {data_is_wrong ? FailureKind::data : FailureKind::outcome};
  judgement.headline = fmt::format("Wrong {}: {}.", data_is_wrong ? "data" : "outcome",
                                   differences(run, data_is_wrong ? all_ : alike->first).at(0));

  std::vector<std::string>& sentences = judgement.explanation;
  std::set<std::vector<std::string>> told;
  SerialOrder order = all_;
  do {
    const std::vector<std::string> found = differences(run, order);
    if (told.insert(found).second || order == in_letter_order(order))
      sentences.push_back(fmt::format("Unlike {}: {}.", order_text(order), fmt::join(found, "; ")));
  } while (sentences.size() < most_explained_orders && std::next_permutation(order.begin(), order.end()));
  sentences.emplace_back("So no order of these programs, one at a time, gives this result.");
}

void ProgramJudge::refuse_broken_programs() {
  for (const std::size_t program : all_) {
    const std::vector<const ProgramRun*> runs = serial_runs();
    const auto succeeds = [&](const ProgramRun* run) {
      return run->history.transactions[program].committed && run->history.exits[program].code == 0;
    };
    if (std::any_of(runs.begin(), runs.end(), succeeds)) continue;

    SerialOrder order = all_;
    std::swap(order.front(), order[program]);
    const ProgramExit exit = serial_exits(order).at(program);
    if (exit.code == 0) continue;
    throw RunFault(fmt::format("{} exits with {} in every run, even if it runs first, so it may not get to its work{}",
                               program_name(program), exit.code,
                               exit.last_words.empty() ? "" : ". It printed: " + exit.last_words));
  }
}

}  // namespace isoprobe
