#include "drivers/postgres/sql/analysis.hpp"

#include <fmt/format.h>
#include <pg_query.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

using Json = nlohmann::json;

/// The parser recurses, so its input must be bounded to bound its stack.
constexpr std::size_t most_tokens = 8'000;
constexpr int deepest_constant = 16;

/// The member at this path, or null: the tree leaves out whatever has its default value.
template <typename... Names>
const Json& at(const Json& node, const char* name, Names... rest) {
  static const Json none;
  const auto found = node.find(name);
  const Json& member = found == node.end() ? none : *found;
  if constexpr (sizeof...(rest) == 0) {
    return member;
  } else {
    return at(member, rest...);
  }
}

std::string text_of(const Json& node) { return node.is_string() ? node.get<std::string>() : ""; }

/// The last part of a dotted name.
std::string last_name(const Json& parts) { return parts.empty() ? "" : text_of(at(parts.back(), "String", "sval")); }

/// Calls `visit(name, node)` for every named node under `root`.
template <typename Visit>
void walk(const Json& root, Visit visit) {
  std::vector<const Json*> stack{&root};
  while (!stack.empty()) {
    const Json& node = *stack.back();
    stack.pop_back();
    for (auto member = node.begin(); node.is_structured() && member != node.end(); ++member) {
      if (!member->is_structured()) continue;
      if (node.is_object()) visit(member.key(), *member);
      stack.push_back(&*member);
    }
  }
}

class Analyser {
 public:
  Analyser(const Tokens& tokens, StatementInfo& info) : tokens_(tokens), info_(info) {}

  void statement(const std::string& type, const Json& node) {
    if (type == "TransactionStmt") return transaction(node);
    if (type == "VariableSetStmt") return setting(node);
    info_.kind = kind_of(type, node);
    if (info_.kind != StatementKind::read && info_.kind != StatementKind::write) return;
    if (type == "SelectStmt") select(node);
    visit(type, node);
    walk(node, [this](const std::string& name, const Json& child) { visit(name, child); });
  }

 private:
  static StatementKind kind_of(const std::string& type, const Json& node) {
    static const std::set<std::string> writes{"InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"};
    static const std::set<std::string> settings{"VariableShowStmt", "ConstraintsSetStmt", "ListenStmt",
                                                "UnlistenStmt",     "NotifyStmt",         "DeallocateStmt"};
    static const std::set<std::string> procedures{"DoStmt",    "CallStmt",    "PrepareStmt",     "ExecuteStmt",
                                                  "FetchStmt", "ExplainStmt", "ClosePortalStmt", "DeclareCursorStmt"};
    if (type == "SelectStmt") return node.contains("intoClause") ? StatementKind::definition : StatementKind::read;
    if (type == "LockStmt") return StatementKind::lock;
    if (writes.contains(type)) return StatementKind::write;
    if (settings.contains(type)) return StatementKind::setting;
    return procedures.contains(type) ? StatementKind::procedure : StatementKind::definition;
  }

  void transaction(const Json& node) {
    static const std::map<std::string, StatementKind> kinds{{"TRANS_STMT_BEGIN", StatementKind::begin},
                                                            {"TRANS_STMT_START", StatementKind::begin},
                                                            {"TRANS_STMT_COMMIT", StatementKind::commit},
                                                            {"TRANS_STMT_ROLLBACK", StatementKind::rollback},
                                                            {"TRANS_STMT_SAVEPOINT", StatementKind::savepoint},
                                                            {"TRANS_STMT_RELEASE", StatementKind::release},
                                                            {"TRANS_STMT_ROLLBACK_TO", StatementKind::rollback_to}};
    const auto kind = kinds.find(text_of(at(node, "kind")));
    info_.kind = kind == kinds.end() || node.contains("chain") ? StatementKind::unsupported : kind->second;
    if (kind == kinds.end()) info_.problem = "a scenario cannot follow two-phase commit; use a plain commit";
    if (node.contains("chain")) info_.problem = "a scenario cannot follow AND CHAIN; write a begin as the next step";
    info_.savepoint = text_of(at(node, "savepoint_name"));
    transaction_options(at(node, "options"));
  }

  void transaction_options(const Json& options) {
    for (const Json& option : options) {
      const std::string name = text_of(at(option, "DefElem", "defname"));
      if (name == "transaction_isolation") info_.names_level = true;
      if (name == "transaction_read_only")
        info_.read_only = at(option, "DefElem", "arg", "A_Const", "ival", "ival") == 1;
    }
  }

  void setting(const Json& node) {
    info_.kind = StatementKind::setting;
    const std::string name = text_of(at(node, "name"));
    info_.changes_names = name == "search_path" || name == "role" || name == "session_authorization" ||
                          at(node, "kind") == "VAR_RESET_ALL";
    if (name == "TRANSACTION") transaction_options(at(node, "args"));
  }

  /// An expression of constants as SQL; nothing if its value could depend on anything else.
  [[nodiscard]] std::optional<std::string> constant(const Json& node, int depth = 0) const {
    if (depth > deepest_constant) return std::nullopt;
    if (node.contains("A_Const")) return literal(node["A_Const"]);
    if (const Json& cast = at(node, "TypeCast"); !cast.is_null()) {
      const Json& type = at(cast, "typeName");
      const auto inner = constant(at(cast, "arg"), depth + 1);
      if (!inner || type.contains("typmods") || type.contains("arrayBounds")) return std::nullopt;
      std::vector<std::string> names;
      for (const Json& name : at(type, "names")) names.push_back(quote_name(text_of(at(name, "String", "sval"))));
      if (names.size() > 1 && names.front() == "\"pg_catalog\"") names.erase(names.begin());
      return fmt::format("{}::{}", *inner, fmt::join(names, "."));
    }
    const Json& operation = at(node, "A_Expr");
    const std::string sign = last_name(at(operation, "name"));
    if (at(operation, "kind") != "AEXPR_OP" || (sign != "+" && sign != "-" && sign != "*" && sign != "||")) {
      return std::nullopt;
    }
    const auto left = constant(at(operation, "lexpr"), depth + 1);
    const auto right = constant(at(operation, "rexpr"), depth + 1);
    return left && right ? std::optional(fmt::format("({} {} {})", *left, sign, *right)) : std::nullopt;
  }

  [[nodiscard]] std::optional<std::string> literal(const Json& node) const {
    if (node.contains("isnull")) return "null";
    if (node.contains("boolval")) return at(node, "boolval", "boolval") == true ? "true" : "false";
    if (node.contains("fval")) return "(" + text_of(at(node, "fval", "fval")) + ")";
    if (node.contains("sval")) {
      static const std::set<std::string> moving{"now", "today", "tomorrow", "yesterday"};
      const std::string text = text_of(at(node, "sval", "sval"));
      return moving.contains(text) ? std::nullopt : std::optional(quote(text));
    }
    if (!node.contains("ival")) return std::nullopt;
    if (const Json& number = at(node, "ival", "ival"); number.is_number() && number > 0) return number.dump();
    // The tree prints a negative integer just as it prints zero, so read the text.
    const auto token = std::find_if(tokens_.begin(), tokens_.end(),
                                    [&](const Token& each) { return at(node, "location") == each.span.begin; });
    if (token == tokens_.end()) return std::nullopt;
    if (token->is("0")) return "0";
    const auto digits = std::next(token);
    if (!token->is("-") || digits == tokens_.end() || digits->kind != Token::Kind::other ||
        digits->text.find_first_not_of("0123456789") != std::string::npos) {
      return std::nullopt;
    }
    return "(-" + digits->text + ")";
  }

  /// The column of `relation` that `node` names, if it names one.
  static std::string column_of(const Json& node, const Json& relation) {
    const Json& fields = at(node, "ColumnRef", "fields");
    const Json& alias = at(relation, "alias", "aliasname");
    if (fields.size() == 2 && at(fields[0], "String", "sval") != (alias.is_null() ? at(relation, "relname") : alias)) {
      return "";
    }
    return fields.size() > 2 ? "" : last_name(fields);
  }

  /// Notes the columns that `filter` pins. True if it does nothing else.
  bool pin(const Json& filter, const Json& relation, Access& access) const {
    if (at(filter, "BoolExpr", "boolop") == "AND_EXPR") {
      bool all = true;
      for (const Json& part : at(filter, "BoolExpr", "args")) all = pin(part, relation, access) && all;
      return all;
    }
    const Json& test = at(filter, "A_Expr");
    const bool list = at(test, "kind") == "AEXPR_IN";
    if ((!list && at(test, "kind") != "AEXPR_OP") || at(test, "name").size() != 1) return false;
    if (last_name(at(test, "name")) != "=") return false;
    if (list) return pin_column(column_of(at(test, "lexpr"), relation), at(test, "rexpr", "List", "items"), access);
    const Json& left = at(test, "lexpr", "RowExpr", "args");
    const Json& right = at(test, "rexpr", "RowExpr", "args");
    if (left.empty() || left.size() != right.size())
      return pin_pair(at(test, "lexpr"), at(test, "rexpr"), relation, access);
    bool all = true;
    for (std::size_t i = 0; i < left.size(); ++i) all = pin_pair(left[i], right[i], relation, access) && all;
    return all;
  }

  bool pin_pair(const Json& left, const Json& right, const Json& relation, Access& access) const {
    const bool flipped = right.contains("ColumnRef");
    const auto value = constant(flipped ? left : right);
    const std::string column = column_of(flipped ? right : left, relation);
    return value && !column.empty() && access.pinned.emplace(column, std::vector{*value}).second;
  }

  bool pin_column(const std::string& column, const Json& items, Access& access) const {
    std::vector<std::string> values;
    for (const Json& item : items) {
      const auto value = constant(item);
      if (!value) return false;
      if (std::find(values.begin(), values.end(), *value) == values.end()) values.push_back(*value);
    }
    return !column.empty() && !values.empty() && access.pinned.emplace(column, values).second;
  }

  Access& add(const Json& relation, Access::Mode mode) {
    Access& access = info_.accesses.emplace_back();
    access.schema = text_of(at(relation, "schemaname"));
    access.table = text_of(at(relation, "relname"));
    access.mode = mode;
    return access;
  }

  /// The outermost SELECT: only it can be a read by key.
  void select(const Json& node) {
    info_.ordered = node.contains("sortClause");
    for (const Json& clause : at(node, "lockingClause")) {
      const bool weak = at(clause, "LockingClause", "strength") == "LCS_FORKEYSHARE" ||
                        at(clause, "LockingClause", "waitPolicy") == "LockWaitSkip";
      info_.row_lock = weak ? StatementInfo::RowLock::weak : std::max(info_.row_lock, StatementInfo::RowLock::waits);
    }
    const Json& from = at(node, "fromClause");
    if (from.size() != 1 || !from[0].contains("RangeVar") || node.contains("withClause")) return;
    main_ = &from[0]["RangeVar"];
    if (!at(*main_, "alias", "colnames").is_null()) main_ = nullptr;
    if (main_ == nullptr) return;
    Access& access = add(*main_, Access::Mode::read);
    access.row_for_row = pin(at(node, "whereClause"), *main_, access);
    for (const char* clause : {"distinctClause", "groupClause", "havingClause", "limitCount", "limitOffset"}) {
      if (node.contains(clause)) access.row_for_row = false;
    }
    walk(node, [&](const std::string& name, const Json&) {
      if (name == "FuncCall" || name == "SubLink") access.row_for_row = false;
    });
  }

  static void assign(const Json& targets, Access& access) {
    for (const Json& target : targets) access.assigned.insert(text_of(at(target, "ResTarget", "name")));
  }

  void insert(const Json& node) {
    Access& access = add(at(node, "relation"), Access::Mode::insert);
    access.on_conflict = node.contains("onConflictClause");
    assign(at(node, "onConflictClause", "targetList"), access);
    bool plain = at(node, "override") != "OVERRIDING_USER_VALUE";
    for (const Json& column : at(node, "cols")) {
      access.insert_columns.push_back(text_of(at(column, "ResTarget", "name")));
      plain = plain && at(column, "ResTarget", "indirection").is_null();
    }
    for (const Json& list : at(node, "selectStmt", "SelectStmt", "valuesLists")) {
      auto& row = access.insert_rows.emplace_back();
      for (const Json& item : at(list, "List", "items")) row.push_back(plain ? constant(item) : std::nullopt);
    }
  }

  void visit(const std::string& name, const Json& node) {
    if (name == "RangeVar" && &node != main_) add(node, Access::Mode::read);
    if (name == "MergeStmt") add(at(node, "relation"), Access::Mode::merge);
    if (name == "InsertStmt") insert(node);
    if (name == "UpdateStmt" || name == "DeleteStmt") {
      Access& access = add(at(node, "relation"), name == "UpdateStmt" ? Access::Mode::update : Access::Mode::remove);
      assign(at(node, "targetList"), access);
      pin(at(node, "whereClause"), at(node, "relation"), access);
    }
    if (name == "InsertStmt" || name == "UpdateStmt" || name == "DeleteStmt") info_.kind = StatementKind::write;
    if (name == "LockingClause") info_.locks_rows = true;
    if (name == "limitCount" || name == "limitOffset") info_.limited = true;
    if (name == "SelectStmt") sort_columns(node);
    if (name == "FuncCall") {
      const std::string function = last_name(at(node, "funcname"));
      info_.functions.insert(function);
      if (function.find("_to_xml") != std::string::npos || function == "ts_stat" || function == "ts_rewrite") {
        info_.hidden_reads = true;
      }
      if (function == "set_config" && at(node, "args").size() == 3) {
        const std::string target = text_of(at(node["args"][0], "A_Const", "sval", "sval"));
        info_.changes_names = info_.changes_names || target.find('.') == std::string::npos;
      }
    }
  }

  void sort_columns(const Json& select) {
    const auto note = [this](const Json& under) {
      walk(under, [this](const std::string& name, const Json& node) {
        if (name == "ColumnRef") info_.sort_columns.insert(last_name(at(node, "fields")));
      });
    };
    note(at(select, "sortClause"));
    const Json& targets = at(select, "targetList");
    for (const Json& clause : at(select, "sortClause")) {
      const Json& position = at(clause, "SortBy", "node", "A_Const", "ival", "ival");
      if (position.is_number() && position > 0 && position <= targets.size())
        note(targets[position.get<std::size_t>() - 1]);
    }
  }

  const Tokens& tokens_;
  StatementInfo& info_;
  const Json* main_ = nullptr;
};

}  // namespace

StatementInfo analyse(const std::string& sql) {
  StatementInfo info;
  const Tokens tokens = code_tokens(sql);
  if (tokens.size() > most_tokens) {
    info.problem = fmt::format("it has more than {} tokens", most_tokens);
    info.problem_offset = tokens[most_tokens].span.begin;
    return info;
  }
  const PgQueryParseResult result = pg_query_parse(sql.c_str());
  Json tree;
  if (result.error != nullptr) {
    info.problem = result.error->message;
    info.problem_offset = byte_offset(sql, result.error->cursorpos);
  } else {
    tree = Json::parse(result.parse_tree, nullptr, false);
  }
  pg_query_free_parse_result(result);
  const Json& statements = at(tree, "stmts");
  if (statements.size() == 1 && !at(statements[0], "stmt").empty()) {
    const auto statement = statements[0]["stmt"].begin();
    Analyser(tokens, info).statement(statement.key(), statement.value());
  } else if (info.problem.empty()) {
    info.problem = "it is not one statement";
  }
  return info;
}

}  // namespace isoprobe::postgres
