#include "drivers/postgres/connection/framework_urls.hpp"

#include <map>
#include <set>
#include <sstream>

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

}  // namespace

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

}  // namespace isoprobe::postgres
