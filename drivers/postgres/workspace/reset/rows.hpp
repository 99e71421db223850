#pragma once

#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/evaluator.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"
#include "drivers/reply.hpp"

/// The SQL that reads and writes whole tables and sequences, and the meaning of its replies.

namespace isoprobe::postgres {

/// Each statement with its semicolon.
[[nodiscard]] std::string one_by_one(const std::vector<std::string>& statements);

/// One SELECT for each tracked table, with `extra` columns after the table's own.
[[nodiscard]] std::string select_rows(const Schema& schema, const std::string& extra);

/// The tables in the first replies to `select_rows`, each without its last `extra` columns.
[[nodiscard]] Tables tables_of(const Schema& schema, std::vector<Reply> replies, std::size_t extra);

/// Replaces the rows of `tables`, firing no trigger and minding foreign keys only at the end.
[[nodiscard]] std::string fill_tables(const Schema& schema, const Tables& tables);

/// Statements that make `table` hold `contents`. If those are partial, it must hold the setup's rows. A row that is to
/// go and is not there is an error.
[[nodiscard]] std::string change_rows(const Table& table, const TableRows& contents);

/// `fill_tables` with no rows.
[[nodiscard]] std::string empty_tables(const Schema& schema);

/// Gives every tracked table empty pages, firing no trigger.
[[nodiscard]] std::string truncate_tables(const Schema& schema);

/// One query for the state of every sequence.
[[nodiscard]] std::string select_sequences(const Catalog& catalog);
/// The states in the reply to `select_sequences`.
[[nodiscard]] SequenceStates sequences_of(const Reply& reply);
/// Puts sequences into these states.
[[nodiscard]] std::string restore_sequences(const Catalog& catalog, const SequenceStates& states);

/// Row security that is forced on a table's owner would hide rows from the judge too. While this object lives, the
/// control connection sees every row of the tables in reach, and a query that still could not is an error.
class RevealedRows {
 public:
  /// No session may be in a transaction. Throws RunFault.
  RevealedRows(SessionPool& pool, const Schema& schema);
  /// Forces row security again. After an exception it is not called, and the caller must forget the schema.
  void conceal();

 private:
  SessionPool& pool_;
  std::string conceal_sql_;
};

/// Whether row security hides rows of a table in reach from the control connection.
[[nodiscard]] bool hides_rows(const Schema& schema);

}  // namespace isoprobe::postgres
