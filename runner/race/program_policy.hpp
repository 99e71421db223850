#pragma once

#include <map>
#include <vector>

#include "runner/race/program_sessions.hpp"
#include "runner/schedule/scheduler.hpp"

namespace isoprobe {

/// Gives `setting` a session for each program. Each has as many steps as a scenario may, and a run uses those it needs.
[[nodiscard]] Scenario with_programs(Scenario setting, std::size_t programs);

/// Why a run in which some program has overlapped itself proves nothing.
[[nodiscard]] std::string self_overlap_reason(const Scenario& scenario, const ProgramRun& run);

/// Whether a wait may end by the clock.
[[nodiscard]] bool sets_timeouts(const ProgramRun& run);

/// Runs the programs in one order on the scheduler. Step n of a session is the program's step number n.
class ProgramPolicy final : public Policy {
 public:
  /// `shape_of` gives what a statement must have in common with that of another run, to be the same step.
  /// A program that goes on after `most_steps` is taken to spin.
  ProgramPolicy(const Scenario& scenario, const Schedule& schedule, std::size_t most_steps, ProgramRun& run,
                std::function<std::string(const std::string&)> shape_of);

  /// Must come before anything else.
  void attach(ProgramSessions& sessions) { sessions_ = &sessions; }
  /// Notes the places of the program's next statement from now on, and returns those at which it is to stop.
  [[nodiscard]] std::vector<PausePoint> watch(std::size_t program);
  void note_pass(std::size_t program, const PauseSite& site);
  /// Completes the trace, once the scheduler is done.
  void finish();

  [[nodiscard]] bool waits_expire() const override;
  [[nodiscard]] std::string describe(std::size_t position) const override;
  [[nodiscard]] Standing standing(std::size_t position) const override;
  Opening start(std::size_t position) override;
  std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) override;
  void waiting(std::size_t position, SessionSet blockers) override;
  bool deadlock(const Deadlock& deadlock) override;
  void stalled(std::size_t position, SessionSet blockers) override;
  bool stops_at_pause(std::size_t position) override;

 private:
  struct Progress {
    std::size_t step = 0;  ///< The one that is next or under way.
    SessionState::Status status = SessionState::Status::free;
    std::map<PauseSite, std::size_t> passes = {};
    bool is_watched = false;  ///< The places of any other step are none at which it could stop.
  };

  [[nodiscard]] std::size_t program_at(std::size_t position) const {
    return scenario_.steps[schedule_.order[position]].session;
  }
  [[nodiscard]] std::vector<SessionState> session_states() const;

  const Scenario& scenario_;
  const Schedule& schedule_;
  std::size_t most_steps_;
  ProgramRun& run_;
  std::function<std::string(const std::string&)> shape_of_;
  ProgramSessions* sessions_ = nullptr;
  std::vector<Progress> progress_;
};

}  // namespace isoprobe
