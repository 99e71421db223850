#include "drivers/postgres/proxy/environment.hpp"

#include <fmt/format.h>

#include <set>

#include "drivers/postgres/proxy/upstream.hpp"

namespace isoprobe::postgres {
namespace {

/// A password that is shorter may well be part of a path or a name, so it only counts as a whole value.
constexpr std::size_t shortest_telling_password = 12;

bool leads_elsewhere(const std::string& name, const std::string& value) {
  static const std::set<std::string> harmless{"PGAPPNAME", "PGCLIENTENCODING", "PGDATESTYLE", "PGOPTIONS", "PGTZ"};
  const bool is_url =
      value.starts_with("postgres") ? value.find("://") != std::string::npos : value.starts_with("jdbc:postgresql:");
  return is_url || (name.starts_with("PG") && !harmless.contains(name));
}

bool shows(const std::string& value, const std::string& password) {
  if (password.empty()) return false;
  if (password.size() >= shortest_telling_password) return value.find(password) != std::string::npos;
  return value == password || value.find("password=" + password) != std::string::npos;
}

}  // namespace

std::map<std::string, std::string> program_environment(std::map<std::string, std::string> inherited,
                                                       const Conninfo& real, unsigned port,
                                                       const std::string& password) {
  const std::string of_variable = inherited.contains("PGPASSWORD") ? inherited.at("PGPASSWORD") : "";
  std::erase_if(inherited, [&](const auto& variable) {
    const auto& [name, value] = variable;
    return leads_elsewhere(name, value) || shows(value, real.password()) || shows(value, of_variable);
  });

  const std::string address = fmt::format("127.0.0.1:{}/{}", port, proxy_user);
  inherited["DATABASE_URL"] = fmt::format("postgresql://{}:{}@{}", proxy_user, password, address);
  inherited["JDBC_DATABASE_URL"] =
      fmt::format("jdbc:postgresql://{}?user={}&password={}", address, proxy_user, password);
  inherited["PGHOST"] = "127.0.0.1";
  inherited["PGPORT"] = std::to_string(port);
  inherited["PGUSER"] = inherited["PGDATABASE"] = proxy_user;
  inherited["PGPASSWORD"] = password;
  inherited["PGSSLMODE"] = "disable";
  return inherited;
}

}  // namespace isoprobe::postgres
