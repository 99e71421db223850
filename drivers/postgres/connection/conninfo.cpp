#include "drivers/postgres/connection/conninfo.hpp"

#include <libpq-fe.h>

#include <cstdlib>
#include <map>
#include <memory>
#include <set>
#include <sstream>
#include <string>
#include <string_view>

#include "drivers/fault.hpp"

namespace isoprobe::postgres {
namespace {

/// Such as postgresql+psycopg, jdbc:postgresql or ecto.
bool is_postgres_scheme(std::string scheme) {
  static const std::set<std::string> known{
      "postgres", "postgresql", "jdbc:postgresql", "r2dbc:postgresql", "postgis", "pgsql", "psql", "ecto"};
  scheme.resize(std::min(scheme.size(), scheme.find('+')));
  return known.contains(scheme);
}

/// Empty if it concerns only a client's pool, caches or schema, none of which a scratch database has.
std::string libpq_parameter(const std::string& parameter) {
  static const std::set<std::string> clients_own{"schema",
                                                 "currentSchema",
                                                 "search_path",
                                                 "schema_search_path",
                                                 "pgbouncer",
                                                 "connection_limit",
                                                 "pool_timeout",
                                                 "socket_timeout",
                                                 "statement_cache_size",
                                                 "prepared_statement_cache_size",
                                                 "prepared_statements",
                                                 "pool",
                                                 "pool_size",
                                                 "pool_max_conns",
                                                 "pool_min_conns",
                                                 "encoding",
                                                 "charset",
                                                 "serverVersion",
                                                 "prepareThreshold",
                                                 "reWriteBatchedInserts",
                                                 "stringtype",
                                                 "socketTimeout",
                                                 "tcpKeepAlive",
                                                 "ApplicationName",
                                                 "supa",
                                                 "uselibpqcompat"};
  static const std::map<std::string, std::string> other_names{{"connectTimeout", "connect_timeout"},
                                                              {"sslMode", "sslmode"}};
  static const std::map<std::string, std::string> other_forms{{"ssl=false", "sslmode=disable"},
                                                              {"ssl=require", "sslmode=require"},
                                                              {"sslmode=no-verify", "sslmode=require"},
                                                              {"sslaccept=accept_invalid_certs", ""},
                                                              {"sslaccept=strict", "sslmode=verify-full"}};

  const std::string name = parameter.substr(0, parameter.find('='));
  if (clients_own.contains(name)) return "";
  if (other_names.contains(name)) return other_names.at(name) + parameter.substr(name.size());
  return other_forms.contains(parameter) ? other_forms.at(parameter) : parameter;
}

/// A DATABASE_URL as libpq takes it: without the scheme and the parameters that only a framework or driver knows.
/// Any other text, and any other parameter, stays as it is.
std::string as_libpq_uri(const std::string& url) {
  const std::size_t scheme_end = url.find("://");
  if (scheme_end == std::string::npos || !is_postgres_scheme(url.substr(0, scheme_end))) return url;

  // A password may hold a question mark.
  const std::size_t user_end = url.find_first_of("@/", scheme_end + 3);
  const bool has_user = user_end != std::string::npos && url[user_end] == '@';
  const std::size_t query = std::min(url.find('?', has_user ? user_end : scheme_end), url.size());
  std::string uri = "postgresql" + url.substr(scheme_end, query - scheme_end);

  char separator = '?';
  std::istringstream parameters(url.substr(std::min(query + 1, url.size())));
  for (std::string parameter; std::getline(parameters, parameter, '&');) {
    const std::string kept = libpq_parameter(parameter);
    if (kept.empty()) continue;
    uri += separator + kept;
    separator = '&';
  }
  return uri;
}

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
