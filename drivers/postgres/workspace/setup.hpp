#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <string>

#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/setup.hpp"

namespace isoprobe::postgres {

/// Refuses fixtures that would leave the scratch space, loads the others, and undoes what their runs leave behind.
class PostgresSetup final : public Setup {
 public:
  explicit PostgresSetup(ConnectedScratch& space) : space_(space) {}

  void load(const Fixture& fixture) override;
  bool reset(Reset how, std::optional<Level> level) override;
  void forget_session_settings() override { space_.mark_sessions_dirty(); }

  [[nodiscard]] Checkpoint take_checkpoint() override { return space_.resetter().take_checkpoint(space_.pool()); }
  void return_to(const Checkpoint& checkpoint) override;

  [[nodiscard]] std::set<std::string> moved_tables() const override { return space_.resetter().moved_tables(); }
  void keep_row_order() override { space_.resetter().keep_row_order(); }
  [[nodiscard]] const Catalog& catalog() const override { return space_.resetter().schema().catalog; }
  [[nodiscard]] const Tables& initial() const override { return space_.resetter().initial(); }
  [[nodiscard]] const Tables& untouched() const override { return space_.resetter().untouched(); }
  [[nodiscard]] bool goes_stale() const override { return space_.resetter().goes_stale(); }
  [[nodiscard]] const std::set<std::string>& generated_cells() const override {
    return space_.resetter().generated_cells();
  }

  /// Ends what the sessions were doing, and drops the fixture's roles, which the whole server can see.
  void end_run();

  /// Whether a run can leave anything in a session: a setting, a lock, a temporary table, a sequence's cache.
  [[nodiscard]] bool sessions_keep_state() const { return sessions_keep_state_; }
  /// Whether a step may run DDL, itself or through a procedure.
  [[nodiscard]] bool steps_may_run_ddl() const { return steps_may_run_ddl_; }

 private:
  /// All that comes before the tables are put back,
  void begin_reset();
  /// and after.
  void end_reset();
  ConnectedScratch& space_;
  std::size_t slots_needed_ = 0;  ///< The most transactions that the fixture can have prepared at once.
  bool may_listen_ = false;
  std::size_t setups_at_connect_ = 0;
  bool sessions_keep_state_ = false;
  bool steps_may_run_ddl_ = false;
};

}  // namespace isoprobe::postgres
