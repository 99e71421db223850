#include "drivers/postgres/workspace/catalog/scope.hpp"

#include <algorithm>
#include <utility>

#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

constexpr std::size_t most_tiny_tables = 8;
/// A megabyte. Larger tables that no step changes are not read at all.
constexpr std::size_t most_pages_to_read = 128;

/// `tables` and all whose foreign keys lead to them, through any table that passes `follows`.
template <typename Follows>
TableNames with_referrers(const Schema& schema, TableNames tables, Follows follows) {
  std::vector<std::string> open(tables.begin(), tables.end());
  const auto add = [&](const std::string& name) {
    if (follows(name) && tables.insert(name).second) open.push_back(name);
  };

  while (!open.empty()) {
    const Table& table = *schema.catalog.find(open.back());
    open.pop_back();
    for (const std::string& child : table.children) add(child);
    if (table.stores_rows) continue;

    for (const Table& member : schema.catalog.tables) {
      if (member.root == table.root) add(member.sql_name);
    }
  }
  return tables;
}

/// `tables` and all with rows that foreign keys link to them, in either direction. A key that a setup generates must be
/// put back on both sides.
TableNames with_linked(const Schema& schema, TableNames tables, bool keys_are_random) {
  std::vector<std::string> open(tables.begin(), tables.end());
  const auto add = [&](const std::string& name) {
    const std::size_t pages = schema.storage.at(name).pages;
    const bool may_have_rows = pages > 0 || !schema.catalog.find(name)->stores_rows;
    const bool is_worth_reading = keys_are_random || pages <= most_pages_to_read;
    if (may_have_rows && is_worth_reading && tables.insert(name).second) open.push_back(name);
  };

  while (!open.empty()) {
    const Table& table = *schema.catalog.find(open.back());
    open.pop_back();
    for (const std::string& parent : table.parents) add(parent);
    for (const std::string& child : table.children) add(child);
    for (const Table& member : schema.catalog.tables) {
      if (member.root == table.root) add(member.sql_name);
    }
  }
  return tables;
}

/// Keeps the functions and sequences that the steps get to.
void narrow_catalog(Catalog& catalog, const ReachedObjects& reach) {
  std::erase_if(catalog.functions, [&](const std::string& name) { return !reach.words.contains(name); });
  if (reach.names_sequences) return;

  std::set<std::string> used;
  std::set<std::string> of_other_tables;
  for (const Table& table : catalog.tables) {
    std::set<std::string>& sequences = reach.written.contains(table.sql_name) ? used : of_other_tables;
    for (const TableColumn& column : table.columns) sequences.insert(column.sequence);
  }
  std::erase_if(catalog.sequences, [&](const std::string& name) {
    const bool is_named = reach.words.contains(code_tokens(name).back().text);
    return !is_named && of_other_tables.contains(name) && !used.contains(name);
  });
}

}  // namespace

Schema tracking(Schema schema, const TableNames& wanted) {
  // Unless foreign keys can be switched off, a row cannot be deleted and put back while another refers to it.
  const auto must_follow = [&](const std::string& name) {
    const bool may_have_rows = schema.storage.at(name).pages > 0 || !schema.catalog.find(name)->stores_rows;
    return may_have_rows && !schema.skips_foreign_keys;
  };
  const TableNames tracked = with_referrers(schema, wanted, must_follow);

  const auto is_any = [](const std::string&) { return true; };
  const TableNames referrers = with_referrers(schema, tracked, is_any);
  const auto is_logged = [&](const std::string& name) { return schema.storage.at(name).logged; };
  const bool has_logged_member = std::any_of(tracked.begin(), tracked.end(), is_logged);
  for (auto& [name, storage] : schema.storage) {
    const bool would_take_logged = has_logged_member && !schema.catalog.find(name)->stores_rows;
    storage.tracked = tracked.contains(name) && !storage.logged && !would_take_logged;
    // Deleting a tracked table's rows can cascade to a referrer, and so fire its triggers.
    const bool may_fire = storage.tracked || (referrers.contains(name) && !schema.skips_foreign_keys);
    if (may_fire) continue;
    storage.suspend.clear();
    storage.resume.clear();
  }
  schema.has_untracked_referrers = referrers != tracked || has_logged_member;
  return schema;
}

Scope scope_of(const Schema& schema, const ReachedObjects& reach, bool keys_are_random) {
  Schema narrow = schema;
  narrow_catalog(narrow.catalog, reach);
  narrow.functions_run_ddl = false;
  std::erase_if(narrow.materialized, [&](const std::string& name) { return !reach.seen.contains(name); });

  TableNames seen = reach.seen;
  std::erase_if(seen, [&](const std::string& name) { return schema.catalog.find(name) == nullptr; });

  Scope scope{tracking(narrow, reach.written), tracking(narrow, with_linked(schema, seen, keys_are_random))};
  for (Schema* part : {&scope.changing, &scope.visible}) {
    for (auto& [name, storage] : part->storage) storage.in_reach = scope.visible.storage.at(name).tracked;
  }
  return scope;
}

bool is_tiny(const Schema& schema) {
  const auto fits_one_page = [](const auto& entry) { return entry.second.pages <= 1; };
  return schema.storage.size() <= most_tiny_tables &&
         std::all_of(schema.storage.begin(), schema.storage.end(), fits_one_page);
}

Tables read_untracked(SessionPool& pool, const Schema& schema) {
  Tables tables;
  for (const Table& table : schema.catalog.tables) {
    const Storage& storage = schema.storage.at(table.sql_name);
    if (!table.stores_rows || storage.tracked || storage.logged) continue;

    TableRows& contents = tables.emplace_back(TableRows{table.sql_name, {}, {}});
    if (storage.pages > most_pages_to_read || (storage.hides_rows && storage.pages > 0)) continue;

    for (const TableColumn& column : table.columns) contents.columns.push_back(column.name);
    if (storage.pages == 0) continue;
    contents.rows = std::move(pool.query("select * from only " + table.sql_name, "cannot read the tables").at(0).rows);
  }
  return tables;
}

}  // namespace isoprobe::postgres
