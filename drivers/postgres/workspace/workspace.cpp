#include "drivers/postgres/workspace/workspace.hpp"

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drivers/interrupt.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/proxy/proxy.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/postgres/workspace/evaluator.hpp"
#include "drivers/postgres/workspace/inspector.hpp"
#include "drivers/postgres/workspace/lock_holder.hpp"
#include "drivers/postgres/workspace/pauses/interrupter.hpp"
#include "drivers/postgres/workspace/reset/rows.hpp"
#include "drivers/postgres/workspace/setup.hpp"
#include "drivers/tracer.hpp"

namespace isoprobe::postgres {
namespace {

/// Tells row versions apart by ctid and xmin, and runs experiments in transactions that it rolls back.
class PostgresTracer final : public Tracer {
 public:
  PostgresTracer(ConnectedScratch& space, const PostgresSetup& setup) : space_(space), setup_(setup) {}

  [[nodiscard]] std::string versions_query() const override;
  [[nodiscard]] std::vector<VersionedRows> versions(const std::vector<Reply>& replies) const override;
  [[nodiscard]] std::optional<Experiment> experiment(const Tables& state, const SequenceStates& sequences,
                                                     const std::string& prelude, const std::string& sql) override;

 private:
  /// Runs `sql` in the open transaction, whose tables hold `state`. Unless it fails, reads them and rolls back.
  [[nodiscard]] Experiment observe(const Tables& state, const std::string& sql);

  ConnectedScratch& space_;
  const PostgresSetup& setup_;
};

std::string PostgresTracer::versions_query() const {
  return select_rows(space_.resetter().schema(), ", ctid::text || xmin::text");
}

std::vector<VersionedRows> PostgresTracer::versions(const std::vector<Reply>& replies) const {
  std::vector<VersionedRows> tables;
  for (const Reply& reply : replies) {
    VersionedRows& table = tables.emplace_back(VersionedRows{{}, reply.rows});
    for (Row& row : table.rows) {
      table.versions.push_back(cell_text(row.back()));
      row.pop_back();
    }
  }
  return tables;
}

std::optional<Experiment> PostgresTracer::experiment(const Tables& state, const SequenceStates& sequences,
                                                     const std::string& prelude, const std::string& sql) {
  space_.make_ready();
  space_.resetter().mark_crowded();
  if (setup_.sessions_keep_state()) space_.mark_control_dirty();

  SessionPool& pool = space_.pool();
  const Schema& schema = space_.resetter().schema();
  const Reply filled =
      pool.control("begin; " + fill_tables(schema, state) + restore_sequences(schema.catalog, sequences) + prelude);
  std::optional<Experiment> experiment;
  if (!filled.error) experiment = observe(state, sql);

  if (pool.control_connection().in_transaction()) pool.query("rollback", "cannot undo an experiment");
  return experiment;
}

Experiment PostgresTracer::observe(const Tables& state, const std::string& sql) {
  const Schema& schema = space_.resetter().schema();
  std::vector<Reply> replies = space_.pool().control_connection().run(
      sql + ";\n" + select_rows(schema, "") + "rollback", space_.facts().options.step_timeout);

  Experiment experiment{replies.front(), state};
  if (experiment.reply.error) return experiment;

  replies.erase(replies.begin());
  experiment.after = tables_of(schema, checked(replies, "cannot read the tables"), 0);
  return experiment;
}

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
    return space_.resetter().script().switches_roles() ? wait_support_for_roles_ : wait_support_;
  }
  [[nodiscard]] Evaluator& evaluator() override { return evaluator_; }
  [[nodiscard]] Inspector& inspector() override { return inspector_; }
  [[nodiscard]] Tracer* tracer() override { return &tracer_; }
  [[nodiscard]] LockHolder* lock_holder() override { return &lock_holder_; }

  [[nodiscard]] Interrupter* interrupter() override {
    // Only the server's word on who blocks whom tells a pause from a wait.
    const bool finds_pauses = space_.facts().reports_waits && !space_.facts().options.detect_by_timeout;
    return finds_pauses ? &interrupter_ : nullptr;
  }

  [[nodiscard]] std::unique_ptr<Proxy> open_proxy(Reactor& reactor) override {
    return postgres::open_proxy(space_, interrupter_, reactor);
  }

 private:
  WaitSupport wait_support_;
  WaitSupport wait_support_for_roles_;
  ConnectedScratch space_;
  PostgresSetup setup_{space_};
  PostgresEvaluator evaluator_{space_, setup_};
  PostgresInspector inspector_{space_};
  PostgresTracer tracer_{space_, setup_};
  PostgresLockHolder lock_holder_{space_};
  PostgresInterrupter interrupter_{space_};
  InterruptedSetup interrupted_setup_{setup_, interrupter_};
};

}  // namespace

std::unique_ptr<Workspace> open_workspace(const ServerFacts& facts, std::unique_ptr<Admin> admin) {
  return std::make_unique<PostgresWorkspace>(facts, std::move(admin));
}

}  // namespace isoprobe::postgres
