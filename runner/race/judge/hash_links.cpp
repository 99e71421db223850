#include "runner/race/judge/hash_links.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {
namespace {

/// An MD5 in base64.
constexpr std::size_t shortest_hash = 22;

bool looks_like_hash(const Value& cell) {
  constexpr const char* digits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz+/=-_\\";
  return cell && cell->size() >= shortest_hash && cell->find_first_not_of(digits) == std::string::npos &&
         parts_of(*cell).front().shape != CellPart::Shape::uuid;
}

/// Whether the run has given the column a hash that it did not have.
bool has_new_hash(const History& run, const std::string& table, const std::string& column) {
  const auto cells_in = [&](const Tables& tables) {
    std::set<Value> cells;
    for (const TableRows& rows : tables) {
      const auto found = std::find(rows.columns.begin(), rows.columns.end(), column);
      if (rows.name != table || found == rows.columns.end()) continue;
      for (const Row& row : rows.rows) cells.insert(row[static_cast<std::size_t>(found - rows.columns.begin())]);
    }
    return cells;
  };
  const std::set<Value> before = cells_in(run.initial);
  const std::set<Value> after = cells_in(run.final);
  return std::any_of(after.begin(), after.end(),
                     [&](const Value& cell) { return looks_like_hash(cell) && !before.contains(cell); });
}

}  // namespace

void add_hash_links(ProgramRun& run, const Catalog& catalog, const Dialect& dialect) {
  TableRows links{links_table, {"column", "link"}, {}};
  std::map<std::tuple<std::size_t, std::string, std::string>, Value> latest;  // By program, table and column.
  std::map<ClientId, std::vector<Row>> uncommitted;

  for (const SentOperation& sent : run.operations) {
    const Access* access = sent.info.accesses.empty() ? nullptr : &sent.info.accesses.front();
    const Table* table = access == nullptr ? nullptr : catalog.find(access->schema, access->table);
    const Reply& reply = sent.reply;

    // An ORM reads whole rows for many reasons. It takes the last of an order, or that column alone, only to use it.
    const bool picks_link = table != nullptr && sent.info.kind == StatementKind::read && reply.rows.size() <= 1 &&
                            (reply.columns.size() == 1 || (sent.info.ordered && access->pinned.empty()));
    for (std::size_t i = 0; picks_link && i < reply.columns.size(); ++i)
      latest[{sent.program, table->sql_name, reply.columns[i].name}] =
          reply.rows.empty() ? Value() : reply.rows[0].at(i);

    if (table != nullptr && sent.info.kind == StatementKind::write && may_have_changed_rows(sent, dialect)) {
      for (const TableColumn& column : table->columns) {
        const auto link = latest.find({sent.program, table->sql_name, column.name});
        const bool is_written = access->mode == Access::Mode::insert || access->assigned.contains(column.name);
        if (link == latest.end() || !is_written || !has_new_hash(run.history, table->sql_name, column.name)) continue;

        uncommitted[sent.client].push_back({table->sql_name + "." + column.name, link->second});
        latest.erase(link);
      }
    }

    if (sent.leaves_transaction_open) continue;
    for (Row& link : std::exchange(uncommitted[sent.client], {})) {
      if (!reply.error && reply.tag != "ROLLBACK") links.rows.push_back(std::move(link));
    }
  }

  run.history.initial.push_back({links_table, links.columns, {}});
  run.history.final.push_back(std::move(links));
}

}  // namespace isoprobe
