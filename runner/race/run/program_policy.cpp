#include "runner/race/run/program_policy.hpp"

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

bool sets_timeouts(const ProgramRun& run) {
  const auto sets_limit = [](const SentOperation& sent) {
    return lower(sent.operation.sql).find("_timeout") != std::string::npos;
  };
  return std::any_of(run.operations.begin(), run.operations.end(), sets_limit);
}

ProgramPolicy::ProgramPolicy(Stage& stage, const Schedule& schedule, std::size_t most_steps, ProgramRun& run)
    : stage_(stage), schedule_(schedule), most_steps_(most_steps), run_(run) {
  for (std::size_t session = 0; session < run.lanes.sessions(); ++session)
    progress_.push_back({session * limits::steps});
}

std::vector<SessionState> ProgramPolicy::session_states() const {
  std::vector<SessionState> states(progress_.size());
  for (std::size_t session = 0; session < states.size(); ++session) {
    const Progress& progress = progress_[session];
    const bool is_idle = progress.status == Status::free && sessions_->next_of(session) == nullptr;
    if (!is_idle || !sessions_->is_done(run_.lanes.program_of(session)))
      states[session] = {is_idle ? Status::idle : progress.status, progress.step};
  }
  return states;
}

std::string ProgramPolicy::names_of(SessionSet sessions) const {
  std::vector<std::string> names;
  for (std::size_t session = 0; session < progress_.size(); ++session) {
    if (has(sessions, session)) names.push_back(run_.lanes.name_of(session));
  }
  return listed(names);
}

bool ProgramPolicy::waits_expire() const { return sets_timeouts(run_); }

std::string ProgramPolicy::describe(std::size_t position) const { return run_.lanes.name_of(session_at(position)); }

Policy::Standing ProgramPolicy::standing(std::size_t position) const {
  const std::size_t session = session_at(position);
  const Progress& progress = progress_[session];
  if (schedule_.order[position] < progress.step) return Standing::dropped;
  if (progress.status != Status::free || sessions_->next_of(session) != nullptr) return Standing::due;
  return sessions_->is_done(run_.lanes.program_of(session)) ? Standing::dropped : Standing::put_off;
}

Opening ProgramPolicy::start(std::size_t position) {
  const std::size_t session = session_at(position);
  Progress& progress = progress_[session];
  TracedStart& traced = run_.trace.starts.emplace_back(TracedStart{progress.step, session_states()});

  if (std::exchange(progress.status, Status::held) == Status::stopped) {
    if (SentOperation* sent = sessions_->in_flight(session)) sent->interruptions.back().resumed = sessions_->tick();
    sessions_->resume(session);
    return {.is_sent = true};
  }

  traced.label = stage_.shape_of(sessions_->next_of(session)->operation.sql);
  progress.passes.clear();
  progress.is_watched = false;
  sessions_->release(session, progress.step);
  return {.is_sent = true};
}

std::optional<std::string> ProgramPolicy::resume(std::size_t position, std::vector<Reply> /*replies*/) {
  const std::size_t session = session_at(position);
  Progress& progress = progress_[session];
  const std::size_t steps = progress.step++ % limits::steps + 1;
  if (steps >= most_steps_ && !sessions_->is_done(run_.lanes.program_of(session))) {
    const SentOperation* next = sessions_->next_of(session);
    throw RunFault(fmt::format(
        "{} has not ended after {} statements, so it may spin for ever (the next is: {}); make it wait in the server "
        "for the lock that it wants, or give up after a few tries, and start background jobs with the server",
        describe(position), steps, next == nullptr ? "none yet" : squeeze(next->operation.sql)));
  }
  progress.status = Status::free;
  return std::nullopt;
}

void ProgramPolicy::waiting(std::size_t position, SessionSet blockers) {
  SentOperation* sent = sessions_->in_flight(session_at(position));
  if (sent == nullptr || (blockers & ~sent->waited_for) == 0) return;

  sent->waited_for |= blockers;
  pause_for(deadlock_check_time);
}

bool ProgramPolicy::deadlock(const Deadlock& deadlock) {
  if (!deadlock.stands) return true;

  SessionSet members = 0;
  for (const std::size_t position : deadlock.members) members |= only(session_at(position));

  throw RunFault(fmt::format(
      "{} would wait for ever, across connections, where the server sees no deadlock; keep each transaction's "
      "statements on its own connection",
      names_of(members)));
}

void ProgramPolicy::stalled(std::size_t position, SessionSet blockers) {
  throw RunFault(
      fmt::format("{} waits for a lock that {} has left behind on a pooled connection; release it before answering",
                  describe(position), names_of(blockers)));
}

std::vector<PausePoint> ProgramPolicy::watch(std::size_t session) {
  Progress& progress = progress_[session];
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

void ProgramPolicy::note_pass(std::size_t session, const PauseSite& site) {
  Progress& progress = progress_[session];
  if (run_.trace.starts.empty() || !progress.is_watched) return;

  run_.trace.places.push_back({progress.step, {site, ++progress.passes[site]}, run_.trace.starts.size() - 1});
}

bool ProgramPolicy::stops_at_pause(std::size_t position) {
  const std::size_t session = session_at(position);
  Progress& progress = progress_[session];
  std::vector<PassedPoint>& places = run_.trace.places;
  const auto last = std::find_if(places.rbegin(), places.rend(),
                                 [&](const PassedPoint& passed) { return passed.step == progress.step; });

  const auto wanted = schedule_.pauses.find(progress.step);
  SentOperation* sent = sessions_->in_flight(session);
  const bool stops = sent != nullptr && last != places.rend() && !last->stopped && wanted != schedule_.pauses.end() &&
                     std::count(wanted->second.begin(), wanted->second.end(), last->place) > 0;
  if (!stops) {
    sessions_->resume(session);
    return false;
  }

  Proxy& proxy = stage_.proxy();
  sent->parts[last->start] = {proxy.touched_tables(sent->client), !proxy.has_written(sent->client)};
  last->stopped = true;
  progress.status = Status::stopped;
  sent->interruptions.push_back({.place = last->place, .in_statement = true, .paused = sessions_->tick()});
  return true;
}

void ProgramPolicy::finish() { run_.trace.end = session_states(); }

}  // namespace isoprobe
