#pragma once

#include <map>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// Where a session stands between two starts.
struct SessionState {
  enum class Status {
    done,
    free,     ///< Its next step can start.
    stopped,  ///< Its step is at a pause, and can go on.
    held,     ///< Its step waits for another session.
  };

  Status status = Status::done;
  std::size_t step = 0;  ///< The one that is next or under way; zero if it is done.

  bool operator==(const SessionState&) const = default;
  [[nodiscard]] bool can_go() const { return status == Status::free || status == Status::stopped; }
};

/// A step that started or went on, and what came of that until all had settled.
struct TracedStart {
  std::size_t step = 0;
  std::vector<SessionState> before;               ///< By session.
  std::map<std::size_t, SqlError> failures = {};  ///< By step; also of those that it freed.

  // Only for programs, whose steps are not known beforehand.
  std::string label = {};                 ///< What it sent, without the values.
  std::vector<std::size_t> actions = {};  ///< By session: that of its step in `before`. See Dependence.
};

/// The course of a run, without its data: all that it takes to tell which other orders there are.
struct Trace {
  std::vector<TracedStart> starts;
  std::vector<PassedPlace> places;
  std::vector<SessionState> end;  ///< Empty if a fault ended the run before its last start had settled.
};

}  // namespace isoprobe
