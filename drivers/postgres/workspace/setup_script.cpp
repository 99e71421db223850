#include "drivers/postgres/workspace/setup_script.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/sql/effects/guards.hpp"
#include "drivers/postgres/sql/effects/traits.hpp"

namespace isoprobe::postgres {
namespace {

/// Whether the statement only defines a routine that nothing else names, so that its body never runs.
bool is_never_run(const ScriptStatement& definition, const std::vector<ScriptStatement>& setup,
                  const std::vector<std::string>& steps) {
  const std::optional<std::string> name = defined_routine(definition.sql);
  if (!name) return false;

  const auto step_may_call = [&](const std::string& sql) { return words_of(sql).contains(*name); };
  const auto setup_may_call = [&](const ScriptStatement& other) {
    const bool is_grant = other.need == ScriptStatement::Need::for_roles;
    return &other != &definition && !is_grant && other.words.contains(*name);
  };
  return std::none_of(steps.begin(), steps.end(), step_may_call) &&
         std::none_of(setup.begin(), setup.end(), setup_may_call);
}

/// Why `sql` may not run on this server, if it may not.
std::optional<std::string> objection_to(const std::string& sql, const ServerFacts& facts) {
  if (const auto words = reaches_outside_database(sql)) {
    return fmt::format(
        "refused: \"{}\" would change the server outside the scratch database; run this scenario without --dsn",
        *words);
  }
  if (facts.scratch_databases) return std::nullopt;

  const auto words = reaches_outside_schema(sql, facts.schemas);
  if (!words) return std::nullopt;
  return fmt::format(
      "refused: \"{}\" would reach outside the scratch schema; use a role with CREATEDB, or run without --dsn", *words);
}

/// Throws RunFault if the setup or one of the steps would change what is not ours on this server.
void screen(const std::vector<ScriptStatement>& setup, const std::vector<std::string>& steps,
            const ServerFacts& facts) {
  if (facts.throwaway) return;

  for (const ScriptStatement& statement : setup) {
    throw_if_interrupted();
    const std::optional<std::string> objection = objection_to(statement.sql, facts);
    if (!objection) continue;

    // In a schema of ours, even the name of a routine can reach outside.
    const bool is_harmless = facts.scratch_databases && is_never_run(statement, setup, steps);
    if (!is_harmless) throw RunFault(statement.origin + ": " + *objection);
  }

  for (const std::string& sql : steps) {
    if (const std::optional<std::string> objection = objection_to(sql, facts)) throw RunFault(*objection);
  }
}

using Need = ScriptStatement::Need;

constexpr std::size_t longest_quoted_statement = 80;

/// Whether a statement with this command tag surely leaves its connection as it was.
bool leaves_session_alone(const std::string& tag) {
  return tag.starts_with("INSERT") || tag == "CREATE INDEX" || tag == "CREATE TABLE";
}

/// The role that the error misses. It needs messages in English, as a throwaway cluster has them.
std::optional<std::string> missing_role(const SqlError& error) {
  constexpr std::string_view before = "role \"";
  constexpr std::string_view after = "\" does not exist";
  if (!error.message.starts_with(before) || !error.message.ends_with(after)) return std::nullopt;
  return error.message.substr(before.size(), error.message.size() - before.size() - after.size());
}

/// Whether the statement failed because what it is to bring about holds already, or means nothing to this server.
bool had_nothing_to_do(const ScriptStatement& statement, const SqlError& error) {
  // An undefined table, object or setting, function, and schema; a schema or role that exists.
  static const std::set<std::string> absent{"42P01", "42704", "42883", "3F000"};
  static const std::set<std::string> present{"42P06", "42710"};
  return present.contains(error.code) ? statement.need != Need::policy
                                      : statement.need == Need::if_possible && absent.contains(error.code);
}

std::string first_words(const std::string& sql) {
  std::size_t end = std::min(sql.find('\n'), sql.size());
  if (end > longest_quoted_statement) end = std::min(sql.rfind(' ', longest_quoted_statement), end);
  return sql.substr(0, end);
}

}  // namespace

SetupScript::SetupScript(const Fixture& fixture, const ServerFacts& facts) : facts_(&facts) {
  for (const std::string& sql : fixture.statements) words_.merge(words_of(sql));
  for (const ScriptStatement& statement : fixture.setup) {
    if (statement.need != Need::for_roles) words_.insert(statement.words.begin(), statement.words.end());
  }
  switches_roles_ = words_.contains("set role");

  for (const ScriptStatement& statement : fixture.setup) {
    if (applies(statement)) statements_.push_back(statement);
  }
  screen(statements_, fixture.statements, facts);

  const auto names_roles = [](const ScriptStatement& statement) {
    return statement.need == Need::for_roles || statement.need == Need::policy;
  };
  const bool needs_roles = switches_roles_ && std::any_of(statements_.begin(), statements_.end(), names_roles);
  creates_roles_ = facts.throwaway && (needs_roles || words_.contains("create role"));
}

bool SetupScript::applies(const ScriptStatement& statement) const {
  if (statement.need != Need::for_roles) return true;
  // Sessions that stay the owner of everything are not concerned by any privilege.
  if (!switches_roles_) return false;
  if (facts_->throwaway) return true;

  const bool leaves_schema = !facts_->scratch_databases && reaches_outside_schema(statement.sql, facts_->schemas);
  return !leaves_schema && !reaches_outside_database(statement.sql);
}

bool SetupScript::runs_same_as(const SetupScript& other) const {
  const auto same = [](const ScriptStatement& a, const ScriptStatement& b) {
    return a.sql == b.sql && a.input == b.input && a.need == b.need && a.starts_file == b.starts_file;
  };
  return switches_roles_ == other.switches_roles_ &&
         std::equal(statements_.begin(), statements_.end(), other.statements_.begin(), other.statements_.end(), same);
}

void SetupScript::run(SessionPool& pool, const std::string& settings) {
  Connection& control = pool.control_connection();
  const auto undo = [&] { pool.query("rollback; " + settings, "cannot undo the setup"); };

  omissions_.clear();
  bool changes_session = false;
  for (const ScriptStatement& statement : statements_) {
    throw_if_interrupted();

    if (statement.need != Need::always) {
      changes_session = true;
      attempt(pool, statement);
      continue;
    }

    std::vector<Reply> replies = control.run(statement.sql, facts_->options.step_timeout, statement.input);
    if (!leaves_session_alone(replies.back().tag)) changes_session = true;
    if (replies.back().error && control.is_open()) undo();
    checked(std::move(replies), statement.origin + ": the setup failed");
  }

  if (control.in_transaction()) {
    undo();
    throw RunFault("the setup begins a transaction and does not commit it");
  }
  if (changes_session) pool.query(settings, "cannot reset the connection after the setup");
}

void SetupScript::attempt(SessionPool& pool, const ScriptStatement& statement) {
  const std::string what = statement.origin + ": the setup failed";
  const bool in_transaction = pool.control_connection().in_transaction();

  while (true) {
    if (in_transaction) pool.query("savepoint isoprobe_attempt", what);
    const Reply reply = pool.control(statement.sql);
    if (!pool.control_connection().is_open()) checked({reply}, what);
    if (in_transaction && reply.error) pool.query("rollback to isoprobe_attempt", what);
    if (in_transaction) pool.query("release isoprobe_attempt", what);
    if (!reply.error) return;

    const std::optional<std::string> role = missing_role(*reply.error);
    if (!role || !creates_roles_) {
      if (!had_nothing_to_do(statement, *reply.error)) omissions_.push_back({&statement, *reply.error});
      return;
    }
    pool.query("create role " + quote_name(*role), what);
  }
}

void SetupScript::report_omissions(bool policies_matter) const {
  const auto describe = [](const Omission& omission) {
    return fmt::format("\"{}\" failed: {}", first_words(omission.statement->sql), one_line(omission.error.message));
  };

  for (const Omission& omission : omissions_) {
    if (omission.statement->need != Need::policy || !policies_matter) continue;
    throw RunFault(fmt::format("{}: {}. The steps would see other rows without this policy{}",
                               omission.statement->origin, describe(omission),
                               facts_->throwaway ? "" : "; create its role, or run without --dsn"));
  }
  if (omissions_.empty()) return;

  std::set<std::string> roles;
  for (const Omission& omission : omissions_) {
    if (const auto role = missing_role(omission.error)) roles.insert(*role);
  }

  std::string warning =
      fmt::format("{}: passed over, since {}", omissions_.front().statement->origin, describe(omissions_.front()));
  if (omissions_.size() > 1) warning += fmt::format("; so were {} more statements", omissions_.size() - 1);
  if (omissions_.size() > 1 && !roles.empty()) warning += fmt::format(" (missing roles: {})", fmt::join(roles, ", "));
  facts_->options.warn(warning);
}

}  // namespace isoprobe::postgres
