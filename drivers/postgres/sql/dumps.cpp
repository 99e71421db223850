#include "drivers/postgres/sql/dumps.hpp"

#include <cstddef>

namespace isoprobe::postgres {
namespace {

/// Roles, databases and replication belong to the server that the dump came from.
bool defines_server_object(const Tokens& statement) {
  for (const char* verb : {"create", "alter", "drop"}) {
    for (const char* object : {"database", "role", "publication", "subscription"}) {
      if (starts_with(statement, {verb, object})) return true;
    }
  }
  return false;
}

/// ALTER … OWNER TO role.
bool changes_owner(const Tokens& statement) {
  constexpr std::size_t clause_length = 3;
  if (!starts_with(statement, {"alter"}) || statement.size() <= clause_length) return false;

  const std::size_t clause = statement.size() - clause_length;
  return statement[clause].is("owner") && statement[clause + 1].is("to");
}

bool concerns_privileges(const Tokens& statement) {
  return changes_owner(statement) || starts_with(statement, {"grant"}) || starts_with(statement, {"revoke"}) ||
         starts_with(statement, {"alter", "default", "privileges"}) ||
         starts_with(statement, {"set", "session", "authorization"});
}

/// Whether it is one of the statements with which pg_dump --clean begins.
bool clears_old_object(const Tokens& statement) {
  if (starts_with(statement, {"alter"})) {
    return has_pair(statement, "drop", "constraint") || has_pair(statement, "drop", "default");
  }
  return starts_with(statement, {"drop"}) || starts_with(statement, {"select", "pg_catalog", ".", "lo_unlink"});
}

}  // namespace

bool concerns_dump_source(const Tokens& statement) {
  const bool sets_source_default =
      starts_with(statement, {"set", "default_tablespace"}) || starts_with(statement, {"set", "client_encoding"});
  const bool replaces_public_schema =
      starts_with(statement, {"create", "schema", "public"}) || starts_with(statement, {"drop", "schema", "public"});

  return defines_server_object(statement) || concerns_privileges(statement) || starts_with(statement, {"comment"}) ||
         sets_source_default || replaces_public_schema;
}

bool is_optional_in_dump(const Tokens& statement, bool after_create) {
  // Another server version may not know the setting.
  if (starts_with(statement, {"set"})) return true;

  // A policy for a role that does not exist here would apply to nobody.
  if (starts_with(statement, {"create", "policy"}) && has_word(statement, "to")) return true;

  // pg_dump --clean drops what an empty database does not have.
  return !after_create && clears_old_object(statement);
}

}  // namespace isoprobe::postgres
