#include "drivers/postgres/workspace/reset/wipe.hpp"

#include <fmt/format.h>

#include "drivers/postgres/connection/replies.hpp"

namespace isoprobe::postgres {
namespace {

/// A statement to drop each thing outside the schema public. Objects that users make have an oid of at least 16384.
constexpr const char* wipe_database_query = R"(
select format('drop event trigger if exists %I', evtname) from pg_event_trigger
union all select format('drop extension if exists %I cascade', extname) from pg_extension where oid >= 16384
union all select format('drop publication if exists %I', pubname) from pg_publication
union all select format('drop foreign data wrapper if exists %I cascade', fdwname) from pg_foreign_data_wrapper
union all select 'select lo_unlink(oid) from pg_largeobject_metadata' where exists (select from pg_largeobject_metadata)
union all select format('drop schema if exists %I cascade', nspname) from pg_namespace
where oid >= 16384 and nspname !~ '^pg_' and nspname <> 'public')";

/// Before PostgreSQL 15, public belongs to the superuser, so the owner of the database can only empty it.
constexpr const char* empty_public_query = R"(
union all select format('drop %s if exists %s cascade',
    case o.type when 'composite type' then 'type' when 'statistics object' then 'statistics' else o.type end, o.identity)
from pg_depend d, pg_identify_object(d.classid, d.objid, 0) o
where d.refclassid = 'pg_namespace'::regclass and d.refobjid = 'public'::regnamespace and d.deptype = 'n'
and not exists (select from pg_depend part where (part.classid, part.objid) = (d.classid, d.objid)
                and part.objsubid = 0 and part.deptype in ('i', 'e')))";

/// A transaction has room for some thousands of locks, and dropping a table takes a dozen. This query gives a statement
/// for each 100 tables after the first 100. Takes a condition on their schema.
constexpr const char* drop_many_tables_query = R"(
select 'drop table if exists ' || string_agg(name, ', ') || ' cascade'
from (select format('%I.%I', n.nspname, c.relname), (row_number() over (order by c.oid) - 1) / 100
      from pg_class c join pg_namespace n on n.oid = c.relnamespace
      where c.oid >= 16384 and c.relkind in ('r', 'p') and c.relpersistence <> 't' {}
      and not exists (select from pg_depend where (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))) t (name, batch)
where batch > 0 group by batch order by batch desc)";

/// Only on a throwaway cluster, where every role but ours is the scenario's.
constexpr const char* drop_roles_sql =
    "do $$ declare r regrole; begin for r in select oid from pg_roles where oid >= 16384 loop "
    "execute format('drop owned by %1$s; drop role %1$s', r); end loop; end $$";

std::string drop_everything(SessionPool& pool, const ServerFacts& facts, const std::string& schema) {
  std::string renew_schema = fmt::format("drop schema if exists {0} cascade; create schema {0}", schema);
  if (!facts.scratch_databases) return renew_schema;

  const bool owns_public = facts.throwaway || facts.version.major >= 15;
  const std::string query = std::string(wipe_database_query) + (owns_public ? "" : empty_public_query);
  std::string drops;
  for (const Reply& reply : pool.query(query, "cannot read the catalog")) {
    for (const Row& row : reply.rows) drops += cell_text(row.front()) + "; ";
  }
  // There may be nothing to drop, and the query must not be empty.
  if (!owns_public) return drops + "select";

  // Roles that a scenario makes on a throwaway cluster expect to find the schema usable.
  return drops + renew_schema + (facts.throwaway ? "; grant usage on schema public to public" : "");
}

}  // namespace

std::vector<std::string> wipe_statements(SessionPool& pool, const ServerFacts& facts, const std::string& schema,
                                         bool with_roles) {
  const std::string query =
      fmt::format(drop_many_tables_query, facts.scratch_databases ? "" : "and n.nspname = current_schema");
  const std::vector<Reply> batches = pool.query(query, "cannot read the catalog");

  std::vector<std::string> statements;
  for (const Row& row : batches.at(0).rows) statements.push_back(cell_text(row.front()));
  statements.push_back(drop_everything(pool, facts, schema));
  if (with_roles) statements.emplace_back(drop_roles_sql);
  return statements;
}

}  // namespace isoprobe::postgres
