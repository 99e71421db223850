#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "drivers/server.hpp"
#include "runner/judge/judge.hpp"

namespace isoprobe {

/// One thread's workspace, and the judge of the scenario that is loaded there.
class Worker {
 public:
  Worker(std::unique_ptr<Workspace> workspace, const Dialect& dialect, const ServerOptions& options)
      : workspace_(std::move(workspace)), dialect_(dialect), options_(options) {}

  /// Calls `work` with a judge for `scenario`. After a RunFault, which is passed on, the worker is fit for more.
  void with(const Scenario& scenario, const std::function<void(Judge&)>& work);
  /// Must be called before the scenario last used is destroyed, if the worker is to be used again.
  void unload() { judge_.reset(); }

 private:
  std::unique_ptr<Workspace> workspace_;
  const Dialect& dialect_;
  const ServerOptions& options_;
  std::unique_ptr<Judge> judge_;
};

/// Hears how much of the work is done. Any thread may call it.
using Progress = std::function<void(std::uint64_t done, std::uint64_t total)>;

/// Workers that run side by side on one server.
class WorkerPool {
 public:
  /// Throws ServerFault.
  WorkerPool(Server& server, const Dialect& dialect, const ServerOptions& options, std::size_t jobs);
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  /// Calls `task(worker, number of the worker, index)` for each index below `count`, lowest first, until the server
  /// fails or a task returns false.
  void run(std::uint64_t count, const std::function<bool(Worker&, std::size_t, std::uint64_t)>& task);

  [[nodiscard]] std::size_t size() const { return workers_.size(); }
  [[nodiscard]] Version version() const { return version_; }
  [[nodiscard]] const Dialect& dialect() const { return dialect_; }
  /// What ended the work early, if anything did.
  [[nodiscard]] const std::optional<std::string>& fault() const { return fault_; }

 private:
  const Dialect& dialect_;
  Version version_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::optional<std::string> fault_;
};

}  // namespace isoprobe
