#include "drivers/postgres/proxy/environment.hpp"

#include <algorithm>
#include <cstring>

#include "drivers/postgres/proxy/connection_strings.hpp"

// A variable can name a database in three ways: as one of libpq's own, by a connection string in its value, or as one
// part of an address, like DB_HOST. Each gets a new value, since a loader of .env files fills in what is missing.

namespace isoprobe::postgres {
namespace {

/// A password that is shorter may well be part of a path or a name, so it only counts as a whole value.
constexpr std::size_t shortest_telling_password = 12;

std::string upper_case(std::string text) {
  for (char& c : text) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return text;
}

bool contains_any(const std::string& text, std::initializer_list<const char*> words) {
  return std::any_of(words.begin(), words.end(), [&](const char* word) { return text.find(word) != text.npos; });
}

bool ends_with_any(const std::string& text, std::initializer_list<const char*> words) {
  return std::any_of(words.begin(), words.end(), [&](const char* word) { return text.ends_with(word); });
}

/// Whether the name of a variable, or the start of one, says that it is about an SQL database.
bool speaks_of_database(const std::string& name) {
  const std::string words = "_" + upper_case(name) + "_";
  const bool is_other_store =
      contains_any(words, {"REDIS", "MONGO", "MYSQL", "MARIA", "MSSQL", "SQLITE", "ORACLE", "INFLUX", "ELASTIC",
                           "NEO4J", "CLICKHOUSE", "CASSANDRA", "DYNAMO", "COUCH", "FIREBASE", "DBUS"});
  return !is_other_store && contains_any(words, {"_DB_", "DATABASE", "DATASOURCE", "POSTGRES", "_PG_", "SQL_", "DBC_",
                                                 "_RDS_", "TYPEORM", "FLYWAY", "LIQUIBASE", "PGBOUNCER"});
}

/// A name such as DB_HOST, taken apart.
struct AddressPart {
  std::string prefix;  ///< The same for the other parts of the address.
  std::string placeholder;
};

std::optional<AddressPart> part_named(const std::string& name) {
  static const std::vector<std::pair<std::string, std::string>> endings{
      {"HOSTNAME", "{host}"}, {"HOST", "{host}"},         {"SERVER", "{host}"},     {"ADDRESS", "{host}"},
      {"ADDR", "{host}"},     {"PORT", "{port}"},         {"USERNAME", "{user}"},   {"USER_NAME", "{user}"},
      {"USER", "{user}"},     {"PASSWORD", "{password}"}, {"PASSWD", "{password}"}, {"PASS", "{password}"},
      {"PWD", "{password}"},  {"DBNAME", "{database}"},   {"NAME", "{database}"},   {"DATABASE", "{database}"},
      {"DB", "{database}"}};
  const std::string upper = upper_case(name);
  for (const auto& [ending, placeholder] : endings) {
    if (!upper.ends_with(ending)) continue;

    const std::string prefix = name.substr(0, name.size() - ending.size());
    const std::string before = "_" + upper_case(prefix);
    // A name may be that of a table, a driver or anything else.
    const bool names_other_thing =
        ending == "NAME" && !ends_with_any(before, {"_DB_", "DATABASE_", "DATABASE__", "POSTGRES_", "_PG_", "SQL_"});
    if (ends_with_any(before, {"_", "_DB"}) && !prefix.empty() && !names_other_thing) return {{prefix, placeholder}};
    return std::nullopt;
  }
  return std::nullopt;
}

bool is_libpq_variable(const std::string& name) {
  static const std::set<std::string> harmless{"PGAPPNAME", "PGCLIENTENCODING", "PGDATESTYLE", "PGOPTIONS", "PGTZ"};
  return name.starts_with("PG") && !harmless.contains(name);
}

bool shows(const std::string& value, const std::string& password) {
  if (password.empty()) return false;
  if (password.size() >= shortest_telling_password) return value.find(password) != std::string::npos;
  return value == password || value.find("password=" + password) != std::string::npos;
}

bool names_other_engine(const std::string& value) {
  const std::string start = upper_case(value.substr(0, value.find("//")));
  return start.find(':') != start.npos && contains_any(start, {"MYSQL", "MARIADB", "SQLSERVER", "MSSQL", "ORACLE"});
}

/// For a variable that none of the three ways explains.
bool may_name_database(const Variable& variable) {
  const std::string name = upper_case(variable.name);
  const std::string value = upper_case(variable.value);
  // A service's file has the last word over libpq's other variables.
  if (name == "PGSERVICE") return !variable.file.empty();

  const bool holds_address = ends_with_any(name, {"URL", "URI", "DSN", "CONNINFO", "CONNECTION_STRING", "URL_FILE"}) ||
                             name.find("CONNECTIONSTRING") != name.npos;
  const bool is_other_store = contains_any(value.substr(0, value.find(':')), {"REDIS", "MONGO", "SQLITE", "FILE"});
  const bool is_json_address =
      value.find("\"HOST") != value.npos && contains_any(value, {"\"DATABASE\"", "\"DBNAME\""});
  const bool is_unreadable = value.starts_with("ENCRYPTED:") || value.starts_with("JDBC:POSTGRESQL:");
  return is_json_address || (holds_address && (is_unreadable || (speaks_of_database(name) && !is_other_store)));
}

class Redirector {
 public:
  explicit Redirector(const std::vector<Variable>& variables) : variables_(variables) {
    for (const Variable& variable : variables) {
      const std::optional<AddressPart> part = part_named(variable.name);
      if (!part) continue;
      const bool has_usual_port = part->placeholder == "{port}" && variable.value == "5432";
      if (has_usual_port || speaks_of_database(part->prefix)) addresses_[part->prefix];
    }
  }

  Redirection redirect(const std::string& real_password) {
    for (const Variable& variable : variables_) {
      if (variable.value.empty() || found_.templates.contains(variable.name)) continue;
      const std::optional<std::string> rewritten = new_value(variable);
      if (!rewritten) continue;
      found_.templates[variable.name] = *rewritten;
      found_.redirected.push_back(variable);
    }
    found_.templates.insert(always_set_.begin(), always_set_.end());
    complete_addresses();

    std::string password_variable;
    for (const Variable& variable : variables_) {
      if (variable.name == "PGPASSWORD" && variable.file.empty()) password_variable = variable.value;
    }
    for (const Variable& variable : variables_) {
      if (variable.value.empty() || found_.templates.contains(variable.name)) continue;
      if (names_other_engine(variable.value)) {
        found_.foreign.push_back(variable);
      } else if (may_name_database(variable)) {
        found_.unclear.push_back(variable);
      }
      const bool shows_password = shows(variable.value, real_password) || shows(variable.value, password_variable);
      if (shows_password || is_libpq_variable(variable.name)) found_.removed.insert(variable.name);
    }
    return std::move(found_);
  }

 private:
  std::optional<std::string> new_value(const Variable& variable) {
    if (std::optional<std::string> rewritten = redirect_connection_string(variable.value)) return rewritten;
    if (always_set_.contains(variable.name)) return always_set_.at(variable.name);
    if (variable.name == "PGHOSTADDR") return "{host}";

    const std::optional<AddressPart> part = part_named(variable.name);
    if (!part || !addresses_.contains(part->prefix)) return std::nullopt;

    std::map<std::string, Variable>& parts = addresses_[part->prefix];
    parts[part->placeholder] = variable;
    const bool has_port =
        part->placeholder == "{host}" && std::count(variable.value.begin(), variable.value.end(), ':') == 1;
    if (has_port) parts["{port}"] = variable;
    return has_port ? "{host}:{port}" : part->placeholder;
  }

  /// A part that is not set has a default in the program, which leads to the user's server. Most likely it has a
  /// variable too. If not, the new name of the database still keeps the program from the user's tables.
  void complete_addresses() {
    static const std::map<std::string, std::string> endings{{"{host}", "HOST"}, {"{port}", "PORT"}};
    for (const auto& [prefix, parts] : addresses_) {
      const bool has_host_only = parts.contains("{host}") && !parts.contains("{port}") && !parts.contains("{database}");
      if (has_host_only) found_.unclear.push_back(parts.at("{host}"));

      for (const auto& [placeholder, ending] : endings) {
        if (!parts.empty() && !parts.contains(placeholder)) found_.templates.emplace(prefix + ending, placeholder);
      }
    }
  }

  const std::map<std::string, std::string> always_set_{
      {"DATABASE_URL", "{url}"},
      {"JDBC_DATABASE_URL", "jdbc:postgresql://{host}:{port}/{database}?user={user}&password={password}"},
      {"PGHOST", "{host}"},
      {"PGPORT", "{port}"},
      {"PGUSER", "{user}"},
      {"PGPASSWORD", "{password}"},
      {"PGDATABASE", "{database}"},
      {"PGSSLMODE", "disable"}};
  const std::vector<Variable>& variables_;
  std::map<std::string, std::map<std::string, Variable>> addresses_;  ///< By prefix, their parts by placeholder.
  Redirection found_;
};

}  // namespace

Redirection redirect_variables(const std::vector<Variable>& variables, const std::string& real_password) {
  return Redirector(variables).redirect(real_password);
}

}  // namespace isoprobe::postgres
