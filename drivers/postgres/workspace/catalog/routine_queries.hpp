#pragma once

#include <cstddef>

namespace isoprobe::postgres {

// What the plan of pauses reads from the catalog. As in catalog_queries.hpp, each namespace holds a format string and
// the positions of its cells, and objects that users make have an oid of at least 16384.

/// Functions and procedures. Takes a condition on their schema, and a test for being neither aggregate nor window.
/// A condition on the schema, in a scratch database.
inline constexpr const char* users_schemas = "n.nspname !~ '^pg_|^isoprobe_undo$'";

namespace routines_query {
inline constexpr const char* sql = R"(
select p.proname, p.oid::regprocedure, l.lanname, p.provolatile = 'v', p.proparallel <> 'u', p.prosrc, x.extname,
       case when l.lanname in ('sql', 'plpgsql') then pg_get_functiondef(p.oid) end,
       x.extname is null and exists (
         select from pg_depend d where d.refclassid = p.tableoid and d.refobjid = p.oid and (
           d.classid in ('pg_operator'::regclass, 'pg_cast'::regclass, 'pg_type'::regclass)
           or d.classid = p.tableoid and exists (select from pg_aggregate where aggfnoid = d.objid)
           or d.classid = 'pg_constraint'::regclass and exists (select from pg_constraint where oid = d.objid and contypid <> 0))),
  p.provolatile = 'i'
from pg_proc p join pg_language l on l.oid = p.prolang join pg_namespace n on n.oid = p.pronamespace
left join pg_depend e on (e.classid, e.objid, e.deptype) = (p.tableoid, p.oid, 'e')
left join pg_extension x on x.oid = e.refobjid
where p.oid >= 16384 and p.proname <> 'isoprobe_pause' and {} and {} order by p.oid)";

enum : std::size_t {
  name,
  signature,
  language,
  is_volatile,
  is_parallel,
  body,
  extension,
  definition,
  runs_unnamed,
  is_immutable
};
}  // namespace routines_query

/// Tables and views, each with the text of all that reading and writing it runs. Takes a condition on their schema.
namespace relations_query {
inline constexpr const char* sql = R"(
select c.relname, c.oid::regclass, c.relkind,
  (select string_agg(quote_ident(attname), ', ' order by attnum) from pg_attribute, pg_index
   where indrelid = c.oid and indisprimary and attrelid = c.oid and attnum = any (indkey)),
  concat_ws(' ',
    (select string_agg(pg_get_ruledef(oid), ' ') from pg_rewrite where ev_class = c.oid),
    (select string_agg(concat_ws(' ', pg_get_expr(polqual, c.oid), pg_get_expr(polwithcheck, c.oid)), ' ')
     from pg_policy where polrelid = c.oid),
    (select string_agg(inhrelid::regclass::text, ' ') from pg_inherits where inhparent = c.oid)),
  concat_ws(' ',
    (select string_agg(pg_get_triggerdef(oid), ' ') from pg_trigger where tgrelid = c.oid and tgfoid >= 16384
     and tgname !~ '^isoprobe_undo'),
    (select string_agg(pg_get_expr(adbin, c.oid), ' ') from pg_attrdef where adrelid = c.oid),
    (select string_agg(pg_get_constraintdef(oid), ' ') from pg_constraint where conrelid = c.oid and contype = 'c'),
    (select string_agg(conrelid::regclass::text, ' ') from pg_constraint
     where confrelid = c.oid and not (confupdtype in ('a', 'r') and confdeltype in ('a', 'r'))))
from pg_class c join pg_namespace n on n.oid = c.relnamespace
where c.oid >= 16384 and c.relkind in ('r', 'p', 'v', 'm', 'f') and {} order by c.oid)";

enum : std::size_t { name, sql_name, kind, key_columns, run_by_reads, run_by_writes };
}  // namespace relations_query

/// The names of the functions that may do more than compute on their arguments.
inline constexpr const char* acting_functions_query = R"(
select distinct proname from pg_proc p where provolatile = 'v'
or (p.oid >= 16384 and prolang not in (select oid from pg_language where lanname in ('c', 'internal'))))";

/// The built-in functions of which the server itself does not promise that they only compute: one that reads a table,
/// or the state of its session, is not marked as safe for a parallel worker.
inline constexpr const char* acting_builtins_query =
    "select distinct proname from pg_proc where oid < 16384 and (provolatile = 'v' or proparallel <> 's')";

/// The statements that disable each event trigger, and enable it again.
namespace event_triggers_query {
inline constexpr const char* sql = R"(
select format('alter event trigger %I disable; ', evtname),
       format('; alter event trigger %I enable %s', evtname,
              case evtenabled when 'A' then 'always' when 'R' then 'replica' end)
from pg_event_trigger where evtenabled <> 'D')";

enum : std::size_t { disable, enable };
}  // namespace event_triggers_query

}  // namespace isoprobe::postgres
