#include "drivers/postgres/workspace/setup.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/sql/edit/two_phase.hpp"

namespace isoprobe::postgres {
namespace {

/// A server process keeps the plans of every routine that it has run, even of dropped ones, and goes through them all
/// at each change of the schema.
constexpr std::size_t setups_per_connection = 100;

bool may_leave_session_state(const Fixture& fixture, const Catalog& catalog) {
  if (fixture.any_step(may_change_session)) return true;
  if (!catalog.functions.empty()) return true;

  std::set<std::string> words;
  for (const ScriptStatement& statement : fixture.setup) words.insert(statement.words.begin(), statement.words.end());
  words.insert(fixture.functions.begin(), fixture.functions.end());
  if (dialect().traits(words).holds_locks_between_transactions()) return true;

  const auto stateful = {"set_config", "cache", "currval", "lastval"};
  return std::any_of(stateful.begin(), stateful.end(), [&](const char* word) { return words.contains(word); });
}

bool may_listen(const Fixture& fixture, const Catalog& catalog) {
  const auto listens = [](const std::string& sql) { return dialect().words(sql).contains("listen"); };
  const auto defines_listener = [](const ScriptStatement& statement) { return statement.words.contains("listen"); };

  if (std::any_of(fixture.statements.begin(), fixture.statements.end(), listens)) return true;
  const bool has_routines = !catalog.functions.empty() || fixture.kinds.contains(StatementKind::procedure);
  return has_routines && std::any_of(fixture.setup.begin(), fixture.setup.end(), defines_listener);
}

/// The most transactions that the steps can have prepared at once. Throws if the server cannot hold that many, or if
/// the setup has one, which no reset could bring back.
std::size_t check_two_phase(const Fixture& fixture, const ServerFacts& facts) {
  for (const ScriptStatement& statement : fixture.setup) {
    const bool may_prepare = statement.words.contains("prepare") || statement.words.contains("prepared");
    if (!may_prepare || prepared_names(statement.sql).empty()) continue;
    throw RunFault(statement.origin + ": refused: two-phase commit works in steps, but not in the setup");
  }

  std::set<std::string> names;
  for (const std::string& sql : fixture.statements) {
    for (const std::string& name : prepared_names(sql)) names.insert(name);
  }

  if (names.size() > facts.prepared_slots) {
    throw ServerLacksFeature(
        fmt::format("its two-phase commit needs max_prepared_transactions of at least {}, and the server has {}",
                    names.size(), facts.prepared_slots));
  }
  return names.size();
}

}  // namespace

void PostgresSetup::load(const Fixture& fixture) {
  SetupScript script(fixture, space_.facts());
  slots_needed_ = check_two_phase(fixture, space_.facts());

  if (script.creates_roles()) space_.scratch().keep_others_out();
  space_.make_ready();
  space_.expect_two_phase(slots_needed_ > 0);
  // What a connection starts with must not depend on how far the setup has got.
  const auto may_concern_logins = [&](const char* word) { return script.words().contains(word); };
  const auto words = {"database", "role", "user", "login"};
  if (std::any_of(words.begin(), words.end(), may_concern_logins)) space_.open_sessions(fixture.sessions);
  space_.open_sessions(fixture.sessions, [&] { space_.resetter().load(space_.pool(), fixture, std::move(script)); });

  sessions_keep_state_ = may_leave_session_state(fixture, catalog());
  may_listen_ = may_listen(fixture, catalog());
  steps_may_run_ddl_ = fixture.any_step(may_touch_any_table);
}

bool PostgresSetup::reset(Reset how, std::optional<Level> level) {
  begin_reset();
  const bool fresh = space_.resetter().reset(space_.pool(), how);
  if (level) space_.set_default_level(*level);
  end_reset();
  return fresh;
}

void PostgresSetup::return_to(const Checkpoint& checkpoint) {
  begin_reset();
  space_.resetter().return_to(space_.pool(), checkpoint);
  end_reset();
}

void PostgresSetup::begin_reset() {
  if (!space_.is_connected()) throw RunFault("lost the connection to the server");
  space_.make_ready();
  if (space_.resetter().setups() >= setups_at_connect_ + setups_per_connection) {
    space_.reconnect();
    setups_at_connect_ = space_.resetter().setups();
  }
  if (space_.resetter().script().creates_roles()) space_.scratch().keep_others_out();

  // Where the slots for prepared transactions could run out, the workspaces take turns.
  const ServerFacts& facts = space_.facts();
  if (slots_needed_ * facts.workspaces > facts.prepared_slots) space_.scratch().keep_others_out();
}

void PostgresSetup::end_reset() {
  if (sessions_keep_state_) space_.mark_sessions_dirty();
  space_.pool().restart_notification_counts(may_listen_);
}

void PostgresSetup::end_run() {
  space_.make_ready();
  if (space_.resetter().script().creates_roles()) space_.resetter().wipe(space_.pool());
}

}  // namespace isoprobe::postgres
