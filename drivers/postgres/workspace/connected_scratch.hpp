#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "drivers/postgres/connection/admin.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/reset/resetter.hpp"
#include "drivers/postgres/workspace/scratch.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::postgres {

/// A scratch space with its connections and contents: what the parts of one workspace share.
class ConnectedScratch {
 public:
  /// Creates the space, but does not `connect` yet. `admin` is a spare connection, or null.
  ConnectedScratch(const ServerFacts& facts, std::unique_ptr<Admin> admin);

  [[nodiscard]] const ServerFacts& facts() const { return facts_; }
  [[nodiscard]] Scratch& scratch() { return scratch_; }
  [[nodiscard]] Resetter& resetter() { return resetter_; }
  [[nodiscard]] const Resetter& resetter() const { return resetter_; }
  /// There is none before `connect`, or between `recover` and `make_ready`.
  [[nodiscard]] SessionPool& pool() { return *pool_; }

  /// Opens the control connection. Throws ServerFault.
  void connect();
  [[nodiscard]] bool is_connected() const { return pool_ && pool_->all_open(); }
  /// Replaces every connection by a new one. Only after `make_ready`.
  void reconnect();

  /// See Workspace::recover.
  void recover();
  /// Leaves every connection open, idle and as it was when new.
  void make_ready();

  /// Opens sessions until there are at least `count`. `meanwhile` may use the control connection.
  void open_sessions(
      std::size_t count, const std::function<void()>& meanwhile = [] {});
  /// Says whether the sessions are to prepare transactions. Only after `make_ready`, which ends those that there are.
  void expect_two_phase(bool expected);
  /// Makes `level` every session's default.
  void set_default_level(Level level);

  /// Says that settings, locks or the like may be left in the sessions.
  void mark_sessions_dirty() { sessions_dirty_ = true; }
  /// The same for the control connection.
  void mark_control_dirty() { control_dirty_ = true; }
  /// Makes the dirty connections as they were when new.
  void clean_connections();

 private:
  const ServerFacts& facts_;
  Scratch scratch_;
  std::string settings_;  ///< The SQL that makes a connection as good as new.
  Resetter resetter_;
  std::unique_ptr<SessionPool> pool_;  ///< After `scratch_`, so that it closes before the space is dropped.
  std::optional<Level> level_;         ///< The default that all sessions are known to have.
  std::string prepared_prefix_;        ///< See SessionPool::prefix_prepared_names.
  bool sessions_dirty_ = false;
  bool control_dirty_ = false;
};

}  // namespace isoprobe::postgres
