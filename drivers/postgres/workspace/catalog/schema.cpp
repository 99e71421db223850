#include "drivers/postgres/workspace/catalog/schema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <set>
#include <sstream>
#include <utility>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/effects/routines.hpp"

namespace isoprobe::postgres {
namespace {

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
                               pg_get_expr(adbin, adrelid) ~ '^(\w+\.)?(gen_random_uuid|uuid_generate_v4|uuidv4)\(\)$'),
       a.atthasdef and exists (select from pg_attrdef where (adrelid, adnum) = (a.attrelid, a.attnum) and
                               pg_get_expr(adbin, adrelid) ~ '\mrandom\(' and pg_get_expr(adbin, adrelid) !~ '\m(md5|sha\d+|digest)\('),
       a.atttypid in (1083, 1114, 1184, 1266) and a.atttypmod between 0 and 3
from pg_attribute a join pg_type t on t.oid = a.atttypid
where a.attrelid = any ('{{{0}}}') and a.attnum > 0 and not a.attisdropped order by a.attnum;
select indrelid, indisprimary and indimmediate, indkey, {2}, indexprs is not null or indpred is not null,
       indisexclusion or not indimmediate, indisexclusion from pg_index
where indrelid = any ('{{{0}}}') and (indisunique or indisexclusion) order by indexrelid;
select confrelid, confupdtype in ('a', 'r') and confdeltype in ('a', 'r'), conrelid,
       array_to_string(conkey, ' '), array_to_string(confkey, ' ') from pg_constraint
where oid >= 16384 and contype = 'f' and confrelid = any ('{{{0}}}') order by oid)";

/// The positions of the replies.
enum : std::size_t { columns, unique_indexes, foreign_keys };

namespace column {
enum : std::size_t {
  table,
  name,
  sql_name,
  key_type,
  collation,
  computed,
  number,
  type,
  sequence,
  random_default,
  draws_default,
  rounds_time
};
}
namespace unique_index {
enum : std::size_t { table, is_key, column_numbers, key_size, has_expressions, is_checked_late, is_exclusion };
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

/// The values of pg_class.relkind.
namespace relkind {
constexpr const char* table = "r";
constexpr const char* partitioned_table = "p";
constexpr const char* materialized_view = "m";
constexpr const char* sequence = "S";
}  // namespace relkind

bool is_true(const Value& cell) { return cell == "t"; }

/// Booleans, integers, text, floats, dates and times, numeric, uuid and bytea.
bool surely_hashable(const std::string& type_oid) {
  static const std::set<std::string> types{"16",   "17",   "20",   "21",   "23",   "25",   "700",  "701",
                                           "1042", "1043", "1082", "1083", "1114", "1184", "1700", "2950"};
  return types.contains(type_oid);
}

/// The word that ENABLE needs to give a trigger or rule this firing mode again.
const char* firing_keyword(const Value& mode) {
  if (mode == "A") return "always ";
  if (mode == "R") return "replica ";
  return "";
}

/// Makes the root of a partition or inheritance tree answer for one of its members.
void merge_into_root(Table& root, Table& member) {
  member.root = root.sql_name;

  const bool only_member_has_key = root.key.empty() && !member.key.empty();
  root.hidden_reads = root.hidden_reads || member.hidden_reads;
  root.hidden_writes = root.hidden_writes || member.hidden_writes;
  root.cascades = root.cascades || member.cascades;
  root.unique_columns.insert(member.unique_columns.begin(), member.unique_columns.end());
  root.parents.insert(member.parents.begin(), member.parents.end());
  root.children.insert(member.children.begin(), member.children.end());
  root.other_unique = root.other_unique || member.other_unique || only_member_has_key;
}

/// Builds one Schema from the catalog queries.
class SchemaReader {
 public:
  SchemaReader(SessionPool& pool, const ServerFacts& facts)
      : pool_(pool), facts_(facts), scope_(facts.scratch_databases ? "" : "and n.nspname = current_schema") {}

  Schema read() {
    for (const Row& row : rows(fmt::format(tables_query::sql, scope_))) add_relation(row);
    read_columns_and_keys();
    if (has_hooks_) read_hooks();
    read_functions();
    if (has_inheritance_) read_inheritance();
    return std::move(schema_);
  }

 private:
  std::vector<Reply> query(const std::string& sql) { return pool_.query(sql, "cannot read the catalog"); }
  /// For a single statement.
  std::vector<Row> rows(const std::string& sql) { return std::move(query(sql).at(0).rows); }
  Table& table(const Value& oid) { return schema_.catalog.tables.at(table_positions_.at(cell_text(oid))); }

  void add_relation(const Row& row) {
    namespace cell = tables_query;
    const std::string sql_name = cell_text(row[cell::sql_name]);
    const std::string kind = cell_text(row[cell::kind]);
    if (kind == relkind::sequence) {
      schema_.catalog.sequences.push_back(sql_name);
      return;
    }

    const std::string oid = cell_text(row[cell::oid]);
    table_positions_[oid] = schema_.catalog.tables.size();
    table_oids_ += (table_oids_.empty() ? "" : ",") + oid;

    Table& added = schema_.catalog.tables.emplace_back();
    added.schema = cell_text(row[cell::schema]);
    added.name = cell_text(row[cell::name]);
    added.sql_name = added.root = sql_name;
    added.visible = is_true(row[cell::visible]);
    added.stores_rows = kind == relkind::table;
    added.lockable = kind == relkind::table || kind == relkind::partitioned_table;
    added.hidden_reads = added.hidden_writes = !added.lockable || is_true(row[cell::row_security]);
    added.inherited = kind == relkind::table && is_true(row[cell::has_children]);

    if (kind == relkind::materialized_view && is_true(row[cell::populated])) schema_.materialized.push_back(sql_name);

    Storage& storage = schema_.storage[sql_name];
    storage.pages = std::stoul(row[cell::pages].value_or("0"));
    storage.hides_rows = is_true(row[cell::hides_rows]);
    storage.forces_row_security = is_true(row[cell::forced_row_security]);
    if (storage.forces_row_security) {
      suspend_while_filling(sql_name, "no force row level security", "force row level security");
    }
    if (is_true(row[cell::has_hooks])) has_hooks_ = true;
    if (is_true(row[cell::has_children])) has_inheritance_ = true;
  }

  void suspend_while_filling(const std::string& sql_name, const std::string& off, const std::string& on) {
    Storage& storage = schema_.storage.at(sql_name);
    storage.suspend.push_back(fmt::format("alter table {} {}", sql_name, off));
    storage.resume.push_back(fmt::format("alter table {} {}", sql_name, on));
  }

  void read_columns_and_keys() {
    const char* is_generated = facts_.version.major >= 12 ? "a.attgenerated <> ''" : "false";
    const char* key_size = facts_.version.major >= 11 ? "indnkeyatts" : "indnatts";
    const auto replies = query(fmt::format(columns_query::sql, table_oids_, is_generated, key_size));

    for (const Row& row : replies.at(columns_query::columns).rows) add_column(row);
    for (const Row& row : replies.at(columns_query::unique_indexes).rows) add_unique_index(row);
    for (const Row& row : replies.at(columns_query::foreign_keys).rows) add_foreign_key(row);
  }

  void add_column(const Row& row) {
    namespace cell = columns_query::column;
    auto& columns = table(row[cell::table]).columns;
    column_positions_[{cell_text(row[cell::table]), std::stoi(cell_text(row[cell::number]))}] = columns.size();

    columns.push_back({.name = cell_text(row[cell::name]),
                       .sql_name = cell_text(row[cell::sql_name]),
                       .key_type = cell_text(row[cell::key_type]),
                       .collation = cell_text(row[cell::collation]),
                       .sequence = cell_text(row[cell::sequence]),
                       .computed = is_true(row[cell::computed]),
                       .hashable = is_hashable(cell_text(row[cell::type]), cell_text(row[cell::key_type])),
                       .random_default = is_true(row[cell::random_default]),
                       .draws_default = is_true(row[cell::draws_default]),
                       .rounds_time = is_true(row[cell::rounds_time])});
  }

  /// The positions of the first `most` of a table's column numbers, which have spaces between. An expression has the
  /// number 0.
  std::vector<std::size_t> positions_of(const Value& table_oid, const Value& column_numbers,
                                        std::size_t most = SIZE_MAX) const {
    std::vector<std::size_t> positions;
    std::istringstream numbers(cell_text(column_numbers));
    for (int number = 0; most > 0 && numbers >> number; --most) {
      if (number > 0) positions.push_back(column_positions_.at({cell_text(table_oid), number}));
    }
    return positions;
  }

  void add_unique_index(const Row& row) {
    namespace cell = columns_query::unique_index;
    Table& indexed = table(row[cell::table]);

    // After the key's columns come those of INCLUDE.
    std::vector<std::size_t> positions =
        positions_of(row[cell::table], row[cell::column_numbers], std::stoul(cell_text(row[cell::key_size])));

    const auto is_computed = [&](std::size_t position) { return indexed.columns[position].computed; };
    const bool may_use_any_column =
        is_true(row[cell::has_expressions]) || std::any_of(positions.begin(), positions.end(), is_computed);
    for (std::size_t position = 0; position < indexed.columns.size(); ++position) {
      const bool is_used = may_use_any_column || std::count(positions.begin(), positions.end(), position) > 0;
      if (is_used) indexed.unique_columns.insert(indexed.columns[position].name);
    }

    indexed.unique_keys.push_back({positions, is_true(row[cell::is_checked_late]), is_true(row[cell::is_exclusion]),
                                   !is_true(row[cell::has_expressions]) && !is_true(row[cell::is_checked_late])});
    if (is_true(row[cell::is_key])) {
      indexed.key = std::move(positions);
    } else {
      indexed.other_unique = true;
    }
  }

  void add_foreign_key(const Row& row) {
    namespace cell = columns_query::foreign_key;
    schema_.foreign_keys = true;
    Table& parent = table(row[cell::referenced_table]);
    if (!is_true(row[cell::never_cascades])) parent.cascades = true;

    const bool child_is_ours = table_positions_.contains(cell_text(row[cell::table]));
    if (!child_is_ours) return;
    Table& child = table(row[cell::table]);
    child.foreign_keys.push_back({parent.sql_name, positions_of(row[cell::table], row[cell::column_numbers]),
                                  positions_of(row[cell::referenced_table], row[cell::referenced_numbers])});
    child.parents.insert(parent.sql_name);
    parent.children.insert(child.sql_name);
  }

  /// Asks the server at most once for each type.
  bool is_hashable(const std::string& type_oid, const std::string& type) {
    if (surely_hashable(type_oid)) return true;

    const auto [known, is_new] = hashable_.emplace(type_oid, false);
    // An array type has no array of its own, and ranges may be keys WITHOUT OVERLAPS, where unequal values conflict.
    const bool array_or_range = type.ends_with("]") || type.ends_with("range");
    if (is_new && !array_or_range) {
      known->second = !pool_.control(fmt::format("select hash_array('{{}}'::{}[])", type)).error;
    }
    return known->second;
  }

  /// Triggers and rules.
  void read_hooks() {
    for (const Row& row : rows(fmt::format(hooks_query::sql, table_oids_))) {
      Table& hooked = table(row[hooks_query::table]);
      hooked.hidden_writes = true;
      if (!hooked.stores_rows) continue;

      const std::string hook = cell_text(row[hooks_query::kind_and_name]);
      const std::string mode = firing_keyword(row[hooks_query::firing_mode]);
      suspend_while_filling(hooked.sql_name, "disable " + hook, "enable " + mode + hook);
    }
  }

  void read_functions() {
    namespace cell = functions_query;
    std::vector<std::string> oids;
    for (const Row& row : rows(fmt::format(functions_query::sql, scope_))) {
      const bool is_compiled = row[cell::language] == "c" || row[cell::language] == "internal";
      if (is_compiled && is_harmless_extension(cell_text(row[cell::extension]))) continue;
      if (is_true(row[cell::only_computes])) {
        if (is_true(row[cell::has_arguments])) schema_.catalog.immutable_functions.insert(cell_text(row[cell::name]));
        continue;
      }
      oids.push_back(cell_text(row[cell::oid]));
      schema_.catalog.functions.insert(cell_text(row[cell::name]));
      if (may_run_ddl(cell_text(row[cell::language]), cell_text(row[cell::body]))) schema_.functions_run_ddl = true;
    }

    if (!oids.empty()) read_callers(oids);
  }

  /// Finds what calls these functions although no statement names them.
  void read_callers(const std::vector<std::string>& function_oids) {
    for (const Row& row : rows(fmt::format(callers_query::sql, fmt::join(function_oids, ",")))) {
      const Value& caller = row[callers_query::table];
      if (table_positions_.contains(cell_text(caller))) {
        table(caller).hidden_writes = true;
      } else {
        schema_.catalog.hidden_calls = true;
      }
    }
  }

  /// A statement on one member of a partition or inheritance tree can touch the others, so the root answers for all.
  void read_inheritance() {
    namespace cell = inheritance_query;
    std::map<std::string, std::string> parents;
    for (const Row& row : rows(fmt::format(inheritance_query::sql, table_oids_))) {
      const bool is_first_parent = parents.emplace(cell_text(row[cell::child]), cell_text(row[cell::parent])).second;
      // Two parents make two roots, and no lock on one of them covers the child.
      if (!is_first_parent) schema_.catalog.hidden_calls = true;
    }

    for (const auto& [child, parent] : parents) {
      std::string root = parent;
      while (parents.contains(root)) root = parents.at(root);
      merge_into_root(table(root), table(child));
    }
  }

  SessionPool& pool_;
  const ServerFacts& facts_;
  std::string scope_;  ///< The condition that keeps a query to the scratch schema, if there is one.
  Schema schema_;
  std::string table_oids_;                                               ///< With commas between.
  std::map<std::string, std::size_t> table_positions_;                   ///< By oid.
  std::map<std::pair<std::string, int>, std::size_t> column_positions_;  ///< By the table's oid and attnum.
  std::map<std::string, bool> hashable_;                                 ///< By the type's oid.
  bool has_hooks_ = false;
  bool has_inheritance_ = false;
};

}  // namespace

std::vector<const Table*> Schema::tracked_tables() const {
  std::vector<const Table*> tables;
  for (const Table& table : catalog.tables) {
    if (table.stores_rows && storage.at(table.sql_name).tracked) tables.push_back(&table);
  }
  return tables;
}

Schema read_schema(SessionPool& pool, const ServerFacts& facts) { return SchemaReader(pool, facts).read(); }

std::string statistics_query(const ServerFacts& facts) {
  // The planner measures indexes afresh, so only tables count.
  return fmt::format(
      "select string_agg(concat_ws(' ', relpages, reltuples, relallvisible), ',' order by oid) from pg_class "
      "where oid >= 16384 and relkind = 'r' and relpersistence <> 't' {}",
      facts.scratch_databases ? "" : "and relnamespace = current_schema::regnamespace");
}

}  // namespace isoprobe::postgres
