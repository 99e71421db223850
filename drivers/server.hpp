#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "drivers/version.hpp"
#include "drivers/workspace.hpp"

namespace isoprobe {

struct ServerOptions {
  Duration step_timeout = std::chrono::seconds(30);
  Duration block_timeout = std::chrono::milliseconds(250);
  bool detect_by_timeout = false;
  /// Tells the user something that is not a result. Any thread may call it.
  std::function<void(const std::string&)> warn = [](const std::string&) {};
};

/// A running server. Its methods may be called from several threads.
class Server {
 public:
  virtual ~Server() = default;

  [[nodiscard]] virtual Version version() const = 0;
  /// Gets ready for workspaces, and says how many of the `jobs` can run side by side. Call it once, first.
  [[nodiscard]] virtual std::size_t prepare(std::size_t jobs) = 0;
  [[nodiscard]] virtual std::unique_ptr<Workspace> open_workspace() = 0;
  /// Sessions in the user's own database, which show up as `test`/`name`.
  [[nodiscard]] virtual std::unique_ptr<VerbatimSessions> open_verbatim(const std::string& test,
                                                                        const std::vector<std::string>& names) = 0;
  /// After a spec that failed: the next one gets a new database, if the server is a throwaway.
  virtual void discard_verbatim() = 0;
  /// Removes what killed runs have left here, and says what that was.
  virtual std::vector<std::string> clean() = 0;
};

}  // namespace isoprobe
