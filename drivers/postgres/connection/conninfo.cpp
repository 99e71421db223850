#include "drivers/postgres/connection/conninfo.hpp"

#include <libpq-fe.h>

#include <cstdlib>
#include <memory>
#include <string_view>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/framework_urls.hpp"

namespace isoprobe::postgres {
namespace {

/// libpq cuts a URI at its first @ or /, so the rest of such a password would be quoted back as a host or port.
bool spills_password(const std::string& uri) {
  constexpr std::string_view scheme_end = "://";
  const std::string rest = uri.substr(uri.find(scheme_end) + scheme_end.size());
  const std::string before_query = rest.substr(0, rest.find('?'));
  const std::size_t at = before_query.rfind('@');
  return at != std::string::npos && before_query.find_first_of("@/") < at;
}

}  // namespace

Conninfo Conninfo::parse(const std::string& dsn) {
  const std::string text = as_libpq_uri(dsn);
  const bool uri = text.starts_with("postgresql://");
  const bool other_scheme = !uri && text.find("://") < text.find('=');
  if (other_scheme) throw InputError("--dsn: a URI must begin with postgresql://, postgres://, mysql:// or mariadb://");

  const bool database_name = !uri && !text.empty() && text.find_first_of("=:@") == std::string::npos;
  if (database_name) return Conninfo().with("dbname", text);

  if (uri && spills_password(text)) {
    throw InputError("--dsn: write @ as %40 and / as %2F in the user, password and database of a URI");
  }

  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(PQconninfoParse(text.c_str(), nullptr),
                                                                             PQconninfoFree);
  if (!options) {
    throw InputError(
        uri ? "--dsn: the URI has an unknown parameter or a bad % escape (not shown: it may hold a password)"
            : "--dsn: expected key=value pairs with libpq's keys, and values with spaces in single quotes "
              "(not shown: it may hold a password)");
  }

  Conninfo conninfo;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val != nullptr) conninfo.values_[option->keyword] = option->val;
  }

  // There may be a list of ports, one for each host.
  const auto port = conninfo.values_.find("port");
  if (port != conninfo.values_.end() && port->second.find_first_not_of("0123456789, ") != std::string::npos) {
    throw InputError("--dsn: the port is not a number");
  }
  return conninfo;
}

Conninfo Conninfo::with(const std::string& key, const std::string& value) const {
  Conninfo changed = *this;
  changed.values_[key] = value;
  return changed;
}

Conninfo Conninfo::with_default(const std::string& key, const char* variable, const std::string& value) const {
  const bool set_by_user = values_.contains(key) || std::getenv(variable) != nullptr;
  return set_by_user ? *this : with(key, value);
}

std::string Conninfo::text() const {
  std::string text;
  for (const auto& [key, value] : values_) {
    text += key + "='";
    for (const char c : value) {
      if (c == '\'' || c == '\\') text += '\\';
      text += c;
    }
    text += "' ";
  }
  return text;
}

}  // namespace isoprobe::postgres
