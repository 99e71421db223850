#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "drivers/dialect.hpp"
#include "drivers/server.hpp"
#include "drivers/workspace.hpp"
#include "runner/judge/judge.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// One thread's workspace, and the judge of the scenario that is loaded there.
class Worker {
 public:
  Worker(std::unique_ptr<Workspace> workspace, const Dialect& dialect, const ServerOptions& options)
      : workspace_(std::move(workspace)), dialect_(dialect), options_(options) {}

  /// Calls `work` with a judge for `scenario`. After a RunFault, which is passed on, the worker is fit for more.
  void with(const Scenario& scenario, const std::function<void(Judge&)>& work);
  /// Claims the server until the next call of `with` ends. The workspace is the caller's meanwhile.
  Workspace& take_workspace();
  /// Must be called before the scenario last used is destroyed, if the worker is to be used again.
  void unload() { judge_.reset(); }

 private:
  /// Sets the scenario up, unless it is the one that is loaded.
  Judge& judge_for(const Scenario& scenario);
  /// Claims the server, and tries once more on new connections if that fails.
  void claim_server(bool alone);
  /// Releases the server, and tries once more on new connections if that fails.
  void release_server();
  /// Forgets the scenario, and makes the workspace usable after a fault.
  void recover();

  std::unique_ptr<Workspace> workspace_;
  const Dialect& dialect_;
  const ServerOptions& options_;
  std::unique_ptr<Judge> judge_;
};

}  // namespace isoprobe
