#include "runner/schedule/free_run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <deque>

#include "drivers/fault.hpp"
#include "runner/schedule/sequence_tracker.hpp"
#include "runner/schedule/steps/step_progress.hpp"

namespace isoprobe {
namespace {

/// Only when nothing has come back for this long is the server asked who waits, which is just for the transcript.
constexpr Duration quiet_spell = std::chrono::milliseconds(2);

/// One client for each session, all served by this thread.
class FreeClients {
 public:
  FreeClients(ScenarioRunner& runner, const RunDirections& directions, History& history)
      : scenario_(runner.scenario()),
        workspace_(runner.workspace()),
        sessions_(workspace_.sessions()),
        history_(history),
        deadlocks_(workspace_.wait_support()),
        steps_(runner, directions, deadlocks_, history),
        left_(scenario_.sessions.size()) {
    for (const std::size_t step : directions.order) {
      const std::size_t session = scenario_.steps[step].session;
      if (left_[session].empty()) release_order_.push_back(session);
      left_[session].push_back(step);
    }
  }

  void run(Duration step_timeout) {
    start_idle_sessions();

    auto last_reply = Clock::now();
    while (busy_ != 0) {
      if (sessions_.wait(busy_, quiet_spell)) {
        take_replies();
        start_idle_sessions();
        last_reply = Clock::now();
      } else if (Clock::now() - last_reply < step_timeout) {
        note_waits();
      } else {
        const std::size_t stuck = left_[static_cast<std::size_t>(std::countr_zero(busy_))].front();
        throw TimeoutFault(describe_step(scenario_, stuck) + " did not finish in time (--step-timeout)");
      }
    }
  }

 private:
  void start_idle_sessions() {
    // A step that sends nothing can still make another session's step ready.
    for (std::size_t before = SIZE_MAX; before != history_.steps_started;) {
      before = history_.steps_started;
      for (const std::size_t session : release_order_) start_next_step(session);
    }
  }

  void start_next_step(std::size_t session) {
    std::deque<std::size_t>& left = left_[session];
    while (!has(busy_, session) && !left.empty()) {
      if (steps_.is_past(left.front())) {
        left.pop_front();
      } else if (steps_.is_ready(left.front())) {
        ++history_.steps_started;
        send(session, steps_.start(left.front()));
      } else {
        return;
      }
    }
  }

  void send(std::size_t session, const std::optional<std::string>& sql) {
    busy_ &= ~only(session);
    if (!sql) return;
    sessions_.send(session, *sql);
    busy_ |= only(session);
  }

  void take_replies() {
    const SessionSet finished = busy_ & ~sessions_.running();
    for (const std::size_t session : release_order_) {
      if (!has(finished, session)) continue;
      const std::size_t step = left_[session].front();
      steps_.receive(step, sessions_.take(session));
      send(session, steps_.next(step));
    }
  }

  void note_waits() {
    if (!workspace_.wait_support().names_blockers) return;
    const WaitGraph graph = sessions_.blockers(busy_);
    for (const std::size_t session : release_order_) {
      if (graph[session] != 0 || has(sessions_.behind_unnamed(), session))
        steps_.waiting(left_[session].front(), graph[session]);
    }
  }

  const Scenario& scenario_;
  Workspace& workspace_;
  Sessions& sessions_;
  History& history_;
  DeadlockPlan deadlocks_;  ///< Stays empty: the server chooses the victims.
  StepProgress steps_;
  std::vector<std::size_t> release_order_;
  std::vector<std::deque<std::size_t>> left_;  ///< By session, the step that it is at and those after it.
  SessionSet busy_ = 0;
};

/// Real clients wait a second for the server to notice a deadlock. That changes no outcome, so we do not.
void hasten_deadlock_checks(Workspace& workspace, std::size_t count, Duration limit) {
  const std::string& setting = workspace.wait_support().check_deadlocks_at_once;
  if (setting.empty()) return;

  workspace.setup().forget_session_settings();
  Sessions& sessions = workspace.sessions();
  for (std::size_t session = 0; session < count; ++session) sessions.send(session, setting);
  for (std::size_t session = 0; session < count; ++session) {
    if (!sessions.wait(only(session), limit)) throw TimeoutFault("a session does not answer");
    static_cast<void>(sessions.take(session));
  }
}

}  // namespace

void run_freely(ScenarioRunner& runner, const RunDirections& directions, Duration step_timeout, History& history) {
  Workspace& workspace = runner.workspace();
  hasten_deadlock_checks(workspace, runner.scenario().sessions.size(), step_timeout);

  const Catalog& catalog = workspace.setup().catalog();
  SequenceTracker sequences(history);
  if (!catalog.sequences.empty()) sequences.note(workspace.evaluator().sequences(), {});

  const auto released = Clock::now();
  FreeClients(runner, directions, history).run(step_timeout);
  history.free_running = std::chrono::duration_cast<Duration>(Clock::now() - released);

  if (!catalog.sequences.empty())
    sequences.note_whole_run(workspace.evaluator().sequences(), runner.scenario(), catalog);
  std::stable_sort(history.order.begin(), history.order.end(), [&](std::size_t a, std::size_t b) {
    // A step that an abort dropped goes where its transaction ended.
    const auto time_of = [&](std::size_t step) {
      const int started = history.steps[step].started;
      return started > 0 ? started : history.transactions[runner.scenario().steps[step].transaction].ended;
    };
    return time_of(a) < time_of(b);
  });
}

}  // namespace isoprobe
