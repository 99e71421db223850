#include "drivers/postgres/sql/parse/analysis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "drivers/postgres/sql/parse/parse_tree.hpp"
#include "drivers/postgres/sql/parse/query_analysis.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::postgres {
namespace {

bool calls_one_of(const Tokens& tokens, std::size_t at, const std::set<std::string>& functions) {
  return tokens[at].is_name() && functions.contains(tokens[at].text) && at + 1 < tokens.size() &&
         tokens[at + 1].is("(");
}

/// The names that may stand for a random id of the statement: from each call to the end of its item, alias included.
std::set<std::string> names_of_random_ids(const Tokens& statement) {
  static const std::set<std::string> makers{"gen_random_uuid", "gen_random_bytes", "uuid_generate_v4", "uuidv4",
                                            "random"};

  std::set<std::string> names;
  bool in_item = false;
  for (std::size_t at = 0; at < statement.size(); ++at) {
    const Token& token = statement[at];
    if (calls_one_of(statement, at, makers)) in_item = true;
    if (token.is(",") || token.is("from") || token.is("where") || token.is("order")) in_item = false;
    if (in_item && token.is_name()) names.insert(token.text);
  }
  return names;
}

/// Whether the ORDER BY whose first key is at `first` has one of `names`, or a position that may mean one.
bool sorts_by_any(const Tokens& statement, std::size_t first, const std::set<std::string>& names) {
  int depth = 0;
  for (std::size_t at = first; at < statement.size() && depth >= 0; ++at) {
    const Token& token = statement[at];
    if (token.is("(")) ++depth;
    if (token.is(")")) --depth;

    const bool ends_clause =
        token.is("limit") || token.is("offset") || token.is("fetch") || token.is("for") || token.is("returning");
    if (depth == 0 && ends_clause) break;

    const bool begins_key = depth == 0 && (at == first || statement[at - 1].is(","));
    if ((begins_key && token.starts_with_digit()) || (token.is_name() && names.contains(token.text))) return true;
  }
  return false;
}

/// Whether the call at `at` is inside a hash, in a value that is stored or returned. Like a uuid, that is a token that
/// no two draws share.
bool is_hashed_into_token(const Tokens& statement, std::size_t at) {
  static const std::set<std::string> hashes{"md5", "sha224", "sha256", "sha384", "sha512", "digest"};
  static const std::set<std::string> storing{"values", "set", "select", "default", ":=", "return", "returning"};
  static const std::set<std::string> deciding{"where", "having", "on", "by", "when", "if", "elsif", "while"};

  bool is_hashed = false;
  int depth = 0;
  int outermost = 0;
  while (at-- > 0) {
    const Token& token = statement[at];
    if (token.is(")")) ++depth;
    if (token.is("(") && --depth < outermost) {
      outermost = depth;
      is_hashed = is_hashed || (at > 0 && calls_one_of(statement, at - 1, hashes));
    }
    const bool opens_clause = storing.contains(token.text) || deciding.contains(token.text);
    if (depth == outermost && opens_clause) return is_hashed && storing.contains(token.text);
  }
  return is_hashed;
}

bool statement_chooses(const Tokens& statement) {
  static const std::set<std::string> drawers{"random", "random_normal", "normal_rand", "array_shuffle", "array_sample"};

  const std::set<std::string> random_ids = names_of_random_ids(statement);
  for (std::size_t at = 0; at < statement.size(); ++at) {
    const bool draws = calls_one_of(statement, at, drawers) && !is_hashed_into_token(statement, at);
    if (draws || statement[at].is("tablesample")) return true;

    const bool begins_sort = at > 0 && statement[at - 1].is("order") && statement[at].is("by");
    if (begins_sort && !random_ids.empty() && sorts_by_any(statement, at + 1, random_ids)) return true;
  }
  return false;
}

/// Whether `sql`, or a body inside it, calls random() or its like, samples a table, or sorts by a random uuid.
bool leaves_choice_to_chance(std::string_view sql) {
  const std::vector<Tokens> statements = split_statements(deep_tokens(sql));
  return std::any_of(statements.begin(), statements.end(), statement_chooses);
}

bool waits_for_advisory_lock(const Token& token) {
  return token.text.starts_with("pg_advisory_lock") || token.text.starts_with("pg_advisory_xact_lock");
}

/// Whether a FROM outside all brackets follows, so that the call before it runs once for each row.
bool is_called_for_each_row(Tokens::const_iterator call, Tokens::const_iterator end) {
  int depth = 0;
  for (; call != end; ++call) {
    if (call->is("(")) ++depth;
    if (call->is(")")) --depth;
    if (depth <= 0 && call->is("from")) return true;
  }
  return false;
}

bool takes_several_advisory_locks(const Tokens& statement) {
  const auto first = std::find_if(statement.begin(), statement.end(), waits_for_advisory_lock);
  if (first == statement.end()) return false;

  const bool is_in_filter = std::any_of(statement.begin(), first, [](const Token& token) { return token.is("from"); });
  return is_in_filter || std::any_of(first + 1, statement.end(), waits_for_advisory_lock) ||
         is_called_for_each_row(first, statement.end());
}

bool locks_several_tables(const Tokens& statement) {
  for (std::size_t i = 0; i < statement.size(); ++i) {
    const bool starts_command = i == 0 || statement[i - 1].is("begin") || statement[i - 1].is("then") ||
                                statement[i - 1].is("else") || statement[i - 1].is("loop");
    if (!starts_command) continue;

    const Token& verb = statement[i];
    const bool takes_list = verb.is("lock") || verb.is("truncate") || verb.is("drop");
    if (takes_list) return has_word(statement, ",") || has_word(statement, "cascade");
    if (verb.is("alter")) return has_word(statement, "references");
  }
  return false;
}

/// The parser recurses, so its input must be bounded to bound its stack.
constexpr std::size_t most_tokens = 8'000;

/// The kind of any statement but transaction control and SET.
StatementKind kind_of(const std::string& type, const Json& statement) {
  static const std::set<std::string> writes{"InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"};
  static const std::set<std::string> settings{"VariableShowStmt", "ConstraintsSetStmt", "ListenStmt",
                                              "UnlistenStmt",     "NotifyStmt",         "DeallocateStmt"};
  static const std::set<std::string> procedures{"DoStmt",          "CallStmt",          "PrepareStmt",
                                                "ExecuteStmt",     "FetchStmt",         "ExplainStmt",
                                                "ClosePortalStmt", "DeclareCursorStmt", "CopyStmt"};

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

void analyse_tidying(const std::string& type, const Json& statement, const Tokens& tokens, StatementInfo& info) {
  const auto is_of_unlocking = [](const Token& token) {
    static const std::set<std::string> words{"select", "pg_catalog", ".", "pg_advisory_unlock_all", "(", ")", ";"};
    return words.contains(token.text);
  };
  const bool only_unlocks =
      has_word(tokens, "pg_advisory_unlock_all") && std::all_of(tokens.begin(), tokens.end(), is_of_unlocking);
  info.frees_session_locks = only_unlocks || (type == "DiscardStmt" && at(statement, "target") == "DISCARD_ALL");
  info.tidies_session = only_unlocks || type == "DiscardStmt" || type == "ClosePortalStmt";
}

void analyse_routine(const std::string& type, const Json& statement, StatementInfo& info) {
  const Json& dropped = at(statement, "objects");
  const bool drops_one = type == "DropStmt" && at(statement, "removeType") == "OBJECT_FUNCTION" && dropped.size() == 1;
  if (type != "CreateFunctionStmt" && !drops_one) return;

  const Json& name = drops_one ? at(dropped.front(), "ObjectWithArgs", "objname") : at(statement, "funcname");
  if (name.empty()) return;
  info.routine = text_of(at(name.back(), "String", "sval"));
  info.is_temporary = name.size() == 2 && text_of(at(name.front(), "String", "sval")) == "pg_temp";
}

void analyse_statement(const std::string& type, const Json& statement, const Tokens& tokens, StatementInfo& info) {
  analyse_routine(type, statement, info);
  analyse_tidying(type, statement, tokens, info);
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

bool may_take_several_locks(std::string_view sql) {
  const auto takes_several = [](const Tokens& statement) {
    return locks_several_tables(statement) || takes_several_advisory_locks(statement);
  };
  const std::vector<Tokens> statements = split_statements(deep_tokens(sql));
  return std::any_of(statements.begin(), statements.end(), takes_several);
}

StatementInfo analyse(const std::string& sql) {
  StatementInfo info;
  info.chooses_by_chance = leaves_choice_to_chance(sql);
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
