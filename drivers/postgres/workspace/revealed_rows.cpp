#include "drivers/postgres/workspace/revealed_rows.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe::postgres {
namespace {

bool is_hidden(const Storage& storage) { return storage.hides_rows && storage.in_reach; }

}  // namespace

RevealedRows::RevealedRows(SessionPool& pool, const Schema& schema) : pool_(pool) {
  if (!hides_rows(schema)) return;

  std::string reveal_sql = "set row_security = off";
  conceal_sql_ = "set row_security = on";
  for (const auto& [name, storage] : schema.storage) {
    if (!is_hidden(storage) || !storage.forces_row_security) continue;
    reveal_sql += fmt::format("; alter table {} no force row level security", name);
    conceal_sql_ += fmt::format("; alter table {} force row level security", name);
  }
  pool_.query(reveal_sql, "row security hides rows from the judge; run without --dsn");
}

void RevealedRows::conceal() {
  if (!conceal_sql_.empty()) pool_.query(conceal_sql_, "cannot force row security again");
}

bool hides_rows(const Schema& schema) {
  return std::any_of(schema.storage.begin(), schema.storage.end(),
                     [](const auto& entry) { return is_hidden(entry.second); });
}

}  // namespace isoprobe::postgres
