#include "drivers/postgres/workspace/screening.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "drivers/postgres/sql/guards.hpp"
#include "drivers/postgres/sql/words.hpp"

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

}  // namespace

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

}  // namespace isoprobe::postgres
