#include "runner/race/program_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Status = SessionState::Status;

/// A waiter's one look for a deadlock must be over before the next step can close a cycle, or the victim is left to
/// luck.
constexpr Duration deadlock_check_time = std::chrono::milliseconds(4);

}  // namespace

Scenario with_programs(Scenario setting, std::size_t programs) {
  setting.name = setting.anomaly = "race";
  setting.fixture.has_unknown_steps = true;
  setting.sessions = {};
  setting.steps = {};
  setting.transactions = {};
  setting.notes = {};
  for (std::size_t program = 0; program < programs; ++program) {
    setting.sessions.push_back(program_name(program));
    Step step;
    step.session = program;
    setting.steps.insert(setting.steps.end(), limits::steps, step);
  }
  setting.written = {written_order(setting)};
  return setting;
}

bool sets_timeouts(const ProgramRun& run) {
  const auto sets_limit = [](const SentOperation& sent) {
    return lower(sent.operation.sql).find("_timeout") != std::string::npos;
  };
  return std::any_of(run.operations.begin(), run.operations.end(), sets_limit);
}

std::string self_overlap_reason(const Scenario& scenario, const ProgramRun& run) {
  return fmt::format(
      "{} has several statements under way at once, whose orders are not tried; await each before the next",
      listed(scenario.names_of(run.overlapped_itself)));
}

ProgramPolicy::ProgramPolicy(const Scenario& scenario, const Schedule& schedule, std::size_t most_steps,
                             ProgramRun& run, std::function<std::string(const std::string&)> shape_of)
    : scenario_(scenario), schedule_(schedule), most_steps_(most_steps), run_(run), shape_of_(std::move(shape_of)) {
  const std::size_t programs = scenario.sessions.size();
  for (std::size_t program = 0; program < programs; ++program)
    progress_.push_back({program * scenario.steps.size() / programs});
}

std::vector<SessionState> ProgramPolicy::session_states() const {
  std::vector<SessionState> states(progress_.size());
  for (std::size_t program = 0; program < states.size(); ++program) {
    const Progress& progress = progress_[program];
    if (progress.status != Status::free || !sessions_->is_done(program))
      states[program] = {progress.status, progress.step};
  }
  return states;
}

bool ProgramPolicy::waits_expire() const { return sets_timeouts(run_); }

std::string ProgramPolicy::describe(std::size_t position) const { return program_name(program_at(position)); }

Policy::Standing ProgramPolicy::standing(std::size_t position) const {
  const std::size_t program = program_at(position);
  const Progress& progress = progress_[program];
  const bool has_no_more = progress.status == Status::free && sessions_->next_sql(program).empty();
  return schedule_.order[position] < progress.step || has_no_more ? Standing::dropped : Standing::due;
}

Opening ProgramPolicy::start(std::size_t position) {
  const std::size_t program = program_at(position);
  Progress& progress = progress_[program];
  TracedStart& traced = run_.trace.starts.emplace_back(TracedStart{progress.step, session_states()});

  if (std::exchange(progress.status, Status::held) == Status::stopped) {
    if (SentOperation* sent = sessions_->in_flight(program)) sent->interruptions.back().resumed = sessions_->tick();
    sessions_->resume(program);
    return {.is_sent = true};
  }

  traced.label = shape_of_(sessions_->next_sql(program));
  progress.passes.clear();
  progress.is_watched = false;
  sessions_->release(program, progress.step);
  return {.is_sent = true};
}

std::optional<std::string> ProgramPolicy::resume(std::size_t position, std::vector<Reply> /*replies*/) {
  const std::size_t program = program_at(position);
  Progress& progress = progress_[program];
  const std::size_t steps = progress.step++ % limits::steps + 1;
  if (steps >= most_steps_ && !sessions_->is_done(program)) {
    throw RunFault(
        fmt::format("{} has not ended after {} statements, so it may spin for ever (the next is: {}); make it wait "
                    "in the server for the lock that it wants, or give up after a few tries",
                    program_name(program), steps, squeeze(sessions_->next_sql(program))));
  }
  progress.status = Status::free;
  return std::nullopt;
}

void ProgramPolicy::waiting(std::size_t position, SessionSet blockers) {
  SentOperation* sent = sessions_->in_flight(program_at(position));
  if (sent == nullptr || (blockers & ~sent->waited_for) == 0) return;

  sent->waited_for |= blockers;
  pause_for(deadlock_check_time);
}

bool ProgramPolicy::deadlock(const Deadlock& deadlock) {
  if (!deadlock.stands) return true;

  SessionSet programs = 0;
  for (const std::size_t position : deadlock.members) programs |= only(program_at(position));
  if (run_.overlapped_itself != 0) throw RunFault(self_overlap_reason(scenario_, run_));

  throw RunFault(fmt::format(
      "{} would wait for ever, across connections, where the server sees no deadlock; keep each transaction's "
      "statements on its own connection",
      listed(scenario_.names_of(programs))));
}

void ProgramPolicy::stalled(std::size_t position, SessionSet blockers) {
  throw RunFault(
      fmt::format("{} waits for a lock that {} has left behind on a pooled connection; release it before answering",
                  describe(position), listed(scenario_.names_of(blockers))));
}

std::vector<PausePoint> ProgramPolicy::watch(std::size_t program) {
  Progress& progress = progress_[program];
  progress.is_watched = true;
  const auto wanted = schedule_.pauses.find(progress.step);

  // The server counts passes from the start of the statement, and we from the start of the step.
  std::vector<PausePoint> stops;
  for (const PausePoint& place : wanted == schedule_.pauses.end() ? std::vector<PausePoint>() : wanted->second) {
    const std::size_t passed = progress.passes[place.site];
    if (place.pass > passed) stops.push_back({place.site, place.pass - passed});
  }
  return stops;
}

void ProgramPolicy::note_pass(std::size_t program, const PauseSite& site) {
  Progress& progress = progress_[program];
  if (run_.trace.starts.empty() || !progress.is_watched) return;

  run_.trace.places.push_back({progress.step, {site, ++progress.passes[site]}, run_.trace.starts.size() - 1});
}

bool ProgramPolicy::stops_at_pause(std::size_t position) {
  const std::size_t program = program_at(position);
  Progress& progress = progress_[program];
  std::vector<PassedPoint>& places = run_.trace.places;
  const auto last = std::find_if(places.rbegin(), places.rend(),
                                 [&](const PassedPoint& passed) { return passed.step == progress.step; });

  const auto wanted = schedule_.pauses.find(progress.step);
  SentOperation* sent = sessions_->in_flight(program);
  const bool stops = sent != nullptr && last != places.rend() && !last->stopped && wanted != schedule_.pauses.end() &&
                     std::count(wanted->second.begin(), wanted->second.end(), last->place) > 0;
  if (!stops) {
    sessions_->resume(program);
    return false;
  }

  last->stopped = true;
  progress.status = Status::stopped;
  sent->interruptions.push_back({.place = last->place, .in_statement = true, .paused = sessions_->tick()});
  return true;
}

void ProgramPolicy::finish() { run_.trace.end = session_states(); }

}  // namespace isoprobe
