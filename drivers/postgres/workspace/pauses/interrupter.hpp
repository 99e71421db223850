#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "drivers/interrupter.hpp"
#include "drivers/postgres/sql/pauses/statement_pauses.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/postgres/workspace/pauses/pause_plan.hpp"
#include "drivers/setup.hpp"

namespace isoprobe::postgres {

/// Stops statements at calls of the pause function. A session stays armed until it is armed again or the run ends.
class PostgresInterrupter final : public Interrupter {
 public:
  explicit PostgresInterrupter(ConnectedScratch& space) : space_(space) {}

  void install() override;
  [[nodiscard]] PauseSupport inspect(const std::string& sql, bool is_instrumented) override;
  [[nodiscard]] std::string instrument(const std::string& sql) override;

  [[nodiscard]] std::string arm(std::size_t session, const std::vector<PausePoint>& stops) override;
  [[nodiscard]] std::vector<PauseSite> take_passed(std::size_t session) override;
  void resume(std::size_t session) override;

  /// The statement that arms a connection that is none of the sessions.
  [[nodiscard]] std::string arming_for(const std::vector<PausePoint>& stops);
  /// Call it before a fixture is loaded.
  void expect(const Fixture& fixture);
  /// Disarms the sessions, which must be idle and outside transactions.
  void end_run();

 private:
  /// What is known of an armed session.
  struct Watch {
    std::vector<PauseSite> passed;
    bool at_stop = false;  ///< It has reported a stop, and has not been resumed.
    bool gate_shut = false;
  };

  const PausePlan& plan();
  /// `sql` with its pauses, or as it is if the server would not take them.
  PausedStatement checked_pauses(const std::string& sql);
  bool keeps_its_meaning(const std::string& sql, const PausedStatement& paused);
  /// Moves the session's reports to its Watch. If it is paused, waits for the report of that stop.
  void read_reports(std::size_t session, Watch& watch);

  ConnectedScratch& space_;
  std::size_t setup_digest_ = 0;  ///< Of the fixture that the plan is for.
  std::unique_ptr<PausePlan> plan_;
  /// It was made right after a reset, and not, say, after the Inspector had rehearsed a step.
  bool plan_is_final_ = false;
  std::optional<std::size_t> installed_in_;  ///< The value of Contents::setups at the last install.
  std::unordered_map<std::string, std::string> instrumented_;
  std::map<std::size_t, Watch> watches_;  ///< Of the sessions that were armed in this run.
};

/// A Setup that tells an interrupter of each new fixture and each new run.
class InterruptedSetup final : public Setup {
 public:
  InterruptedSetup(Setup& setup, PostgresInterrupter& interrupter) : setup_(setup), interrupter_(interrupter) {}

  void load(const Fixture& fixture) override;
  bool reset(Reset how, std::optional<Level> level) override;
  void forget_session_settings() override { setup_.forget_session_settings(); }

  [[nodiscard]] Checkpoint take_checkpoint() override { return setup_.take_checkpoint(); }
  void return_to(const Checkpoint& checkpoint) override;

  [[nodiscard]] std::set<std::string> moved_tables() const override { return setup_.moved_tables(); }
  void keep_row_order() override { setup_.keep_row_order(); }
  [[nodiscard]] const Catalog& catalog() const override { return setup_.catalog(); }
  [[nodiscard]] const Tables& initial() const override { return setup_.initial(); }
  [[nodiscard]] const Tables& untouched() const override { return setup_.untouched(); }
  [[nodiscard]] bool goes_stale() const override { return setup_.goes_stale(); }
  [[nodiscard]] const std::set<std::string>& generated_cells() const override { return setup_.generated_cells(); }

 private:
  Setup& setup_;
  PostgresInterrupter& interrupter_;
};

}  // namespace isoprobe::postgres
