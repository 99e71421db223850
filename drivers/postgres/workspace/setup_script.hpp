#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/setup.hpp"

namespace isoprobe::postgres {

/// The statements of a setup that apply on one server, and how to run them.
class SetupScript {
 public:
  SetupScript() = default;
  /// Throws RunFault if the setup or a step would change what is not ours.
  SetupScript(const Fixture& fixture, const ServerFacts& facts);

  /// Runs it on the control connection, and leaves that as `settings` does. Throws RunFault.
  void run(SessionPool& pool, const std::string& settings);
  /// Warns of what the last `run` had to pass over. Throws RunFault for a policy, if `policies_matter`.
  void report_omissions(bool policies_matter) const;

  [[nodiscard]] bool runs_same_as(const SetupScript& other) const;
  /// Of the setup and the steps.
  [[nodiscard]] const std::set<std::string>& words() const { return words_; }
  /// Whether a step, or anything else in the scenario, may run as another role.
  [[nodiscard]] bool switches_roles() const { return switches_roles_; }
  /// Whether it or a step may create roles, which the whole server can see.
  [[nodiscard]] bool creates_roles() const { return creates_roles_; }

 private:
  struct Omission {
    const ScriptStatement* statement;
    SqlError error;
  };

  [[nodiscard]] bool applies(const ScriptStatement& statement) const;
  /// Runs a statement that the setup can do without, so that a failure does not end its transaction.
  void attempt(SessionPool& pool, const ScriptStatement& statement);

  const ServerFacts* facts_ = nullptr;
  std::vector<ScriptStatement> statements_;
  std::set<std::string> words_;
  std::vector<Omission> omissions_;
  bool switches_roles_ = false;
  bool creates_roles_ = false;
};

}  // namespace isoprobe::postgres
