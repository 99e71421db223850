#include "runner/batch/worker_pool.hpp"

#include <atomic>
#include <mutex>
#include <thread>

#include "drivers/fault.hpp"

namespace isoprobe {

void Worker::with(const Scenario& scenario, const std::function<void(Judge&)>& work) {
  throw_if_interrupted();
  const auto start_anew = [this] {
    judge_.reset();
    workspace_->recover();
  };
  try {
    workspace_->claim_server(scenario.traits.needs_server_alone());
  } catch (const ServerFault&) {
    // Someone may have ended our connections and left the server running.
    throw_if_interrupted();
    start_anew();
    workspace_->claim_server(scenario.traits.needs_server_alone());
  }
  std::exception_ptr passed_on;
  try {
    if (!judge_ || &judge_->scenario() != &scenario) {
      judge_.reset();
      judge_ = std::make_unique<Judge>(scenario, dialect_, *workspace_, options_);
    }
    work(*judge_);
  } catch (const TimeoutFault&) {
    passed_on = std::current_exception();
    start_anew();
  } catch (const RunFault&) {
    passed_on = std::current_exception();
    if (!workspace_->is_connected()) start_anew();
  } catch (const NotApplicable&) {
    passed_on = std::current_exception();
  }
  try {
    workspace_->release_server();
  } catch (const RunFault&) {
    start_anew();
    workspace_->release_server();
  }
  if (passed_on) std::rethrow_exception(passed_on);
}

WorkerPool::WorkerPool(Server& server, const Dialect& dialect, const ServerOptions& options, std::size_t jobs)
    : dialect_(dialect), version_(server.version()) {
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

void WorkerPool::run(std::uint64_t count, const std::function<bool(Worker&, std::size_t, std::uint64_t)>& task) {
  std::atomic<std::uint64_t> next{0};
  std::atomic<bool> stop{fault_.has_value()};
  std::mutex mutex;
  const auto work = [&](std::size_t number) {
    try {
      while (!stop) {
        const std::uint64_t index = next++;
        if (index >= count) break;
        if (!task(*workers_[number], number, index)) stop = true;
      }
    } catch (const std::exception& fault) {
      const std::lock_guard lock(mutex);
      if (!fault_) fault_ = fault.what();
      stop = true;
    }
  };
  std::vector<std::jthread> threads;
  for (std::size_t number = 0; number < std::min<std::uint64_t>(workers_.size(), count); ++number)
    threads.emplace_back(work, number);
}

}  // namespace isoprobe
