#pragma once

#include <stdexcept>
#include <string>

namespace isoprobe {

/// This run cannot be judged, though the next may be: broken SQL, a time-out, a lost session.
class RunFault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A step did not finish in time. Its session, or the server, may never answer again.
class TimeoutFault : public RunFault {
 public:
  using RunFault::RunFault;
};

/// A strategy cannot be applied to the scenario.
class NotApplicable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The server has something turned off that the scenario needs, so no expected outcome applies either.
class ServerLacksFeature : public NotApplicable {
 public:
  using NotApplicable::NotApplicable;
};

/// Nothing more can be run on this server.
class ServerFault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The user's arguments or files are wrong.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A message of a server or its library, with one space for each run of white space.
[[nodiscard]] std::string one_line(const std::string& message);

}  // namespace isoprobe
