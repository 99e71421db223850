#include "drivers/postgres/workspace/workspace.hpp"

#include <utility>

#include "drivers/interrupt.hpp"
#include "drivers/postgres/proxy/proxy.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/postgres/workspace/evaluator.hpp"
#include "drivers/postgres/workspace/inspector.hpp"
#include "drivers/postgres/workspace/interrupter.hpp"
#include "drivers/postgres/workspace/setup.hpp"
#include "drivers/postgres/workspace/tracer.hpp"

namespace isoprobe::postgres {
namespace {

WaitSupport wait_support_of(const ServerFacts& facts) {
  return {.names_blockers = facts.reports_waits,
          .fixed_deadlock_delay = facts.fixed_deadlock_delay,
          .check_deadlocks_at_once = deadlock_setting(facts, DeadlockCheck::at_once),
          .check_deadlocks_as_usual = deadlock_setting(facts, DeadlockCheck::as_usual)};
}

/// The same for sessions that may have switched to a role without the right to set deadlock_timeout.
WaitSupport as_own_role(WaitSupport support, const ServerFacts& facts) {
  support.check_deadlocks_at_once = deadlock_setting_as_own_role(facts, DeadlockCheck::at_once);
  support.check_deadlocks_as_usual = deadlock_setting_as_own_role(facts, DeadlockCheck::as_usual);
  return support;
}

/// Holds the parts of a workspace and the scratch space that they share.
class PostgresWorkspace final : public Workspace {
 public:
  PostgresWorkspace(const ServerFacts& facts, std::unique_ptr<Admin> admin)
      : wait_support_(wait_support_of(facts)),
        wait_support_for_roles_(as_own_role(wait_support_, facts)),
        space_(facts, std::move(admin)) {
    try {
      space_.connect();
    } catch (const ServerFault& fault) {
      throw_if_interrupted();
      // If we cannot connect to the user's own database either, this throws the reason instead.
      const Admin own_database(facts.conninfo);
      throw ScratchConnectFault(fault.what());
    }
  }

  void claim_server(bool alone) override {
    // In a scratch schema, the advisory locks of every workspace share one database.
    const bool shares_database = !space_.facts().scratch_databases;
    space_.scratch().claim_server(alone || shares_database);
  }

  void release_server() override {
    if (space_.is_connected()) {
      setup_.end_run();
      interrupter_.end_run();
    }
    space_.scratch().release_server();
  }

  [[nodiscard]] bool is_connected() const override { return space_.is_connected(); }
  void recover() override { space_.recover(); }

  [[nodiscard]] Setup& setup() override { return interrupted_setup_; }
  [[nodiscard]] Sessions& sessions() override { return space_.pool(); }
  [[nodiscard]] const WaitSupport& wait_support() const override {
    return space_.contents().script().switches_roles() ? wait_support_for_roles_ : wait_support_;
  }
  [[nodiscard]] Evaluator& evaluator() override { return evaluator_; }
  [[nodiscard]] Inspector& inspector() override { return inspector_; }
  [[nodiscard]] Tracer* tracer() override { return &tracer_; }

  [[nodiscard]] Interrupter* interrupter() override {
    // Only the server's word on who blocks whom tells a pause from a wait.
    const bool finds_pauses = space_.facts().reports_waits && !space_.facts().options.detect_by_timeout;
    return finds_pauses ? &interrupter_ : nullptr;
  }

  [[nodiscard]] std::unique_ptr<Proxy> open_proxy() override { return postgres::open_proxy(space_, interrupter_); }

 private:
  WaitSupport wait_support_;
  WaitSupport wait_support_for_roles_;
  ConnectedScratch space_;
  PostgresSetup setup_{space_};
  PostgresEvaluator evaluator_{space_, setup_};
  PostgresInspector inspector_{space_};
  PostgresTracer tracer_{space_, setup_};
  PostgresInterrupter interrupter_{space_};
  InterruptedSetup interrupted_setup_{setup_, interrupter_};
};

}  // namespace

std::unique_ptr<Workspace> open_workspace(const ServerFacts& facts, std::unique_ptr<Admin> admin) {
  return std::make_unique<PostgresWorkspace>(facts, std::move(admin));
}

}  // namespace isoprobe::postgres
