#include "drivers/mysql/sql/analysis.hpp"

#include <algorithm>

#include "drivers/mysql/sql/accesses.hpp"

namespace isoprobe::mysql {
namespace {

StatementKind kind_of_ending(const Code& code) {
  const bool to_savepoint = code[0].is("rollback") && code.count("to") > 0;
  if (to_savepoint) return StatementKind::rollback_to;

  const bool is_plain = code.size() == (code[1].is("work") ? 2 : 1);
  if (!is_plain) return StatementKind::unsupported;
  return code[0].is("commit") ? StatementKind::commit : StatementKind::rollback;
}

bool sets_autocommit(const Code& code) {
  return std::any_of(code.begin(), code.end(),
                     [](const Token& token) { return token.is("autocommit") || token.text == "@@autocommit"; });
}

StatementKind kind_of_set(const Code& code) {
  if (sets_autocommit(code)) return StatementKind::unsupported;

  // SET STATEMENT runs another statement, and SET @a = (SELECT …) or f() may read and write.
  const bool may_use_tables = code[1].is("statement") || code.count("(") > 0;
  return may_use_tables ? StatementKind::procedure : StatementKind::setting;
}

/// Whether a name before a parenthesis is syntax, and no call.
bool is_keyword_before_list(const Token& token) {
  return token.is_any({"select", "from",  "where", "and",  "or",   "not",  "in", "exists", "values",
                       "value",  "on",    "using", "as",   "join", "set",  "by", "all",    "any",
                       "some",   "union", "over",  "when", "then", "else", "row"});
}

void note_functions(const Code& code, StatementInfo& info) {
  std::size_t lock_calls = 0;
  for (std::size_t at = 0; at < code.size(); ++at) {
    const bool is_table = at > 0 && code[at - 1].is("into");
    if (!code[at].is_name() || !code[at + 1].is("(") || is_table || is_keyword_before_list(code[at])) continue;

    info.functions.insert(code[at].text);
    if (code[at].is("get_lock")) ++lock_calls;
  }

  info.tries_lock = lock_calls > 0;
  info.several_locks = lock_calls > 1 || (info.kind == StatementKind::lock && code.count(",") > 0);
}

void note_row_locks(const Code& code, StatementInfo& info) {
  info.locks_rows = code.has_anywhere({"for", "update"}) || code.has_anywhere({"for", "share"}) ||
                    code.has_anywhere({"lock", "in", "share", "mode"});
  if (!info.locks_rows) return;
  info.row_lock = code.has_anywhere({"skip", "locked"}) ? StatementInfo::RowLock::weak : StatementInfo::RowLock::waits;
}

void note_sorting(const Code& code, StatementInfo& info) {
  info.ordered = info.kind == StatementKind::read && code.find_outer({"order"}) < code.size();
  info.limited = code.count("limit") + code.count("fetch") > 0;

  bool in_sort = false;
  for (const Token& token : code) {
    if (token.is_any({"order", "limit", "for", "lock"})) in_sort = token.is("order");
    if (in_sort && token.is_name() && !token.is_any({"order", "by", "asc", "desc"}))
      info.sort_columns.insert(token.text);
  }
}

bool names_level(const Code& code) {
  const auto is_level = [](const Token& token) {
    return token.is("isolation") || token.text.ends_with("tx_isolation") ||
           token.text.ends_with("transaction_isolation");
  };
  return code[0].is("set") && std::any_of(code.begin(), code.end(), is_level);
}

/// LAST_INSERT_ID(x) in a read can pass a value on to a later write, as a variable can.
bool uses_session_variables(const Code& code, StatementKind kind) {
  const bool gets_id = code.has_anywhere({"last_insert_id", "(", ")"});
  const bool sets_id = !gets_id && code.has_anywhere({"last_insert_id", "("});
  if (kind == StatementKind::read ? sets_id : gets_id && code[0].is("update")) return true;
  return std::any_of(code.begin(), code.end(), [](const Token& token) { return token.is_user_variable(); });
}

std::string why_unsupported(const Code& code) {
  if (code[0].is("xa")) return "XA transactions are not supported";
  if (code[0].is("set")) return "a scenario cannot follow autocommit; start each transaction with begin";
  return "a scenario cannot follow this; write a plain commit or rollback, and then begin";
}

}  // namespace

StatementKind kind_of(const Code& code) {
  const Token& first = code[0];
  if (code.has_at(0, {"begin", "not", "atomic"})) return StatementKind::procedure;
  if (first.is("begin") || code.has_at(0, {"start", "transaction"})) return StatementKind::begin;
  if (first.is_any({"commit", "rollback"})) return kind_of_ending(code);
  if (first.is("savepoint")) return StatementKind::savepoint;
  if (first.is("release")) return StatementKind::release;
  if (first.is("xa")) return StatementKind::unsupported;
  if (first.is("set")) return kind_of_set(code);

  if (first.is_any({"insert", "replace", "update", "delete"})) return StatementKind::write;
  if (first.is("with")) {
    const bool writes = code[code.find_outer({"select", "update", "delete"})].is_any({"update", "delete"});
    return writes ? StatementKind::procedure : StatementKind::read;
  }
  if (first.is_any({"select", "(", "values"})) return StatementKind::read;

  if (first.is_any({"lock", "unlock"})) return StatementKind::lock;
  if (first.is_any({"show", "describe", "desc", "deallocate"})) return StatementKind::setting;
  if (first.is_any({"call", "do", "prepare", "execute", "handler", "explain", "table", "signal", "load"}))
    return StatementKind::procedure;
  const bool defines = first.is_any({"create", "alter", "drop", "truncate", "rename", "analyze", "optimize", "repair",
                                     "check", "flush", "grant", "revoke"});
  return defines ? StatementKind::definition : StatementKind::unknown;
}

bool commits_implicitly(const Code& code) {
  const bool is_temporary = code[1].is("temporary") || code.has_at(1, {"or", "replace", "temporary"});
  return code[0].is("lock") || (kind_of(code) == StatementKind::definition && !is_temporary);
}

StatementInfo analyse(const std::string& sql) {
  const Code code(sql);
  StatementInfo info;
  info.kind = kind_of(code);
  if (info.kind == StatementKind::unknown) info.problem = "no statement of MariaDB or MySQL starts so";
  if (info.kind == StatementKind::unsupported) info.problem = why_unsupported(code);

  if (controls_savepoint(info.kind)) info.savepoint = code[code.size() - 1].text;
  info.read_only = info.kind == StatementKind::begin && code.has_anywhere({"read", "only"});
  info.names_level = names_level(code);
  info.unlocks_tables = code[0].is("unlock");
  info.uses_session_variables = uses_session_variables(code, info.kind);
  info.counts_unchanged_rows = code.has_anywhere({"on", "duplicate", "key"});

  note_functions(code, info);
  if (!is_query(info.kind)) return info;

  info.accesses = accesses_of(sql, code);
  note_row_locks(code, info);
  note_sorting(code, info);
  return info;
}

}  // namespace isoprobe::mysql
