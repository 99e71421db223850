#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "drivers/proxy.hpp"
#include "drivers/server.hpp"
#include "drivers/system/process.hpp"

namespace isoprobe {

/// The variables that the .env files of `folder` set, with references to other variables filled in.
[[nodiscard]] std::vector<Variable> dotenv_variables(const std::filesystem::path& folder, const Environment& inherited);

/// `variables`, with Python, Node and Ruby told to load the hooks of that folder. An empty path changes nothing.
[[nodiscard]] Environment with_hooks(Environment variables, const std::filesystem::path& hooks);

/// The environment of programs: ours, with all that names a database, there or in a .env file, led to the proxy.
class ProgramEnvironment {
 public:
  ProgramEnvironment() = default;

  /// `flags` are those of --env. Throws InputError if one is malformed, or if a program might reach another database.
  ProgramEnvironment(const Address& server, const std::vector<std::string>& flags);

  [[nodiscard]] Environment at(const ProxyAddress& proxy) const;

  /// What the user should know of it, a line each. They name variables, and show no value.
  [[nodiscard]] std::vector<std::string> notices() const;

 private:
  Environment inherited_;
  Redirection redirection_;
};

}  // namespace isoprobe
