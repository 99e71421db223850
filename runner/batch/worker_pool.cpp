#include "runner/batch/worker_pool.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

namespace isoprobe {

WorkerPool::WorkerPool(Server& server, const Dialect& dialect, const ServerOptions& options, std::size_t jobs)
    : dialect_(dialect), server_(server.identity()) {
  for (auto& workspace : server.open_workspaces(jobs)) {
    workers_.push_back(std::make_unique<Worker>(std::move(workspace), dialect, options));
  }
}

WorkerPool::~WorkerPool() {
  // Dropping a database waits for a checkpoint, which several can share.
  std::vector<std::jthread> threads;
  threads.reserve(workers_.size());
  for (auto& worker : workers_) threads.emplace_back([&worker] { worker.reset(); });
}

void WorkerPool::check_server() {
  run(1, [](Worker& worker, std::size_t, std::uint64_t) {
    worker.take_workspace().release_server();
    return true;
  });
}

void WorkerPool::unload() {
  for (const auto& worker : workers_) worker->unload();
}

void WorkerPool::run(std::uint64_t count, const Task& task) {
  std::atomic<std::uint64_t> next{0};
  std::atomic<bool> stop{fault_.has_value()};
  std::mutex fault_mutex;

  const auto work = [&](std::size_t number) {
    try {
      while (!stop) {
        const std::uint64_t index = next++;
        if (index >= count) break;

        const bool go_on = task(*workers_[number], number, index);
        if (!go_on) stop = true;
      }
    } catch (const std::exception& fault) {
      const std::lock_guard lock(fault_mutex);
      if (!fault_) fault_ = fault.what();
      stop = true;
    }
  };

  // Declared last, so that the threads are joined before what they use is destroyed.
  std::vector<std::jthread> threads;
  const std::uint64_t needed = std::min<std::uint64_t>(workers_.size(), count);
  for (std::size_t number = 0; number < needed; ++number) threads.emplace_back(work, number);
}

}  // namespace isoprobe
