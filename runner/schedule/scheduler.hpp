#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runner/model/history.hpp"
#include "runner/schedule/waits.hpp"

namespace isoprobe {

/// How a step begins.
struct Opening {
  std::optional<std::string> sql = std::nullopt;  ///< Its first statement.
  bool is_sent = false;        ///< The policy has set a statement going by itself: a paused one, or a program's.
  bool is_detached = false;    ///< It counts as waiting from its start, without a look.
  bool may_well_wait = false;  ///< It has in an earlier run, so it is worth asking the server sooner.
};

/// Steps that wait for each other.
struct Deadlock {
  std::vector<std::size_t> members;
  std::size_t closer = 0;   ///< The one whose wait is newest,
  SessionSet blockers = 0;  ///< and whom it waits for.
  std::size_t trigger = 0;  ///< The step that was sent last.
  bool stands = false;      ///< The server has had time enough to break it, and has not.
};

/// What the steps are, for the scheduler, which knows them only by their position in the order.
///
/// A step that is `due` gets `start`, and then `resume` for each statement that finishes, until it has no more to send.
/// Whenever the scheduler finds it unfinished, it calls `examine` and then `waiting`. The rest is for trouble.
class Policy {
 public:
  enum class Standing {
    due,
    put_off,  ///< With the later steps of its session.
    dropped,  ///< It is not to run after all.
  };
  struct Look {
    bool has_news = false;  ///< They may release a step that is held.
    bool is_held = false;   ///< It is not over yet, even if its statement has finished.
  };

  virtual ~Policy() = default;

  /// How errors name the step.
  [[nodiscard]] virtual std::string describe(std::size_t position) const = 0;
  [[nodiscard]] virtual Standing standing(std::size_t /*position*/) const { return Standing::due; }
  virtual Opening start(std::size_t position) = 0;
  /// Takes the replies to its last statement and gives the next; nothing when the step is over.
  virtual std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) = 0;
  virtual Look examine(std::size_t /*position*/) { return {}; }
  virtual void waiting(std::size_t position, SessionSet blockers) = 0;
  /// The step's statement is at a pause. True to leave it there for a later position; false if it has been resumed.
  virtual bool stops_at_pause(std::size_t /*position*/) { return false; }

  /// True to wait until the server has broken it.
  virtual bool deadlock(const Deadlock& deadlock) = 0;
  /// Whether a wait that no session is working to end can still end, as by a lock time-out.
  [[nodiscard]] virtual bool waits_expire() const = 0;
  /// The step is blocked, and no step that may start could free it. Throw, or return to have it cancelled.
  /// With no `blockers` it is only held, and this must throw.
  virtual void stalled(std::size_t position, SessionSet blockers) = 0;
};

/// Starts the steps in order, and returns those starts; `owners` gives each one's session. Only one statement is sent
/// at a time, and only while every other session is idle or blocked, so that a run repeats. Throws RunFault on a
/// time-out.
std::vector<StepStart> schedule(Sessions& sessions, const std::vector<std::size_t>& owners, Policy& policy,
                                const WaitOptions& options);

}  // namespace isoprobe
