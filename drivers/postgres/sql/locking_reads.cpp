#include "drivers/postgres/sql/locking_reads.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

namespace isoprobe::postgres {
namespace {

bool begins_locking_clause(TokenRange tokens, std::size_t i) {
  if (!tokens[i].is("for") || i + 1 >= tokens.size()) return false;

  // "for key in …" and "for share in …" begin loops.
  const bool names_loop_variable = i + 2 < tokens.size() && is_any(tokens[i + 2], {"in", ","});
  return is_any(tokens[i + 1], {"update", "share", "no", "key"}) && !names_loop_variable;
}

/// What has been seen at one depth of parentheses.
struct QueryLevel {
  const Token* select = nullptr;  ///< Or PERFORM.
  bool locks = false;
  /// SELECT INTO locks one row, and INSERT … SELECT pauses at each row that it writes.
  bool needs_no_pauses = false;
  bool awaits_inserted_rows = false;  ///< An INSERT, whose VALUES or SELECT has not come yet.
};

/// Whether the parenthesis at `i` may open the query of an INSERT, whose constants take the types of the columns.
bool opens_inserted_rows(TokenRange tokens, std::size_t i, const QueryLevel& outer) {
  return outer.awaits_inserted_rows && !is_any(tokens[i - 1], {"as", "materialized"});
}

void wrap_one_read(const Token& select, const Token& last, const PauseCalls& pause, Edits& edits) {
  // OFFSET 0 keeps the planner from moving the pause below the locking. The subquery runs once, before the first row.
  edits.replace(select, select.text + " * from (select * from (select");
  edits.insert_after(last, fmt::format(") isoprobe_locked offset 0) isoprobe_rows where not {} and not (select {}) ",
                                       pause.at({Site::Kind::after_lock, ""}), pause.at(before_first_lock())));
}

}  // namespace

bool is_any(const Token& token, std::initializer_list<std::string_view> words) {
  return std::any_of(words.begin(), words.end(), [&](std::string_view word) { return token.is(word); });
}

bool has_locking_clause(TokenRange tokens) {
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (begins_locking_clause(tokens, i)) return true;
  }
  return false;
}

bool is_plain_query(TokenRange statement) {
  return !statement.empty() &&
         is_any(statement.front(), {"select", "with", "insert", "update", "delete", "merge", "values", "table", "("});
}

bool wrap_locking_reads(TokenRange tokens, const PauseCalls& pause, Edits& edits) {
  bool all_wrapped = true;
  std::vector<QueryLevel> levels(1);

  const auto finish_before = [&](std::size_t end) {
    const QueryLevel level = levels.back();
    levels.pop_back();
    if (!level.locks || level.needs_no_pauses) return;

    // In "(select … for update) limit 1", the limit belongs to the inner query and decides what it locks.
    const bool stands_alone = !levels.empty() && levels.back().select == nullptr;
    const bool goes_on = stands_alone && end + 1 < tokens.size() &&
                         is_any(tokens[end + 1], {"order", "limit", "offset", "fetch", "for"});
    if (level.select == nullptr || goes_on) {
      all_wrapped = false;
    } else {
      wrap_one_read(*level.select, tokens[end - 1], pause, edits);
    }
  };

  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    QueryLevel& level = levels.back();
    const bool begins_select = token.is("select") || (i == 0 && token.is("perform"));

    if (begins_select && level.select == nullptr) level.select = &token;
    if (begins_locking_clause(tokens, i)) level.locks = true;
    if (token.is("into")) level.needs_no_pauses = true;
    if (token.is("into") && i > 0 && tokens[i - 1].is("insert")) level.awaits_inserted_rows = true;
    if (is_any(token, {"select", "values", "conflict", "returning"})) level.awaits_inserted_rows = false;

    if (token.is("(")) {
      levels.push_back({.needs_no_pauses = opens_inserted_rows(tokens, i, level)});
    } else if (token.is(")") && levels.size() > 1) {
      finish_before(i);
    }
  }

  const bool balanced = levels.size() == 1;
  if (balanced) finish_before(tokens.size());
  return all_wrapped;
}

}  // namespace isoprobe::postgres
