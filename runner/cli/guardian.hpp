#pragma once

#include <sys/types.h>

#include "runner/cli/arguments.hpp"

namespace isoprobe {

/// A process that cleans the user's servers if ours is killed. A prepared transaction outlives its connection, and
/// holds back vacuum on the whole server, so it cannot wait for the next run.
class Guardian {
 public:
  /// Starts one only if a scenario has two-phase commit and there is a --dsn. It forks, so make it before any thread.
  /// Throws ServerFault.
  Guardian(const Arguments& arguments, bool has_two_phase_commit);
  /// Dismisses it, and waits for it to go.
  ~Guardian();
  Guardian(const Guardian&) = delete;
  Guardian& operator=(const Guardian&) = delete;

 private:
  pid_t child_ = -1;
  int lifeline_ = -1;  ///< Our end of a pipe. A byte dismisses the child, and an end without one sets it to work.
};

}  // namespace isoprobe
