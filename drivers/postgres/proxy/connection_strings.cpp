#include "drivers/postgres/proxy/connection_strings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>
#include <vector>

namespace isoprobe::postgres {
namespace {

constexpr const char* blanks = " \t\r\n";
constexpr const char* scheme_characters = "abcdefghijklmnopqrstuvwxyz0123456789+:_-";

/// In lower case, and without the spaces, - and _ that clients spell differently.
std::string plain_key(std::string key) {
  std::erase_if(key, [](unsigned char c) { return std::isalnum(c) == 0; });
  for (char& c : key) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return key;
}

/// The placeholder for a key that holds a part of the address; empty for any other.
std::string placeholder_of(const std::string& key) {
  static const std::map<std::string, std::string> parts{
      {"host", "{host}"},         {"hostaddr", "{host}"},     {"server", "{host}"},   {"servername", "{host}"},
      {"port", "{port}"},         {"user", "{user}"},         {"username", "{user}"}, {"userid", "{user}"},
      {"uid", "{user}"},          {"password", "{password}"}, {"pwd", "{password}"},  {"psw", "{password}"},
      {"database", "{database}"}, {"dbname", "{database}"},   {"db", "{database}"}};
  const auto part = parts.find(plain_key(key));
  return part == parts.end() ? "" : part->second;
}

/// Whether the key is about how to get to the real server: it would lead there, or ask the proxy for what it lacks.
bool concerns_route(const std::string& key) {
  const std::string plain = plain_key(key);
  const auto words = {"host",           "ssl",      "tls",  "cert", "sock", "service", "passfile",
                      "channelbinding", "cloudsql", "auth", "gss",  "krb",  "security"};
  return !placeholder_of(key).empty() ||
         std::any_of(words.begin(), words.end(), [&](const char* word) { return plain.find(word) != plain.npos; });
}

/// Such as postgresql+asyncpg or r2dbc:pool:postgresql. Prisma's prisma+postgres is HTTP.
bool names_postgres(const std::string& scheme) {
  static const std::set<std::string> names{
      "postgres", "postgresql", "postgis",     "pg",      "pgsql",   "psql",      "pgx",         "pgx5",
      "ecto",     "cockroach",  "cockroachdb", "asyncpg", "psycopg", "timescale", "postgresqlx", "yugabytedb"};
  const std::string base = scheme.substr(0, scheme.find('+'));
  return names.contains(base.substr(base.find_last_of(":-") + 1));
}

/// `rest` is what follows the scheme.
std::string redirect_url(const std::string& scheme, const std::string& rest) {
  // JDBC takes no user before the host.
  const bool is_jdbc = scheme.find("jdbc:") != std::string::npos;
  std::vector<std::string> kept;
  if (is_jdbc) kept = {"user={user}", "password={password}"};

  // A password may hold a question mark.
  const std::size_t user_end = rest.substr(0, rest.find_first_of("/=")).rfind('@');
  const std::size_t query = rest.find('?', user_end == std::string::npos ? 0 : user_end);
  std::istringstream parameters(query == std::string::npos ? "" : rest.substr(query + 1));
  for (std::string parameter; std::getline(parameters, parameter, '&');) {
    const std::string key = parameter.substr(0, parameter.find('='));
    if (plain_key(key) == "sslmode") kept.push_back(key + "=disable");
    const bool is_rest_of_password = parameter.find('@') != std::string::npos;
    if (!concerns_route(key) && !is_rest_of_password) kept.push_back(parameter);
  }
  return fmt::format("{}://{}{{host}}:{{port}}/{{database}}{}{}", scheme, is_jdbc ? "" : "{user}:{password}@",
                     kept.empty() ? "" : "?", fmt::join(kept, "&"));
}

std::optional<std::string> redirect_urls(const std::string& value) {
  std::string lowered = value;
  for (char& c : lowered) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));

  std::string text;
  std::size_t copied = 0;
  for (std::size_t mark = 0; (mark = value.find("://", std::max(mark + 1, copied))) != std::string::npos;) {
    const std::size_t begin = std::max(lowered.find_last_not_of(scheme_characters, mark) + 1, copied);
    if (!names_postgres(lowered.substr(begin, mark - begin))) continue;

    // Alone in its variable, a URL may have quotes in its password.
    const std::size_t end = std::min(value.find_first_of(begin == 0 ? blanks : " \t\r\n\"'", mark), value.size());
    text += value.substr(copied, begin - copied) +
            redirect_url(value.substr(begin, mark - begin), value.substr(mark + 3, end - mark - 3));
    copied = end;
  }
  return copied == 0 ? std::nullopt : std::optional(text + value.substr(copied));
}

using Pairs = std::vector<std::pair<std::string, std::string>>;

/// Empty unless all of the text is key=value pairs. A value may be in quotes, or in ODBC's braces.
Pairs pairs_in(const std::string& text, const std::string& separators) {
  const auto is_in_key = [&](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == ' '; };
  Pairs pairs;
  for (std::size_t at = 0; (at = text.find_first_not_of(separators + blanks, at)) != std::string::npos;) {
    const std::size_t sign = text.find('=', at);
    std::string key = text.substr(at, sign - at);
    key.erase(key.find_last_not_of(' ') + 1);
    const bool is_key = std::all_of(key.begin(), key.end(), is_in_key) && key.find_first_of(separators) == key.npos;
    if (sign == std::string::npos || !is_key) return {};

    const std::size_t value = std::min(text.find_first_not_of(' ', sign + 1), text.size());
    const bool is_quoted = std::string_view("'\"{").find(text[value]) != std::string_view::npos;
    const std::size_t closing = is_quoted ? text.find(text[value] == '{' ? '}' : text[value], value + 1) : value;
    at = std::min(text.find_first_of(separators, closing), text.size());
    pairs.emplace_back(key, text.substr(value, at - value));
  }
  return pairs;
}

std::optional<std::string> redirect_pairs(const std::string& value) {
  // PDO's pgsql: and DBI's dbi:Pg: come before the first key.
  const std::size_t prefix_end = value.substr(0, value.find('=')).rfind(':') + 1;
  const std::string prefix = value.substr(0, prefix_end);
  if (!prefix.empty() && plain_key(prefix) != "pgsql" && !plain_key(prefix).starts_with("dbipg")) return std::nullopt;

  Pairs pairs = pairs_in(value.substr(prefix_end), value.find(';') == std::string::npos ? blanks : ";");
  const bool has_semicolons = !prefix.empty() || (value.find(';') != std::string::npos && pairs.size() > 1);
  if (!has_semicolons) pairs = pairs_in(value.substr(prefix_end), blanks);

  std::set<std::string> parts;
  std::set<std::string> keys;
  for (const auto& [key, old] : pairs) {
    parts.insert(placeholder_of(key));
    keys.insert(plain_key(key));
  }
  const bool names_database = !prefix.empty() || keys.contains("dbname") ||
                              (keys == std::set<std::string>{"service"} && value.starts_with("service=")) ||
                              (parts.contains("{host}") && (parts.contains("{database}") || parts.contains("{user}")));
  if (!names_database) return std::nullopt;

  std::vector<std::string> kept;
  for (const auto& [key, old] : pairs) {
    if (!placeholder_of(key).empty()) kept.push_back(key + "=" + placeholder_of(key));
    if (plain_key(key) == "sslmode") kept.push_back(key + "=disable");
    if (!concerns_route(key)) kept.push_back(key + "=" + old);
  }

  // What the string left to its defaults must lead to the proxy too.
  const bool is_libpqs = !has_semicolons || !prefix.empty();
  const auto libpq_keys = {"host", "port", "dbname", "user", "password"};
  const auto other_keys = {"Host", "Port", "Database", "Username", "Password"};
  for (const std::string key : is_libpqs ? libpq_keys : other_keys) {
    if (!parts.contains(placeholder_of(key))) kept.push_back(key + "=" + placeholder_of(key));
  }
  return fmt::format("{}{}", prefix, fmt::join(kept, has_semicolons ? ";" : " "));
}

}  // namespace

std::optional<std::string> redirect_connection_string(const std::string& value) {
  const std::optional<std::string> urls = redirect_urls(value);
  return urls ? urls : redirect_pairs(value);
}

}  // namespace isoprobe::postgres
