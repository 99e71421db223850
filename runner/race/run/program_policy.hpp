#pragma once

#include <map>
#include <vector>

#include "runner/race/run/program_sessions.hpp"
#include "runner/schedule/scheduler.hpp"

namespace isoprobe {

/// Whether a wait may end by the clock.
[[nodiscard]] bool sets_timeouts(const ProgramRun& run);

/// Runs the programs in one order on the scheduler.
class ProgramPolicy final : public Policy {
 public:
  /// A session that goes on after `most_steps` is taken to spin.
  ProgramPolicy(Stage& stage, const Schedule& schedule, std::size_t most_steps, ProgramRun& run);

  /// Must come before anything else.
  void attach(ProgramSessions& sessions) { sessions_ = &sessions; }
  /// Notes the places of the session's next statement from now on, and returns those at which it is to stop.
  [[nodiscard]] std::vector<PausePoint> watch(std::size_t session);
  void note_pass(std::size_t session, const PauseSite& site);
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

  [[nodiscard]] std::size_t session_at(std::size_t position) const {
    return Lanes::session_of(schedule_.order[position]);
  }
  [[nodiscard]] std::string names_of(SessionSet sessions) const;
  [[nodiscard]] std::vector<SessionState> session_states() const;

  Stage& stage_;
  const Schedule& schedule_;
  std::size_t most_steps_;
  ProgramRun& run_;
  ProgramSessions* sessions_ = nullptr;
  std::vector<Progress> progress_;
};

}  // namespace isoprobe
