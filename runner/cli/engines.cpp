#include "runner/cli/engines.hpp"

#include <fmt/format.h>

#include "drivers/fault.hpp"
#include "drivers/mysql/connection/url.hpp"
#include "drivers/mysql/server.hpp"
#include "drivers/mysql/sql/dialect.hpp"
#include "drivers/postgres/server.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {

std::shared_ptr<const Address> existing_server(const std::string& dsn) {
  if (mysql::is_mysql_url(dsn)) return std::make_shared<mysql::Address>(mysql::Address::of_url(dsn));
  return std::make_shared<postgres::Address>(postgres::Address::of_dsn(dsn));
}

std::shared_ptr<const Address> throwaway_server(const std::string& engine) {
  const std::string name = lower(engine);
  if (name == "postgres" || name == "postgresql") return std::make_shared<postgres::Address>();
  if (name == "mariadb" || name == "mariadb-snapshot") {
    return std::make_shared<mysql::Address>(mysql::Address::of_installed_mariadb(name == "mariadb-snapshot"));
  }

  const char* hint = name == "mysql" ? "; for MySQL, give its binaries with --mysql-bin" : "";
  throw InputError(
      printable(fmt::format("--engine takes postgres, mariadb or mariadb-snapshot, not '{}'{}", engine, hint)));
}

std::shared_ptr<const Address> postgres_binaries(const std::string& folder) {
  return std::make_shared<postgres::Address>(postgres::Address::of_binaries(folder));
}

std::shared_ptr<const Address> mysql_binaries(const std::string& folder) {
  return std::make_shared<mysql::Address>(mysql::Address::of_binaries(folder));
}

const Dialect& dialect_of(std::string_view engine) {
  return family_of(engine) == default_engine ? postgres::dialect() : mysql::dialect();
}

}  // namespace isoprobe
