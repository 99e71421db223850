#pragma once

#include <cstddef>

namespace isoprobe::postgres {

// Each namespace holds a format string for a query, and names the positions of the cells in its rows.
// Objects that users make have an oid of at least 16384.

/// Tables, views and sequences. Takes a condition on their schema.
namespace tables_query {
inline constexpr const char* sql = R"(
select c.oid, n.nspname, c.relname, c.oid::regclass, pg_table_is_visible(c.oid), c.relkind, c.relrowsecurity,
       c.relforcerowsecurity, c.relispopulated, c.relispartition, c.relhastriggers or c.relhasrules, c.relhassubclass,
       case when c.relkind = 'r' then pg_relation_size(c.oid) / current_setting('block_size')::int else 0 end,
       c.relrowsecurity and row_security_active(c.oid)
from pg_class c join pg_namespace n on n.oid = c.relnamespace
where c.oid >= 16384 and c.relkind in ('r', 'p', 'v', 'm', 'f', 'S') and c.relpersistence <> 't' {}
order by c.oid::regclass::text collate "C")";

enum : std::size_t {
  oid,
  schema,
  name,
  sql_name,
  visible,
  kind,
  row_security,
  forced_row_security,
  populated,
  is_partition,
  has_hooks,
  has_children,
  pages,
  hides_rows
};
}  // namespace tables_query

/// Three statements in one round trip. Takes the tables' oids, the test for a generated column, and the field that
/// counts an index's key columns.
namespace columns_query {
inline constexpr const char* sql = R"(
select a.attrelid, a.attname, quote_ident(a.attname),
       case when a.atttypid in (21, 23) or t.typbasetype in (21, 23) then 'bigint'
            when t.typtype = 'd' then format_type(t.typbasetype, t.typtypmod) else format_type(a.atttypid, a.atttypmod) end,
       case when a.attcollation not in (0, 100) then
         (select collnamespace::regnamespace || '.' || quote_ident(collname) from pg_collation where oid = a.attcollation)
       end, {1}, a.attnum, a.atttypid,
       case when a.attidentity <> '' then pg_get_serial_sequence(a.attrelid::regclass::text, a.attname)::regclass
       when a.atthasdef then (select refobjid::regclass from pg_attrdef d join pg_depend on (classid, objid) = (d.tableoid, d.oid)
                              where (adrelid, adnum) = (a.attrelid, a.attnum) and refclassid = 'pg_class'::regclass
                              and refobjid <> adrelid limit 1) end,
       a.atthasdef and exists (select from pg_attrdef where (adrelid, adnum) = (a.attrelid, a.attnum) and
                               pg_get_expr(adbin, adrelid) ~ '^(\w+\.)?(gen_random_uuid|uuid_generate_v4|uuidv4)\(\)$')
from pg_attribute a join pg_type t on t.oid = a.atttypid
where a.attrelid = any ('{{{0}}}') and a.attnum > 0 and not a.attisdropped order by a.attnum;
select indrelid, indisprimary and indimmediate, indkey, {2}, indexprs is not null or indpred is not null from pg_index
where indrelid = any ('{{{0}}}') and (indisunique or indisexclusion) order by indexrelid;
select confrelid, confupdtype in ('a', 'r') and confdeltype in ('a', 'r'), conrelid,
       array_to_string(conkey, ' '), array_to_string(confkey, ' ') from pg_constraint
where oid >= 16384 and contype = 'f' and confrelid = any ('{{{0}}}') order by oid)";

/// The positions of the replies.
enum : std::size_t { columns, unique_indexes, foreign_keys };

namespace column {
enum : std::size_t { table, name, sql_name, key_type, collation, computed, number, type, sequence, random_default };
}
namespace unique_index {
enum : std::size_t { table, is_key, column_numbers, key_size, has_expressions };
}
namespace foreign_key {
enum : std::size_t { referenced_table, never_cascades, table, column_numbers, referenced_numbers };
}
}  // namespace columns_query

/// Enabled triggers and rules, except those behind constraints and views. Takes the tables' oids.
namespace hooks_query {
inline constexpr const char* sql = R"(
select tgrelid, 'trigger ' || quote_ident(tgname), tgenabled from pg_trigger
where tgrelid = any ('{{{0}}}') and tgenabled <> 'D' and tgfoid not in (
  select oid from pg_proc where oid < 16384 and (proname like 'RI\_FKey%' or proname = 'unique_key_recheck'))
union all select ev_class, 'rule ' || quote_ident(rulename), ev_enabled from pg_rewrite
where ev_class = any ('{{{0}}}') and ev_enabled <> 'D' and ev_type <> '1')";

enum : std::size_t { table, kind_and_name, firing_mode };
}  // namespace hooks_query

/// The functions that are not built in. Takes a condition on their schema.
namespace functions_query {
inline constexpr const char* sql = R"(
select p.oid, proname, prosrc, lanname,
  (select extname from pg_depend e join pg_extension x on x.oid = e.refobjid
   where (e.classid, e.objid, e.deptype) = (p.tableoid, p.oid, 'e') and not (provolatile = 'v' and pronargs > 0)),
  lanname in ('c', 'internal') and provolatile = 'i'
  -- An aggregate is internal, whatever its parts are written in.
  and not exists (select from pg_depend d join pg_proc part on part.oid = d.refobjid join pg_language pl on pl.oid = part.prolang
                  where (d.classid, d.objid, d.refclassid) = (p.tableoid, p.oid, p.tableoid) and pl.lanname not in ('c', 'internal')),
  pronargs > 0
from pg_proc p join pg_language l on l.oid = prolang join pg_namespace n on n.oid = pronamespace
where p.oid >= 16384 {})";

enum : std::size_t { oid, name, body, language, extension, only_computes, has_arguments };
}  // namespace functions_query

/// The defaults, constraints, operators, casts and types that call functions. Takes the functions' oids.
namespace callers_query {
inline constexpr const char* sql = R"(
select case classid when 'pg_attrdef'::regclass then (select adrelid from pg_attrdef where oid = objid)
       when 'pg_constraint'::regclass then (select conrelid from pg_constraint where oid = objid) else 0 end
from pg_depend where refclassid = 'pg_proc'::regclass and refobjid = any ('{{{}}}')
and classid in ('pg_attrdef'::regclass, 'pg_constraint'::regclass, 'pg_operator'::regclass, 'pg_cast'::regclass,
                'pg_type'::regclass))";

/// 0 if the caller belongs to no table.
enum : std::size_t { table };
}  // namespace callers_query

/// Partitions and inheriting tables. Takes the tables' oids.
namespace inheritance_query {
inline constexpr const char* sql = "select inhrelid, inhparent from pg_inherits where inhrelid = any ('{{{}}}')";

enum : std::size_t { child, parent };
}  // namespace inheritance_query

}  // namespace isoprobe::postgres
