#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <map>
#include <set>
#include <string>

#include "drivers/interrupt.hpp"

namespace isoprobe {

/// What runs have shown of the statements that a timer starts.
///
/// A program has settled once all its threads sleep. One that sleeps on a timer looks no different, so two things are
/// learnt by watching.
///
/// - A *lull* is a point at which a statement has ended and no next one has come. If one came there after a while,
///   later runs wait for it there, as a step of that program. Such is the work that a request leaves for later.
/// - A *poll* is a statement that a server repeats when it is left alone. It is held, and takes no turn, until a commit
///   changes a table that it looks at. Then it, and all that it leads to, become steps of the program that committed.
///
/// Waiting for slow work in every run would take most of the time. So a first search sets such work aside.
struct Timers {
  /// What becomes of the work that a server's timer starts after a reply.
  enum class LateWork {
    scheduled,
    set_aside,  ///< It is held until the run has been judged.
    drained,    ///< It is held until the programs have ended, and then runs as it likes.
    awaited,    ///< It is scheduled, however slow it is.
  };
  /// How long anything is watched at first, and how long once a server is known to have timers.
  static constexpr Duration glance = std::chrono::milliseconds(300);
  static constexpr Duration long_watch = std::chrono::milliseconds(2500);

  struct Lull {
    std::size_t arrivals = 0;
    Duration delay{0};
  };

  struct Poll {
    std::set<std::string> tables;
    std::size_t pollers = 1;                 ///< How many send it side by side.
    std::set<std::string> idle_writes = {};  ///< The tables that it changes even with nothing to do.
  };

  std::map<std::size_t, Lull> lulls;  ///< By a hash of the program, and of the steps that it has finished.
  std::map<std::string, Poll> polls;  ///< By shape.
  LateWork late_work = LateWork::scheduled;
  std::set<std::string> late_shapes;     ///< Of the statements with which it begins,
  std::set<std::string> request_shapes;  ///< and of those that come before a reply.
  Duration longest_delay{0};
  bool server_has_timers = false;
  std::size_t long_watches_left = 0;
  bool never_sleeps = false;  ///< Some thread spins, so it is not worth waiting long for all to sleep.

  [[nodiscard]] bool holds_late_work() const {
    return late_work == LateWork::set_aside || late_work == LateWork::drained;
  }

  /// How long to watch a lull that is new. `is_first_run` of these programs.
  [[nodiscard]] Duration time_to_watch(bool is_first_run, bool ends_request) {
    if (ends_request && long_watches_left > 0) {
      --long_watches_left;
      return long_watch;
    }
    const Duration least = is_first_run || (server_has_timers && ends_request) ? glance : Duration::zero();
    const bool may_be_late = longest_delay > Duration::zero() && (ends_request || !server_has_timers);
    return may_be_late ? std::clamp(2 * longest_delay, glance, std::max(long_watch, longest_delay)) : least;
  }

  void note(std::size_t key, const Lull& lull) {
    lulls[key] = lull;
    longest_delay = std::max(longest_delay, lull.delay);
  }
};

}  // namespace isoprobe
