#include "runner/race/program_judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// A retry repeats turns, so there is room for so many times those of a serial run, and at least so many.
constexpr std::size_t turn_allowance = 6;
constexpr std::size_t least_turns = 40;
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

bool fails(const ProgramRun& run, std::size_t program) { return run.exit_codes[program].value_or(0) != 0; }

bool has_error(const ProgramRun& run, const std::function<bool(const SentRequest&, const SqlError&)>& test) {
  return std::any_of(run.requests.begin(), run.requests.end(),
                     [&](const SentRequest& sent) { return sent.reply.error && test(sent, *sent.reply.error); });
}

bool met_deadlock(const ProgramRun& run, std::size_t program) {
  return has_error(run, [&](const SentRequest& sent, const SqlError& error) {
    return sent.program == program && error.kind == ErrorKind::deadlock;
  });
}

}  // namespace

ProgramJudge::ProgramJudge(ProgramRunner& runner)
    : runner_(runner),
      observer_(runner.setting(), runner.catalog()),
      turns_(scenario_of_turns(runner.size(), limits::steps)),
      all_(runner.size()) {
  std::iota(all_.begin(), all_.end(), 0);
  const ProgramOrder one_by_one{.schedule = {one_at_a_time(turns_, all_)}, .starts_one_by_one = true};
  ProgramRun first = runner.run(turns_, one_by_one);

  const auto changes_schema = [](const SentRequest& sent) {
    return sent.info.kind == StatementKind::definition && !sent.is_chatter;
  };
  if (!runner.expects_schema_changes() && std::any_of(first.requests.begin(), first.requests.end(), changes_schema)) {
    runner.expect_schema_changes();
    first = runner.run(turns_, one_by_one);
  }

  const auto has_an_inside = [&](const SentRequest& sent) { return has_inside(sent, runner.catalog(), runner.size()); };
  if (!runner.watches_insides() && std::any_of(first.requests.begin(), first.requests.end(), has_an_inside))
    runner.watch_insides();

  std::vector<std::size_t> counts(runner.size());
  for (const TracedStart& start : first.trace.starts) ++counts[turns_.steps[start.step].session];
  turns_ = scenario_of_turns(runner.size(),
                             std::max(*std::max_element(counts.begin(), counts.end()) * turn_allowance, least_turns));
  run_twin(all_, first);
  serial_runs_.emplace(all_, twins_.at(all_));
  twins_[all_] = std::move(first);
}

const ProgramRun& ProgramJudge::serial_run(const std::vector<std::size_t>& order) {
  if (!serial_runs_.contains(order)) serial_runs_.emplace(order, runner_.run(turns_, {{one_at_a_time(turns_, order)}}));
  return serial_runs_.at(order);
}

const ProgramRun* ProgramJudge::serial_run_of(const Schedule& schedule) const {
  for (const auto& [order, run] : serial_runs_) {
    const std::vector<TracedStart>& starts = run.trace.starts;
    const auto is_start_of = [](std::size_t step, const TracedStart& start) { return start.step == step; };

    // The schedule has more turns than any program takes.
    Order taken = schedule.order;
    std::erase_if(taken, [&](std::size_t step) {
      return std::none_of(starts.begin(), starts.end(),
                          [&](const TracedStart& start) { return is_start_of(step, start); });
    });
    const bool is_same = std::equal(taken.begin(), taken.end(), starts.begin(), starts.end(), is_start_of);
    if (is_same && order.size() == all_.size() && schedule.pauses.empty()) return &run;
  }
  return nullptr;
}

void ProgramJudge::note_if_serial(const ProgramRun& run) {
  std::vector<std::size_t> order;
  for (const TracedStart& start : run.trace.starts) {
    const std::size_t program = turns_.steps[start.step].session;
    if (order.empty() || order.back() != program) order.push_back(program);
  }
  if (order.size() == all_.size()) serial_runs_.emplace(order, run);
}

std::vector<const ProgramRun*> ProgramJudge::serial_runs() const {
  std::vector<const ProgramRun*> runs;
  for (const auto* known : {&serial_runs_, &twins_}) {
    for (const auto& [order, run] : *known) runs.push_back(&run);
  }
  return runs;
}

std::optional<std::string> ProgramJudge::twin_difference(const ProgramRun& first, const ProgramRun& twin) {
  for (const std::size_t program : all_) {
    if (first.exit_codes[program] == twin.exit_codes[program]) continue;
    return fmt::format("{} exits with {} instead of {}", program_name(program), twin.exit_codes[program].value_or(0),
                       first.exit_codes[program].value_or(0));
  }

  // A statement that commits apart has one turn more.
  std::vector<std::string> before = labels_of(first);
  std::vector<std::string> after = labels_of(twin);
  for (auto* labels : {&before, &after})
    std::erase(*labels, runner_.shape_of(runner_.dialect().control(StatementKind::commit)));
  if (before != after) return "other statements are sent";
  return runner_.setting().occurs_if ? std::nullopt : end_states_.learn_from_twins(first, twin);
}

void ProgramJudge::run_twin(const std::vector<std::size_t>& order, const ProgramRun& first) {
  if (twins_.contains(order)) return;

  // A program may count on the ids that it gets, or a sequence have no room, so a shifted twin may differ with reason.
  std::optional<std::string> difference;
  for (const bool shifts : {true, false}) {
    if (shifts && (first.first_values == first.last_values || runner_.setting().occurs_if)) continue;
    try {
      twins_[order] = runner_.run(turns_, {.schedule = {one_at_a_time(turns_, order)}, .shifts_sequences = shifts});
    } catch (const SequenceFault&) {
      continue;
    }

    difference = twin_difference(first, twins_.at(order));
    if (!difference) return;
  }

  throw RunFault(fmt::format(
      "state outlives a run: when the serial order {} is repeated, {}. If a server keeps state in memory, add "
      "--restart; if a command keeps it in a file or a cache, clear that in the command; if a column gets "
      "random numbers, name it in --ignore",
      order_text(order), difference.value_or("")));
}

std::vector<std::string> ProgramJudge::differences(const ProgramRun& run, const std::vector<std::size_t>& order) {
  const ProgramRun& serial = serial_run(order);
  std::vector<std::string> found = end_states_.differences(run, serial);
  for (const std::size_t program : order) {
    if (run.exit_codes[program] == serial.exit_codes[program]) continue;
    found.push_back(fmt::format("{} exits with {} instead of {}", program_name(program),
                                run.exit_codes[program].value_or(0), serial.exit_codes[program].value_or(0)));
  }
  return found;
}

std::optional<std::vector<std::size_t>> ProgramJudge::matching_order(const ProgramRun& run,
                                                                     std::vector<std::size_t> programs,
                                                                     bool needs_twins) {
  // Those that have been run come first, since they cost nothing.
  for (const bool may_run : {false, true}) {
    do {
      if (!may_run && !serial_runs_.contains(programs)) continue;

      const ProgramRun& serial = serial_run(programs);
      const bool exits_alike = std::all_of(programs.begin(), programs.end(), [&](std::size_t each) {
        return run.exit_codes[each] == serial.exit_codes[each];
      });
      if (exits_alike && (needs_twins || end_states_.has_tokens(serial))) run_twin(programs, serial);
      if (differences(run, programs).empty()) return programs;
    } while (std::next_permutation(programs.begin(), programs.end()));
  }
  return std::nullopt;
}

std::optional<std::vector<std::size_t>> ProgramJudge::any_matching_order(const ProgramRun& run, bool needs_twins) {
  SessionSet may_have_declined = 0;
  for (const std::size_t program : all_) {
    if (fails(run, program) && !met_deadlock(run, program)) may_have_declined |= only(program);
  }

  for (SessionSet left_out = 0; left_out <= may_have_declined; ++left_out) {
    if ((left_out & ~may_have_declined) != 0) continue;

    std::vector<std::size_t> programs = all_;
    std::erase_if(programs, [&](std::size_t program) { return has(left_out, program); });
    if (auto order = matching_order(run, programs, needs_twins)) return order;
  }
  return std::nullopt;
}

ProgramVerdict ProgramJudge::judge(const ProgramRun& run) {
  ProgramVerdict verdict;
  note_aborts(run, verdict);

  if (run.breaks_rule) {
    verdict.is_race = *run.breaks_rule;
    if (verdict.is_race) verdict.explanation = {"The condition of --occurs-if holds."};
  } else {
    // Before an alarm, each serial order gets its twin, since it may have made-up values that the others have not.
    std::optional<std::vector<std::size_t>> order = any_matching_order(run, false);
    if (!order) order = any_matching_order(run, true);

    verdict.is_race = !order;
    verdict.is_serializable = order.has_value();
    verdict.serial_order = order.value_or(std::vector<std::size_t>());
    if (!order) verdict.explanation = explain(run);
  }

  for (const std::size_t program : all_) {
    const int code = run.exit_codes[program].value_or(0);
    const bool is_in_order = std::count(verdict.serial_order.begin(), verdict.serial_order.end(), program) > 0;
    if (code != 0 && met_deadlock(run, program)) {
      verdict.is_race = true;
      verdict.explanation.insert(
          verdict.explanation.begin(),
          fmt::format("{} is the victim of a deadlock, and exits with {}.", program_name(program), code));
    } else if (!verdict.is_race && !run.breaks_rule && !is_in_order) {
      verdict.declines.push_back(fmt::format("In some orders {} declines: it exits with {}, having changed no row.",
                                             program_name(program), code));
    }
  }
  return verdict;
}

void ProgramJudge::note_aborts(const ProgramRun& run, ProgramVerdict& verdict) {
  for (const SentRequest& sent : run.requests) {
    if (!sent.reply.error || !sent.reply.error->is_outcome()) continue;

    const SqlError& error = *sent.reply.error;
    const auto is_same = [&](const SentRequest&, const SqlError& other) { return other.code == error.code; };
    std::vector<std::size_t> order = all_;
    bool occurs_serially = false;
    while (error.kind == ErrorKind::refusal && !occurs_serially) {
      occurs_serially = has_error(serial_run(order), is_same);
      if (!std::next_permutation(order.begin(), order.end())) break;
    }
    if (!occurs_serially) verdict.race_aborts.insert(error.code);
  }
}

std::vector<std::string> ProgramJudge::explain(const ProgramRun& run) {
  std::vector<std::string> sentences;
  std::vector<std::size_t> order = all_;
  do {
    sentences.push_back(fmt::format("Unlike {}: {}.", order_text(order), fmt::join(differences(run, order), "; ")));
  } while (sentences.size() < most_explained_orders && std::next_permutation(order.begin(), order.end()));

  sentences.emplace_back("So no order of these programs, one at a time, gives this result.");
  return sentences;
}

std::vector<std::string> ProgramJudge::unjudged_statements() const {
  std::vector<std::string> sentences;
  for (const ProgramRun* run : serial_runs()) {
    for (const SentRequest& sent : run->requests) {
      const std::optional<SqlError>& error = sent.reply.error;
      const bool is_broken = error && (error->kind == ErrorKind::syntax || error->kind == ErrorKind::mistake);
      if (is_broken && !sent.is_chatter && sent.info.kind != StatementKind::read &&
          run->exit_codes[sent.program] == 0) {
        sentences.push_back(fmt::format("{} goes on after a statement that cannot work: {}", program_name(sent.program),
                                        one_line(error->message)));
      }
      if (!runner_.setting().occurs_if && sent.info.functions.contains("setval")) {
        sentences.push_back(
            fmt::format("{} sets a sequence, and a lost update there is not seen; state the rule with --occurs-if",
                        program_name(sent.program)));
      }
    }
  }
  return sentences;
}

void ProgramJudge::refuse_broken_programs() {
  for (const std::size_t program : all_) {
    const std::vector<const ProgramRun*> runs = serial_runs();
    const auto succeeds = [&](const ProgramRun* run) { return run->exit_codes[program] == 0; };
    if (std::any_of(runs.begin(), runs.end(), succeeds)) continue;

    std::vector<std::size_t> order = all_;
    std::swap(order.front(), order[program]);
    const ProgramRun& run = serial_run(order);
    if (!fails(run, program)) continue;
    throw RunFault(fmt::format("{} exits with {} in every run, even if it runs first, so it may not get to its work{}",
                               program_name(program), run.exit_codes[program].value_or(0),
                               run.last_words[program].empty() ? "" : ". It printed: " + run.last_words[program]));
  }
}

}  // namespace isoprobe
