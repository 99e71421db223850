#include "drivers/postgres/workspace/reset/pages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"
#include "drivers/postgres/workspace/reset/rows.hpp"

namespace isoprobe::postgres {
namespace {

constexpr std::size_t usable_page_bytes = 6'500;
constexpr std::size_t row_overhead_bytes = 8;
/// The next run may need more slots than the average one, so leave room for this many.
constexpr std::size_t runs_to_spare = 3;
/// A ctid reads "(page,slot)".
constexpr std::string_view first_page = "(0,";

/// For each of the tables: a statement that records its present statistics again, and one that measures it anew if it
/// has been measured. Takes their names.
constexpr const char* statistics_statements = R"(
select format('update pg_catalog.pg_class set relpages = %s, reltuples = %s, relallvisible = %s where oid = %L::regclass; ',
              relpages, reltuples, relallvisible, oid::regclass),
       case when relpages > 0 then format('reindex table %s; ', oid::regclass) end
from pg_class where oid = any (array[{}]::regclass[]))";

}  // namespace

bool is_crowded(const Reply& table, std::size_t runs) {
  std::size_t slots = 0;
  std::size_t widest = 0;
  for (const Row& row : table.rows) {
    const std::string ctid = row[row.size() - layout_column_count].value_or("");
    if (!ctid.starts_with(first_page)) return true;
    slots = std::max<std::size_t>(slots, std::stoul(ctid.substr(first_page.size())));
    widest = std::max<std::size_t>(widest, std::stoul(row.back().value_or("0")));
  }

  const std::size_t slots_needed = slots + runs_to_spare * slots / runs;
  return slots_needed * (widest + row_overhead_bytes) > usable_page_bytes;
}

PageRenewal::PageRenewal(SessionPool& pool, const ServerFacts& facts, const Schema& schema, bool may_rewrite)
    : statistics_query_(statistics_query(facts)),
      statistics_(first_cell(pool.query(statistics_query_, "cannot read the catalog").at(0))) {
  // TRUNCATE would have to take every table that refers to these, however many.
  if (!schema.has_untracked_referrers) ways_.push_back({{truncate_tables(schema)}, ""});
  if (!may_rewrite) return;

  Way rewriting{{empty_tables(schema)}, ""};
  std::vector<std::string> names;
  for (const Table* table : schema.tracked_tables()) {
    rewriting.emptying.push_back("vacuum full " + table->sql_name);
    names.push_back(quote(table->sql_name));
  }

  // Only a superuser may write to the catalog.
  Way recording = rewriting;
  Way measuring = rewriting;
  const auto replies =
      pool.query(fmt::format(statistics_statements, fmt::join(names, ", ")), "cannot read the catalog");
  for (const Row& row : replies.at(0).rows) {
    recording.after_filling += cell_text(row.at(0));
    measuring.after_filling += cell_text(row.at(1));
  }
  ways_.push_back(std::move(recording));
  ways_.push_back(std::move(measuring));
}

bool PageRenewal::renew(SessionPool& pool, const std::string& restore_sql) {
  while (!ways_.empty() && !works(pool, ways_.front(), restore_sql)) ways_.erase(ways_.begin());
  return !ways_.empty();
}

bool PageRenewal::works(SessionPool& pool, const Way& way, const std::string& restore_sql) const {
  for (const std::string& sql : way.emptying) {
    if (!sql.empty() && pool.control(sql).error) return false;
  }

  // Apart, since a table with checks still pending cannot be reindexed.
  if (!restore_sql.empty() && pool.control(restore_sql).error) return false;
  const Reply last = pool.control(way.after_filling + statistics_query_);
  return !last.error && first_cell(last) == statistics_;
}

}  // namespace isoprobe::postgres
