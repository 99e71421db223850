#include "drivers/postgres/workspace/connected_scratch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/dialect.hpp"

namespace isoprobe::postgres {
namespace {

constexpr SessionSet every_session = ~SessionSet{0};

/// DISCARD ALL, which cannot share a query string, in parts.
constexpr const char* discard_all =
    "set session authorization default; reset all; close all; deallocate all; unlisten *; discard temp; "
    "discard sequences; select pg_catalog.pg_advisory_unlock_all(); ";

std::string connection_settings(const ServerFacts& facts, const Scratch& scratch) {
  return fmt::format("{}{}; set search_path = {}; set application_name = {}; {}", discard_all, neutral_settings(facts),
                     scratch.schema(), scratch.name(), deadlock_setting(facts, DeadlockCheck::as_usual));
}

}  // namespace

ConnectedScratch::ConnectedScratch(const ServerFacts& facts, std::unique_ptr<Admin> admin)
    : facts_(facts),
      scratch_(facts, std::move(admin)),
      settings_(connection_settings(facts, scratch_)),
      resetter_(facts, scratch_.schema(), settings_) {}

void ConnectedScratch::connect() {
  pool_ =
      std::make_unique<SessionPool>(scratch_.conninfo(), settings_, facts_.options.step_timeout, /*verbatim=*/false);
  pool_->prefix_prepared_names(prepared_prefix_);
  level_.reset();
  sessions_dirty_ = false;
  control_dirty_ = false;
  if (!facts_.scratch_databases) return;

  // A pooler can send any database name anywhere, and we are about to empty this one.
  const std::string database = first_cell(pool_->control("select current_database()"));
  if (database != scratch_.name()) {
    pool_.reset();
    throw ServerFault("connections to the scratch database arrive in another database");
  }
}

void ConnectedScratch::reconnect() {
  const std::size_t sessions = pool_->size();
  pool_.reset();
  connect();
  open_sessions(sessions);
}

void ConnectedScratch::recover() {
  pool_.reset();
  resetter_.forget();
  scratch_.evict();
}

void ConnectedScratch::make_ready() {
  if (pool_ && !pool_->all_open()) recover();
  if (!pool_) connect();

  pool_->quiesce();
  clean_connections();
}

void ConnectedScratch::open_sessions(std::size_t count, const std::function<void()>& meanwhile) {
  SessionPool::Openings openings = pool_->open(count - std::min(count, pool_->size()));
  meanwhile();
  if (openings.empty()) return;

  pool_->add(std::move(openings), settings_);
  level_.reset();
}

void ConnectedScratch::expect_two_phase(bool expected) {
  prepared_prefix_ = expected ? scratch_.name() : "";
  pool_->prefix_prepared_names(prepared_prefix_);
}

void ConnectedScratch::set_default_level(Level level) {
  if (level_ == level) return;
  pool_->broadcast(every_session, fmt::format("set default_transaction_isolation = '{}'", level_name(level)));
  level_ = level;
}

void ConnectedScratch::clean_connections() {
  if (control_dirty_) {
    control_dirty_ = false;
    pool_->query(settings_, "cannot reset the connection");
  }

  if (sessions_dirty_) {
    sessions_dirty_ = false;
    pool_->broadcast(every_session, settings_);
    level_.reset();
  }
}

}  // namespace isoprobe::postgres
