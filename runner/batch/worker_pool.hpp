#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/server.hpp"
#include "runner/batch/worker.hpp"

namespace isoprobe {

/// Hears how much of the work is done. Any thread may call it.
using Progress = std::function<void(std::uint64_t done, std::uint64_t total)>;

/// Workers that run side by side on one server.
class WorkerPool {
 public:
  /// Does item `index` of the work, on the worker with that `number`. False stops all further items.
  using Task = std::function<bool(Worker& worker, std::size_t number, std::uint64_t index)>;

  /// Throws ServerFault.
  WorkerPool(Server& server, const Dialect& dialect, const ServerOptions& options, std::size_t jobs);
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  /// Calls `task` for each index below `count`, lowest first, until the server fails or a task returns false.
  void run(std::uint64_t count, const Task& task);

  /// Sets `fault` if the server has gone or a signal has come, and no task has noticed.
  void check_server();

  /// See Worker::unload.
  void unload();

  [[nodiscard]] std::size_t size() const { return workers_.size(); }
  [[nodiscard]] const ServerIdentity& server() const { return server_; }
  [[nodiscard]] const Dialect& dialect() const { return dialect_; }
  /// What ended the work early, if anything did. After that, `run` does nothing.
  [[nodiscard]] const std::optional<std::string>& fault() const { return fault_; }

 private:
  const Dialect& dialect_;
  ServerIdentity server_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::optional<std::string> fault_;
};

}  // namespace isoprobe
