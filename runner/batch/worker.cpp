#include "runner/batch/worker.hpp"

#include <exception>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

Workspace& Worker::take_workspace() {
  unload();
  throw_if_interrupted();
  claim_server(false);
  return *workspace_;
}

void Worker::with(const Scenario& scenario, const std::function<void(Judge&)>& work) {
  throw_if_interrupted();
  claim_server(scenario.traits.needs_server_alone());

  // These faults end only this piece of work, so they are held back until the server is released.
  std::exception_ptr passed_on;
  try {
    work(judge_for(scenario));
  } catch (const TimeoutFault&) {
    passed_on = std::current_exception();
    recover();
  } catch (const RunFault&) {
    passed_on = std::current_exception();
    if (!workspace_->is_connected()) recover();
  } catch (const NotApplicable&) {
    passed_on = std::current_exception();
  }

  release_server();
  if (passed_on) std::rethrow_exception(passed_on);
}

Judge& Worker::judge_for(const Scenario& scenario) {
  const bool is_loaded = judge_ && &judge_->scenario() == &scenario;
  if (!is_loaded) {
    // First, for the old judge must not survive a setup that fails.
    unload();
    judge_ = std::make_unique<Judge>(scenario, dialect_, *workspace_, options_);
  }
  return *judge_;
}

void Worker::claim_server(bool alone) {
  try {
    workspace_->claim_server(alone);
  } catch (const ServerFault&) {
    // Someone may have ended our connections and left the server running.
    throw_if_interrupted();
    recover();
    workspace_->claim_server(alone);
  }
}

void Worker::release_server() {
  try {
    workspace_->release_server();
  } catch (const RunFault&) {
    recover();
    workspace_->release_server();
  }
}

void Worker::recover() {
  unload();
  workspace_->recover();
}

}  // namespace isoprobe
