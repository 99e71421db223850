#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runner/model/history.hpp"
#include "runner/schedule/waits.hpp"

namespace isoprobe {

/// What differs between a scenario and an isolation spec. Steps are known by their position in the order.
class Policy {
 public:
  virtual ~Policy() = default;

  /// Whether a step of a blocked session is put off (true) or waited for (false).
  [[nodiscard]] virtual bool queues() const = 0;
  /// Whether a wait that no session is working to end can still end, as by a lock time-out.
  [[nodiscard]] virtual bool waits_expire() const = 0;
  /// How errors name the step.
  [[nodiscard]] virtual std::string describe(std::size_t position) const = 0;

  /// The step's first statement; nothing if it has none to send.
  virtual std::optional<std::string> start(std::size_t position) = 0;
  /// Takes the replies to its last statement and gives the next; nothing when the step is over.
  virtual std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) = 0;
  /// The step was looked at and is not over.
  virtual void waiting(std::size_t position, SessionSet blockers) = 0;
  /// The step closed a cycle when `trigger` was sent. True to wait until the server has broken it.
  virtual bool deadlock(std::size_t position, std::size_t trigger) = 0;
  /// The step is blocked, and no step that may start could free it. Throw, or return to have it cancelled.
  /// With no `blockers` it is only held, and this must throw.
  virtual void stalled(std::size_t position, SessionSet blockers) = 0;

  /// The step is not to run after all.
  [[nodiscard]] virtual bool dropped(std::size_t /*position*/) const { return false; }
  /// Whether the step may start. If not, the later steps of its session are put off too.
  [[nodiscard]] virtual bool ready(std::size_t /*position*/) const { return true; }
  /// `start` had nothing to send, because it has let a paused statement go on.
  [[nodiscard]] virtual bool resumed(std::size_t /*position*/) const { return false; }
  /// The step's statement is at a pause. True to leave it there for a later position; false if it has been resumed.
  virtual bool stops_at_pause(std::size_t /*position*/) { return false; }
  /// Comes before `deadlock`, and says whom the step waits for.
  virtual void closes_cycle(std::size_t /*position*/, SessionSet /*blockers*/) {}
  /// The server has not broken the cycle of these steps, although `deadlock` chose to wait for that.
  virtual void cycle_stands(const std::vector<std::size_t>& /*positions*/) {}
  /// The step counts as waiting from its start, without a look.
  [[nodiscard]] virtual bool detached(std::size_t /*position*/) const { return false; }
  /// The step has had to wait in an earlier run, so it is worth asking the server about it sooner.
  [[nodiscard]] virtual bool has_waited_before(std::size_t /*position*/) const { return false; }
  /// The step may not be over yet, even if its statement has finished.
  [[nodiscard]] virtual bool held(std::size_t /*position*/) const { return false; }
  /// The step is being looked at. True if that brought news that may release a held step.
  virtual bool examine(std::size_t /*position*/) { return false; }
};

/// Starts the steps in order, and returns those starts; `owners` gives each one's session. Only one statement is sent
/// at a time, and only while every other session is idle or blocked, so that a run repeats. Throws RunFault on a
/// time-out.
std::vector<StepStart> schedule(Sessions& sessions, const std::vector<std::size_t>& owners, Policy& policy,
                                const WaitOptions& options);

}  // namespace isoprobe
