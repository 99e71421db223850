#pragma once

#include <functional>
#include <optional>

#include "drivers/sessions.hpp"

namespace isoprobe {

/// How patient a run is.
struct WaitOptions {
  bool by_timeout = false;  ///< A statement counts as blocked after `block_timeout`; the server is not asked.
  Duration block_timeout = std::chrono::milliseconds(250);
  Duration step_timeout = std::chrono::seconds(30);
  /// How long a new statement is left alone before the server is asked about it.
  Duration first_question = std::chrono::microseconds(400);
  /// The same for a step that has had to wait in an earlier run.
  Duration early_question = std::chrono::microseconds(100);
  /// The same for one that was blocked, after something has happened that may have freed it.
  Duration next_question{0};
  /// How long a cycle of waits may stand before we conclude that none of its sessions is going to look for it.
  Duration cycle_patience = std::chrono::seconds(1);
  bool queues = true;  ///< A step of a blocked session is put off, and not waited for.
};

/// Tells a blocked session from a slow one.
class WaitDetector {
 public:
  /// Hears of sessions that wait for each other. It returns true to go on waiting until the server has dealt with them.
  using CycleHandler = std::function<bool(SessionSet cycle, const WaitGraph& graph)>;

  WaitDetector(Sessions& sessions, const WaitOptions& options) : sessions_(sessions), options_(options) {}

  /// Waits until each of `watched` is finished or blocked, and says for whom. Nothing if the step time-out passes
  /// first. The first question comes after `delay`. With time-outs, nobody is named.
  [[nodiscard]] std::optional<WaitGraph> settle(SessionSet watched, Duration delay, const CycleHandler& on_cycle);

 private:
  /// Whom each of `running` waits for; nothing unless all of them are blocked.
  [[nodiscard]] std::optional<WaitGraph> ask_server(SessionSet running);

  Sessions& sessions_;
  WaitOptions options_;
};

/// The sessions that wait, directly or not, for themselves.
[[nodiscard]] SessionSet cycle_in(const WaitGraph& graph);

}  // namespace isoprobe
