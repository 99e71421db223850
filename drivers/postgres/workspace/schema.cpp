#include "drivers/postgres/workspace/schema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "drivers/postgres/sql/dialect.hpp"

namespace isoprobe::postgres {
namespace {

// Objects that users make have an oid of at least 16384.

constexpr const char* tables_query = R"(
select c.oid, n.nspname, c.relname, c.oid::regclass, pg_table_is_visible(c.oid), c.relkind, c.relrowsecurity,
       c.relforcerowsecurity, c.relispopulated, c.relispartition, c.relhastriggers or c.relhasrules, c.relhassubclass
from pg_class c join pg_namespace n on n.oid = c.relnamespace
where c.oid >= 16384 and c.relkind in ('r', 'p', 'v', 'm', 'f', 'S') and c.relpersistence <> 't' {}
order by c.oid::regclass::text collate "C")";

constexpr const char* columns_query = R"(
select a.attrelid, a.attname, quote_ident(a.attname),
       case when a.atttypid in (21, 23) or t.typbasetype in (21, 23) then 'bigint'
            when t.typtype = 'd' then format_type(t.typbasetype, t.typtypmod) else format_type(a.atttypid, a.atttypmod) end,
       case when a.attcollation not in (0, 100) then
         (select collnamespace::regnamespace || '.' || quote_ident(collname) from pg_collation where oid = a.attcollation)
       end, {1}, a.attnum, a.atttypid,
       case when a.attidentity <> '' then pg_get_serial_sequence(a.attrelid::regclass::text, a.attname)::regclass
       when a.atthasdef then (select refobjid::regclass from pg_attrdef d join pg_depend on (classid, objid) = (d.tableoid, d.oid)
                              where (adrelid, adnum) = (a.attrelid, a.attnum) and refclassid = 'pg_class'::regclass
                              and refobjid <> adrelid limit 1) end
from pg_attribute a join pg_type t on t.oid = a.atttypid
where a.attrelid = any ('{{{0}}}') and a.attnum > 0 and not a.attisdropped order by a.attnum;
select indrelid, indisprimary and indimmediate, indkey, {2} from pg_index
where indrelid = any ('{{{0}}}') and (indisunique or indisexclusion) order by indexrelid;
select confrelid, confupdtype in ('a', 'r') and confdeltype in ('a', 'r') from pg_constraint
where oid >= 16384 and contype = 'f' and confrelid = any ('{{{0}}}'))";

constexpr const char* hooks_query = R"(
select tgrelid, 'trigger ' || quote_ident(tgname), tgenabled from pg_trigger
where tgrelid = any ('{{{0}}}') and tgenabled <> 'D' and tgfoid not in (
  select oid from pg_proc where oid < 16384 and (proname like 'RI\_FKey%' or proname = 'unique_key_recheck'))
union all select ev_class, 'rule ' || quote_ident(rulename), ev_enabled from pg_rewrite
where ev_class = any ('{{{0}}}') and ev_enabled <> 'D' and ev_type <> '1')";

// A function in C with no arguments, like a uuid generator, has no way to be told of a table.
constexpr const char* functions_query = R"(
select p.oid, proname, prosrc, lanname from pg_proc p join pg_language l on l.oid = prolang
join pg_namespace n on n.oid = pronamespace
where p.oid >= 16384 and (lanname not in ('c', 'internal') or (provolatile = 'v' and pronargs > 0)) {})";

constexpr const char* callers_query = R"(
select case classid when 'pg_attrdef'::regclass then (select adrelid from pg_attrdef where oid = objid)
       when 'pg_constraint'::regclass then (select conrelid from pg_constraint where oid = objid) else 0 end
from pg_depend where refclassid = 'pg_proc'::regclass and refobjid = any ('{{{}}}')
and classid in ('pg_attrdef'::regclass, 'pg_constraint'::regclass, 'pg_operator'::regclass, 'pg_cast'::regclass,
                'pg_type'::regclass))";

constexpr const char* wipe_database_query = R"(
select format('drop event trigger if exists %I', evtname) from pg_event_trigger
union all select format('drop extension if exists %I cascade', extname) from pg_extension where oid >= 16384
union all select format('drop publication if exists %I', pubname) from pg_publication
union all select format('drop foreign data wrapper if exists %I cascade', fdwname) from pg_foreign_data_wrapper
union all select format('select lo_unlink(%s)', oid) from pg_largeobject_metadata
union all select format('drop schema if exists %I cascade', nspname) from pg_namespace
where oid >= 16384 and nspname !~ '^pg_' and nspname <> 'public')";

// Before PostgreSQL 15, public belongs to the superuser, so the owner of the database can only empty it.
constexpr const char* empty_public_query = R"(
union all select format('drop %s if exists %s cascade',
    case o.type when 'composite type' then 'type' when 'statistics object' then 'statistics' else o.type end, o.identity)
from pg_depend d, pg_identify_object(d.classid, d.objid, 0) o
where d.refclassid = 'pg_namespace'::regclass and d.refobjid = 'public'::regnamespace and d.deptype = 'n'
and not exists (select from pg_depend part where (part.classid, part.objid) = (d.classid, d.objid)
                and part.objsubid = 0 and part.deptype in ('i', 'e')))";

std::string text(const Value& value) { return value.value_or(""); }
bool yes(const Value& value) { return value == "t"; }

/// Booleans, integers, text, floats, dates and times, numeric, uuid and bytea.
bool surely_hashable(const std::string& type) {
  static const std::set<std::string> types{"16",   "17",   "20",   "21",   "23",   "25",   "700",  "701",
                                           "1042", "1043", "1082", "1083", "1114", "1184", "1700", "2950"};
  return types.contains(type);
}

class SchemaReader {
 public:
  SchemaReader(SessionPool& pool, const ServerFacts& facts)
      : pool_(pool), facts_(facts), scope_(facts.scratch_databases ? "" : "and n.nspname = current_schema") {}

  Schema read() {
    read_tables();
    read_columns();
    if (has_hooks_) read_hooks();
    read_functions();
    if (has_inheritance_) read_inheritance();
    return std::move(schema_);
  }

 private:
  std::vector<Reply> query(const std::string& sql) { return pool_.query(sql, "cannot read the catalog"); }
  Table& table(const Value& oid) { return schema_.catalog.tables.at(positions_.at(text(oid))); }

  void read_tables() {
    for (const Reply& reply : query(fmt::format(tables_query, scope_))) {
      for (const Row& row : reply.rows) read_table(row);
    }
  }

  void read_table(const Row& row) {
    const std::string name = text(row[3]);
    const std::string kind = text(row[5]);
    if (kind == "S") return schema_.catalog.sequences.push_back(name);
    positions_[text(row[0])] = schema_.catalog.tables.size();
    oids_ += (oids_.empty() ? "" : ",") + text(row[0]);
    Table& table = schema_.catalog.tables.emplace_back();
    table.schema = text(row[1]);
    table.name = text(row[2]);
    table.sql_name = table.root = name;
    table.visible = yes(row[4]);
    table.stores_rows = kind == "r";
    table.lockable = kind == "r" || kind == "p";
    table.hidden_reads = table.hidden_writes = !table.lockable || yes(row[6]);
    table.inherited = kind == "r" && yes(row[11]);
    if (kind == "m" && yes(row[8])) schema_.materialized.push_back(name);
    if (yes(row[7])) toggle(name, "no force row level security", "force row level security");
    has_hooks_ = has_hooks_ || yes(row[10]);
    has_inheritance_ = has_inheritance_ || yes(row[11]);
  }

  void toggle(const std::string& table, const std::string& off, const std::string& on) {
    schema_.suspend.push_back(fmt::format("alter table {} {}", table, off));
    schema_.resume.push_back(fmt::format("alter table {} {}", table, on));
  }

  void read_columns() {
    const auto replies =
        query(fmt::format(columns_query, oids_, facts_.version.major >= 12 ? "a.attgenerated <> ''" : "false",
                          facts_.version.major >= 11 ? "indnkeyatts" : "indnatts"));
    std::map<std::pair<std::string, int>, std::size_t> numbered;
    for (const Row& row : replies.at(0).rows) {
      auto& columns = table(row[0]).columns;
      numbered[{text(row[0]), std::stoi(text(row[6]))}] = columns.size();
      columns.push_back(
          {text(row[1]), text(row[2]), text(row[3]), text(row[4]), text(row[8]), yes(row[5]), hashable(row)});
    }
    for (const Row& row : replies.at(1).rows) {
      Table& indexed = table(row[0]);
      if (!yes(row[1])) indexed.other_unique = true;
      std::string numbers = text(row[2]);
      for (int left = yes(row[1]) ? std::stoi(text(row[3])) : 0; left > 0; --left) {
        std::size_t used = 0;
        indexed.key.push_back(numbered.at({text(row[0]), std::stoi(numbers, &used)}));
        numbers.erase(0, used);
      }
    }
    for (const Row& row : replies.at(2).rows) {
      schema_.foreign_keys = true;
      if (!yes(row[1])) table(row[0]).cascades = true;
    }
  }

  bool hashable(const Row& column) {
    if (surely_hashable(text(column[7]))) return true;
    const auto [known, is_new] = hashable_.emplace(text(column[7]), false);
    // An array type has no array of its own, and ranges may be keys WITHOUT OVERLAPS, where unequal values conflict.
    const std::string type = text(column[3]);
    if (is_new && !type.ends_with("]") && !type.ends_with("range")) {
      known->second = !pool_.control(fmt::format("select hash_array('{{}}'::{}[])", type)).error;
    }
    return known->second;
  }

  void read_hooks() {
    for (const Reply& reply : query(fmt::format(hooks_query, oids_))) {
      for (const Row& row : reply.rows) {
        Table& hooked = table(row[0]);
        hooked.hidden_writes = true;
        const std::string when = row[2] == "A" ? "always " : (row[2] == "R" ? "replica " : "");
        if (hooked.stores_rows) toggle(hooked.sql_name, "disable " + text(row[1]), "enable " + when + text(row[1]));
      }
    }
  }

  void read_functions() {
    static const std::set<std::string> defining{"create",  "alter", "drop",   "truncate", "execute", "analyze",
                                                "refresh", "grant", "revoke", "cluster",  "reindex", "lo_create"};
    std::vector<std::string> oids;
    for (const Reply& reply : query(fmt::format(functions_query, scope_))) {
      for (const Row& row : reply.rows) {
        oids.push_back(text(row[0]));
        schema_.catalog.functions.insert(text(row[1]));
        const auto words = dialect().words(text(row[2]));
        const bool readable = row[3] == "sql" || row[3] == "plpgsql" || row[3] == "c";
        if (!readable ||
            std::any_of(words.begin(), words.end(), [](const auto& word) { return defining.contains(word); })) {
          schema_.functions_define = true;
        }
      }
    }
    if (oids.empty()) return;
    for (const Reply& reply : query(fmt::format(callers_query, fmt::join(oids, ",")))) {
      for (const Row& row : reply.rows) {
        (positions_.contains(text(row[0])) ? table(row[0]).hidden_writes : schema_.catalog.hidden_calls) = true;
      }
    }
  }

  /// A statement on one member of a partition or inheritance tree can reach the others, so the root answers for all.
  void read_inheritance() {
    std::map<std::string, std::string> parents;
    for (const Reply& reply :
         query(fmt::format("select inhrelid, inhparent from pg_inherits where inhrelid = any ('{{{}}}')", oids_))) {
      for (const Row& row : reply.rows) {
        // Two parents make two roots, and no lock on one of them covers the child.
        if (!parents.emplace(text(row[0]), text(row[1])).second) schema_.catalog.hidden_calls = true;
      }
    }
    for (const auto& [oid, parent] : parents) {
      std::string top = parent;
      while (parents.contains(top)) top = parents.at(top);
      Table& root = table(top);
      Table& member = table(oid);
      member.root = root.sql_name;
      root.hidden_reads = root.hidden_reads || member.hidden_reads;
      root.hidden_writes = root.hidden_writes || member.hidden_writes;
      root.cascades = root.cascades || member.cascades;
      root.other_unique = root.other_unique || member.other_unique || (root.key.empty() && !member.key.empty());
    }
  }

  SessionPool& pool_;
  const ServerFacts& facts_;
  std::string scope_;
  Schema schema_;
  std::map<std::string, std::size_t> positions_;  ///< By oid.
  std::map<std::string, bool> hashable_;          ///< By the type's oid.
  std::string oids_;
  bool has_hooks_ = false;
  bool has_inheritance_ = false;
};

}  // namespace

Schema read_schema(SessionPool& pool, const ServerFacts& facts) { return SchemaReader(pool, facts).read(); }

std::string statistics_query(const ServerFacts& facts) {
  // The planner measures indexes afresh.
  return fmt::format(
      "select string_agg(concat_ws(' ', relpages, reltuples, relallvisible), ',' order by oid) from pg_class "
      "where oid >= 16384 and relkind = 'r' and relpersistence <> 't' {}",
      facts.scratch_databases ? "" : "and relnamespace = current_schema::regnamespace");
}

std::string wipe_statements(SessionPool& pool, const ServerFacts& facts, const std::string& schema) {
  std::string renew = fmt::format("drop schema if exists {0} cascade; create schema {0}", schema);
  if (!facts.scratch_databases) return renew;
  const bool owns_public = facts.throwaway || facts.version.major >= 15;
  std::string sql;
  for (const Reply& reply : pool.query(std::string(wipe_database_query) + (owns_public ? "" : empty_public_query),
                                       "cannot read the catalog")) {
    for (const Row& row : reply.rows) sql += text(row[0]) + "; ";
  }
  if (!owns_public) return sql + "select";
  // Roles that a scenario makes on a throwaway cluster expect to find the schema usable.
  return sql + renew + (facts.throwaway ? "; grant usage on schema public to public" : "");
}

}  // namespace isoprobe::postgres
