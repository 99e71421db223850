#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"
#include "drivers/reply.hpp"

namespace isoprobe::postgres {

// Restored rows behave like fresh ones while a table and its dead rows stay in one page that is too empty to be
// pruned: the order of rows, the plans and the page-level predicate locks are then the same.

/// Extra columns for `select_rows`: where each row lies, and its size.
inline constexpr const char* layout_columns = ", ctid, pg_column_size(isoprobe_row.*)";
inline constexpr std::size_t layout_column_count = 2;

/// Whether a table might outgrow its page in one more run, going by the `runs` so far. Rows end in `layout_columns`.
[[nodiscard]] bool is_crowded(const Reply& table, std::size_t runs);

/// Puts the setup's rows on new pages. That is as good as a new setup if it leaves the planner's statistics as they
/// were, so each way is checked for that, and given up if it does not.
class PageRenewal {
 public:
  /// Knows no way.
  PageRenewal() = default;
  /// Right after the setup. `may_rewrite` allows a way that is too slow to be worth it where a setup is cheap.
  PageRenewal(SessionPool& pool, const ServerFacts& facts, const Schema& schema, bool may_rewrite);

  /// `restore_sql` fills the tables. After false, their contents are unknown.
  bool renew(SessionPool& pool, const std::string& restore_sql);

 private:
  struct Way {
    std::vector<std::string> emptying;  ///< One round trip each, as VACUUM needs.
    std::string after_filling;
  };

  [[nodiscard]] bool works(SessionPool& pool, const Way& way, const std::string& restore_sql) const;

  std::string statistics_query_;
  std::string statistics_;
  std::vector<Way> ways_;  ///< The cheapest first.
};

}  // namespace isoprobe::postgres
