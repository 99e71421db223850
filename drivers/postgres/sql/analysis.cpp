#include "drivers/postgres/sql/analysis.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <map>
#include <set>

#include "drivers/postgres/sql/chance.hpp"
#include "drivers/postgres/sql/parse_tree.hpp"
#include "drivers/postgres/sql/query_analysis.hpp"
#include "drivers/postgres/sql/several_locks.hpp"
#include "drivers/postgres/sql/tokens.hpp"
#include "drivers/statement_kind.hpp"

namespace isoprobe::postgres {
namespace {

/// The parser recurses, so its input must be bounded to bound its stack.
constexpr std::size_t most_tokens = 8'000;

/// The kind of any statement but transaction control and SET.
StatementKind kind_of(const std::string& type, const Json& statement) {
  static const std::set<std::string> writes{"InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"};
  static const std::set<std::string> settings{"VariableShowStmt", "ConstraintsSetStmt", "ListenStmt",
                                              "UnlistenStmt",     "NotifyStmt",         "DeallocateStmt"};
  static const std::set<std::string> procedures{"DoStmt",    "CallStmt",    "PrepareStmt",     "ExecuteStmt",
                                                "FetchStmt", "ExplainStmt", "ClosePortalStmt", "DeclareCursorStmt"};

  if (type == "SelectStmt") return statement.contains("intoClause") ? StatementKind::definition : StatementKind::read;
  if (type == "LockStmt") return StatementKind::lock;
  if (writes.contains(type)) return StatementKind::write;
  if (settings.contains(type)) return StatementKind::setting;
  return procedures.contains(type) ? StatementKind::procedure : StatementKind::definition;
}

/// The options of a BEGIN or a SET TRANSACTION.
void analyse_transaction_options(const Json& options, StatementInfo& info) {
  for (const Json& option : options) {
    const std::string name = text_of(at(option, "DefElem", "defname"));
    if (name == "transaction_isolation") info.names_level = true;
    if (name == "transaction_read_only") info.read_only = at(option, "DefElem", "arg", "A_Const", "ival", "ival") == 1;
  }
}

void analyse_transaction_control(const Json& statement, StatementInfo& info) {
  static const std::map<std::string, StatementKind> kinds{
      {"TRANS_STMT_BEGIN", StatementKind::begin},
      {"TRANS_STMT_START", StatementKind::begin},
      {"TRANS_STMT_COMMIT", StatementKind::commit},
      {"TRANS_STMT_ROLLBACK", StatementKind::rollback},
      {"TRANS_STMT_SAVEPOINT", StatementKind::savepoint},
      {"TRANS_STMT_RELEASE", StatementKind::release},
      {"TRANS_STMT_ROLLBACK_TO", StatementKind::rollback_to},
      {"TRANS_STMT_PREPARE", StatementKind::prepare},
      {"TRANS_STMT_COMMIT_PREPARED", StatementKind::commit_prepared},
      {"TRANS_STMT_ROLLBACK_PREPARED", StatementKind::rollback_prepared}};

  const auto kind = kinds.find(text_of(at(statement, "kind")));
  if (statement.contains("chain")) {
    info.kind = StatementKind::unsupported;
    info.problem = "a scenario cannot follow AND CHAIN; write a begin as the next step";
  } else if (kind == kinds.end()) {
    info.kind = StatementKind::unsupported;
    info.problem = "a scenario cannot follow this kind of transaction control";
  } else {
    info.kind = kind->second;
  }

  info.prepared_name = text_of(at(statement, "gid"));
  info.savepoint = text_of(at(statement, "savepoint_name"));
  analyse_transaction_options(at(statement, "options"), info);
}

/// A SET or a RESET.
void analyse_setting(const Json& statement, StatementInfo& info) {
  info.kind = StatementKind::setting;

  // The role counts because search_path can hold "$user".
  const std::string name = text_of(at(statement, "name"));
  const bool sets_role = name == "role" || name == "session_authorization";
  const bool resets_all = at(statement, "kind") == "VAR_RESET_ALL";
  info.changes_names = name == "search_path" || sets_role || resets_all;

  if (name == "TRANSACTION") analyse_transaction_options(at(statement, "args"), info);
}

void analyse_statement(const std::string& type, const Json& statement, const Tokens& tokens, StatementInfo& info) {
  if (type == "TransactionStmt") return analyse_transaction_control(statement, info);
  if (type == "VariableSetStmt") return analyse_setting(statement, info);

  info.kind = kind_of(type, statement);
  if (is_query(info.kind)) analyse_query(type, statement, tokens, info);
}

/// Whether it has an ORDER BY outside all brackets, or only inside those that it begins with.
bool may_be_ordered(const Tokens& tokens) {
  int depth = 0;
  int outermost = 0;
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    if (tokens[i].is("(")) ++depth;
    if (tokens[i].is(")")) --depth;
    if (static_cast<std::size_t>(depth) == i + 1) outermost = depth;
    if (depth <= outermost && tokens[i].is("order") && tokens[i + 1].is("by")) return true;
  }
  return false;
}

}  // namespace

StatementInfo analyse(const std::string& sql) {
  StatementInfo info;
  // Every way to choose by chance counts as a call of random(), also in a body or in SQL that does not parse.
  if (leaves_choice_to_chance(sql)) info.functions.insert("random");
  info.several_locks = may_take_several_locks(sql);

  const Tokens tokens = code_tokens(sql);
  // Pools send an empty statement to see that a connection is alive.
  const auto is_semicolon = [](const Token& token) { return token.is(";"); };
  if (std::all_of(tokens.begin(), tokens.end(), is_semicolon) && scan(sql)) {
    info.kind = StatementKind::setting;
    return info;
  }

  // Until the parser knows better: what it cannot read must not make a comparison weaker.
  info.ordered = may_be_ordered(tokens);
  if (tokens.size() > most_tokens) {
    info.problem = fmt::format("it has more than {} tokens", most_tokens);
    info.problem_offset = tokens[most_tokens].span.begin;
    return info;
  }

  const ParseTree tree = parse_tree_of(sql);
  info.problem = tree.error;
  info.problem_offset = tree.error_offset;

  const Json& statements = at(tree.root, "stmts");
  const bool is_one_statement = statements.size() == 1 && !at(statements.front(), "stmt").empty();
  if (is_one_statement) {
    const auto statement = at(statements.front(), "stmt").begin();
    info.ordered = false;
    analyse_statement(statement.key(), statement.value(), tokens, info);
  } else if (info.problem.empty()) {
    info.problem = "it is not one statement";
  }
  return info;
}

}  // namespace isoprobe::postgres
