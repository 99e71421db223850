#include "drivers/postgres/sql/dumps.hpp"

#include <cstddef>

namespace isoprobe::postgres {
namespace {

bool defines_any(const Tokens& statement, std::initializer_list<const char*> objects) {
  for (const char* verb : {"create", "alter", "drop"}) {
    for (const char* object : objects) {
      if (starts_with(statement, {verb, object})) return true;
    }
  }
  return false;
}

bool defines_role(const Tokens& statement) {
  return defines_any(statement, {"role", "user", "group"}) && !has_pair(statement, "user", "mapping");
}

/// Whether it would change the role that a throwaway cluster's sessions connect as.
bool changes_superuser(const Tokens& statement) {
  return defines_role(statement) && statement.size() > 2 && statement[2].text == "postgres";
}

/// CREATE or DROP SCHEMA public, in any spelling.
bool is_on_public_schema(const Tokens& statement, std::string_view verb) {
  if (!starts_with(statement, {verb, "schema"})) return false;

  const std::size_t name = starts_with(statement, {verb, "schema", "if", "exists"}) ? 4 : 2;
  return name < statement.size() && statement[name].is_name() && statement[name].text == "public";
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
         starts_with(statement, {"alter", "default", "privileges"});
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
  const bool sets_source_user = starts_with(statement, {"set", "session", "authorization"});
  // Without CASCADE, it is pg_dump --clean removing a schema that it has just emptied.
  const bool drops_empty_public = is_on_public_schema(statement, "drop") && !has_word(statement, "cascade");
  const bool grants_on_server = concerns_privileges(statement) &&
                                (has_pair(statement, "on", "database") || has_pair(statement, "on", "tablespace"));

  return defines_any(statement, {"database", "publication", "subscription"}) || starts_with(statement, {"comment"}) ||
         sets_source_default || sets_source_user || drops_empty_public || grants_on_server ||
         changes_superuser(statement) || starts_with(statement, {"drop", "role"});
}

ScriptStatement::Need need_in_dump(const Tokens& statement, bool after_create) {
  using Need = ScriptStatement::Need;
  if (defines_role(statement) || concerns_privileges(statement)) return Need::for_roles;
  if (starts_with(statement, {"create", "policy"}) && has_word(statement, "to")) return Need::policy;

  // Another server version may not know a setting, and pg_dump --clean drops what an empty database does not have.
  const bool is_setting = starts_with(statement, {"set"}) && !starts_with(statement, {"set", "transaction"}) &&
                          !starts_with(statement, {"set", "constraints"});
  const bool replaces_public = is_on_public_schema(statement, "create") || is_on_public_schema(statement, "drop");
  const bool clears = !after_create && clears_old_object(statement);
  return is_setting || replaces_public || clears ? Need::if_possible : Need::always;
}

}  // namespace isoprobe::postgres
