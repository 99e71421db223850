#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/workspace/reset/resetter.hpp"
#include "drivers/postgres/workspace/reset/rows.hpp"
#include "drivers/postgres/workspace/reset/side_tables.hpp"

// The part of the Resetter that goes to other states than the setup's.

namespace isoprobe::postgres {
namespace {

/// For `is_crowded`: a table must have room for as many rows again.
constexpr std::size_t assumed_refills = 3;

/// `tables`, and the others of their partition or inheritance trees, which TRUNCATE takes with them.
TableNames with_families(const Catalog& catalog, TableNames tables) {
  TableNames roots;
  for (const std::string& name : tables) roots.insert(catalog.find(name)->root);
  for (const Table& table : catalog.tables) {
    if (roots.contains(table.root)) tables.insert(table.sql_name);
  }
  return tables;
}

}  // namespace

Checkpoint Resetter::take_checkpoint(SessionPool& pool) {
  const std::optional<Schema> after_ddl = runs_change_schema_ ? std::optional(read_schema(pool, facts_)) : std::nullopt;
  const Schema& schema = after_ddl ? *after_ddl : schema_;
  Tables tables = read_tables(pool, schema);
  for (TableRows& table : undo_log_.contents(pool)) tables.push_back(std::move(table));
  for (TableRows& table : read_side_tables(pool, schema, uses_large_objects_)) tables.push_back(std::move(table));

  Checkpoint checkpoint;
  const auto& last = last_checkpoint_.tables;
  for (std::size_t i = 0; i < tables.size(); ++i) {
    const bool is_unchanged = i < last.size() && *last[i] == tables[i];
    checkpoint.tables.push_back(is_unchanged ? last[i] : std::make_shared<const TableRows>(std::move(tables[i])));
  }

  if (!schema.catalog.sequences.empty()) {
    const std::vector<Reply> replies = pool.query(select_sequences(schema.catalog), "cannot read the sequences");
    for (const auto& [position, state] : sequences_of(replies.at(0)))
      checkpoint.sequences[schema.catalog.sequences[position]] = state;
  }
  return last_checkpoint_ = checkpoint;
}

void Resetter::return_to(SessionPool& pool, const Checkpoint& checkpoint) {
  const bool is_intact = state_ == State::fresh || (state_ != State::unknown && !runs_change_schema_);
  if (!is_intact || !undo_large_tables(pool)) {
    set_up_again(pool);
    if (setup_makes_ids_ && !undo_log_.empty()) {
      throw RunFault(
          "a large table had to be set up again, and its random ids no longer fit a checkpoint; seed it with fixed "
          "ids, or with fewer rows");
    }
  }
  state_ = State::unknown;

  std::map<std::string, const TableRows*> whole;
  Tables side_tables;
  for (const auto& rows : checkpoint.tables) {
    const Table* table = schema_.catalog.find(rows->name);
    if (table == nullptr || !table->stores_rows) {
      side_tables.push_back(*rows);
    } else if (rows->is_partial || schema_.storage.at(rows->name).logged) {
      undo_log_.apply(pool, schema_, *rows);
    } else {
      whole[rows->name] = rows.get();
    }
  }
  refill_changed_tables(pool, whole);
  restore_side_tables(pool, schema_, side_tables);

  SequenceStates states;
  for (std::size_t position = 0; position < schema_.catalog.sequences.size(); ++position) {
    const auto kept = checkpoint.sequences.find(schema_.catalog.sequences[position]);
    if (kept != checkpoint.sequences.end()) states[position] = kept->second;
  }
  if (!states.empty()) pool.query(restore_sequences(schema_.catalog, states), "cannot return to a checkpoint");

  if (runs_change_schema_) wipe_sql_.reset();
  state_ = State::used;
  began_at_checkpoint_ = crowded_ = true;
}

void Resetter::refill_changed_tables(SessionPool& pool, const std::map<std::string, const TableRows*>& wanted) {
  TableNames changed;
  const Tables now = read_tables(pool, schema_);
  for (const TableRows& table : now) {
    if (wanted.contains(table.name) && wanted.at(table.name)->rows != table.rows) changed.insert(table.name);
  }
  if (changed.empty()) return;

  // Any table may have rows by now, whatever the setup left in it.
  Schema filled = schema_;
  for (auto& [name, storage] : filled.storage) storage.pages = 1;
  filled.skips_foreign_keys = !pool.control("set session_replication_role = default").error;
  const Schema part = tracking(std::move(filled), with_families(schema_.catalog, std::move(changed)));

  Tables rows;
  for (const Table* table : part.tracked_tables()) {
    const auto has_its_name = [&](const TableRows& other) { return other.name == table->sql_name; };
    const auto as_it_is = std::find_if(now.begin(), now.end(), has_its_name);
    if (as_it_is != now.end())
      rows.push_back(wanted.contains(table->sql_name) ? *wanted.at(table->sql_name) : *as_it_is);
  }

  const std::string what = "cannot return to a checkpoint";
  const std::string fill = fill_tables(part, rows);
  pool.query(fill, what);
  const std::vector<Reply> layout = pool.query(select_rows(part, layout_columns), what);
  const auto needs_new_pages = [](const Reply& table) { return is_crowded(table, assumed_refills); };
  if (std::none_of(layout.begin(), layout.end(), needs_new_pages)) return;

  if (!PageRenewal(pool, facts_, part, /*may_rewrite=*/true).renew(pool, fill)) pool.query(fill, what);
}

}  // namespace isoprobe::postgres
