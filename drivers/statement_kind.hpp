#pragma once

namespace isoprobe {

/// What a statement is, as far as the runner cares. The order of the values means nothing: use the predicates.
enum class StatementKind {
  begin,
  commit,
  rollback,
  prepare,  ///< The first phase of a two-phase commit: the session is free, and the transaction lives on.
  commit_prepared,
  rollback_prepared,
  savepoint,
  release,
  rollback_to,
  read,
  write,
  lock,         ///< LOCK TABLE
  setting,      ///< SET, SHOW, LISTEN and the like: no table is touched.
  procedure,    ///< DO, CALL, EXECUTE, cursors: may touch any table.
  definition,   ///< DDL and maintenance.
  unknown,      ///< Not understood: a typo, or syntax newer than the parser.
  unsupported,  ///< Transaction control that a scenario cannot follow.
};

/// The second phase of a two-phase commit, which any session may send.
[[nodiscard]] constexpr bool ends_prepared(StatementKind kind) {
  return kind == StatementKind::commit_prepared || kind == StatementKind::rollback_prepared;
}

[[nodiscard]] constexpr bool rolls_back(StatementKind kind) {
  return kind == StatementKind::rollback || kind == StatementKind::rollback_prepared;
}

[[nodiscard]] constexpr bool ends_transaction(StatementKind kind) {
  return kind == StatementKind::commit || kind == StatementKind::rollback || ends_prepared(kind);
}

/// Whether the transaction's deferred checks run in this statement.
[[nodiscard]] constexpr bool runs_deferred_checks(StatementKind kind) {
  return kind == StatementKind::commit || kind == StatementKind::prepare;
}

[[nodiscard]] constexpr bool controls_savepoint(StatementKind kind) {
  return kind == StatementKind::savepoint || kind == StatementKind::release || kind == StatementKind::rollback_to;
}

[[nodiscard]] constexpr bool controls_transaction(StatementKind kind) {
  return kind == StatementKind::begin || kind == StatementKind::prepare || ends_transaction(kind) ||
         controls_savepoint(kind);
}

/// A SELECT, INSERT, UPDATE, DELETE or MERGE: its text names its tables, and the server can check it without running
/// it.
[[nodiscard]] constexpr bool is_query(StatementKind kind) {
  return kind == StatementKind::read || kind == StatementKind::write;
}

/// Any other statement that is not transaction control. The server checks it only when it runs.
[[nodiscard]] constexpr bool is_command(StatementKind kind) { return !is_query(kind) && !controls_transaction(kind); }

[[nodiscard]] constexpr bool may_change_schema(StatementKind kind) {
  return kind == StatementKind::definition || kind == StatementKind::unknown || kind == StatementKind::unsupported;
}

/// Whether the text does not show which tables the statement reads and writes.
[[nodiscard]] constexpr bool may_touch_any_table(StatementKind kind) {
  return kind == StatementKind::procedure || may_change_schema(kind);
}

/// Whether its effect can outlast its transaction in the session: a setting, a cursor, a temporary table.
[[nodiscard]] constexpr bool may_change_session(StatementKind kind) {
  return kind == StatementKind::setting || may_touch_any_table(kind);
}

/// Whether the statement's reply or effect can depend on the rows of tables.
[[nodiscard]] constexpr bool touches_rows(StatementKind kind) { return is_query(kind) || may_touch_any_table(kind); }

}  // namespace isoprobe
