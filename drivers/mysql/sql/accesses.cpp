#include "drivers/mysql/sql/accesses.hpp"

#include <algorithm>
#include <map>

namespace isoprobe::mysql {
namespace {

bool ends_table_list(const Token& token) {
  return token.is_any({"where", "set", "group", "having", "order", "limit", "union", "except", "intersect", "for",
                       "lock", "into", "window", "returning", "select", "duplicate"});
}

/// A name as it is written, for the names of tables are case-sensitive.
std::string written_name(std::string_view sql, const Token& token) {
  const std::size_t marks = token.kind == Token::Kind::quoted_name && token.closed ? 1 : 0;
  return std::string(sql.substr(token.span.begin + marks, token.span.end - token.span.begin - 2 * marks));
}

Access table_at(std::string_view sql, const Code& code, std::size_t at) {
  Access access;
  const bool is_qualified = code[at + 1].is(".") && code[at + 2].is_name();
  if (is_qualified) access.schema = written_name(sql, code[at]);
  access.table = written_name(sql, code[is_qualified ? at + 2 : at]);
  return access;
}

/// The tables after each FROM, JOIN and leading UPDATE, and after the commas of those lists.
std::vector<Access> listed_tables(std::string_view sql, const Code& code) {
  std::vector<Access> tables;
  std::map<int, bool> has_query{{0, true}};  // By depth. Without one, a FROM is that of EXTRACT or its like.
  std::map<int, bool> in_list;
  bool expects_table = false;

  for (std::size_t at = 0; at < code.size(); ++at) {
    const Token& token = code[at];
    if (token.is("(")) {
      has_query[token.depth + 1] = false;
      in_list[token.depth + 1] = expects_table;
      continue;
    }
    if (expects_table && token.is_any({"low_priority", "ignore", "lateral"})) continue;
    if (token.is("select")) has_query[token.depth] = true;
    if (ends_table_list(token)) in_list[token.depth] = expects_table = false;

    if (expects_table && token.is_name() && !token.is("dual")) tables.push_back(table_at(sql, code, at));

    const bool starts_list = (token.is("from") && has_query[token.depth]) || (token.is("update") && at == 0);
    if (starts_list) in_list[token.depth] = true;
    const bool joins = token.is("join") || (token.is_any({",", "straight_join"}) && in_list[token.depth]);
    const bool is_delete_using = token.is("using") && !code[at + 1].is("(") && token.depth == 0;
    expects_table = starts_list || joins || is_delete_using;
  }
  return tables;
}

/// The tokens from `from` up to `to` as SQL, if they are one constant. $1 stands for a scenario's variable.
std::optional<std::string> constant_between(std::string_view sql, const Code& code, std::size_t from, std::size_t to) {
  const std::size_t digits = code[from].is("-") ? from + 1 : from;
  const Token& value = code[digits];
  // Under ANSI_QUOTES, "a" is a column.
  const bool is_string = value.kind == Token::Kind::string && sql[value.span.begin] == '\'';
  const bool is_constant = is_string || value.kind == Token::Kind::number || value.is_any({"null", "$1"});
  if (!is_constant || digits + 1 != to) return std::nullopt;
  return std::string(sql.substr(code[from].span.begin, value.span.end - code[from].span.begin));
}

/// Notes each `column = constant` of a WHERE that is a plain conjunction.
void pin_columns(std::string_view sql, const Code& code, Access& access) {
  const std::size_t where = code.find_outer({"where"});
  const std::size_t end =
      code.find_outer({"group", "having", "order", "limit", "for", "lock", "into", "returning"}, where);
  const bool is_conjunction = code.find_outer({"or", "xor", "||", "between", "case", ":="}, where) >= end;

  for (std::size_t from = where + 1; is_conjunction && from < end;) {
    const std::size_t to = std::min(code.find_outer({"and", "&&"}, from), end);
    const std::size_t column = code[from + 1].is(".") ? from + 2 : from;
    if (code[column].is_name() && code[column + 1].is("=")) {
      if (const auto value = constant_between(sql, code, column + 2, to)) access.pinned[code[column].text] = {*value};
    }
    from = to + 1;
  }
}

Access insert_target(std::string_view sql, const Code& code) {
  std::size_t at = 1;
  while (code[at].is_any({"low_priority", "delayed", "high_priority", "ignore", "into"})) ++at;
  if (!code[at].is_name()) return {};

  Access access = table_at(sql, code, at);
  access.mode = Access::Mode::insert;
  const std::size_t upsert = code.find_outer({"duplicate", "returning"}, at + 1);
  access.on_conflict = code[0].is("replace") || code[upsert].is("duplicate");
  // Which columns does not matter here, only that rows may change.
  if (access.on_conflict) access.assigned = {"*"};
  if (code.count("select") > 0) return access;

  const std::size_t rows = code.find_outer({"values", "value", "set"}, at + 1);
  if (code[rows].is("set")) access.insert_rows.resize(1);
  if (!code[rows].is_any({"values", "value"})) return access;

  for (std::size_t row = code.find_outer({"("}, rows); row < upsert; row = code.find_outer({"("}, row + 1)) {
    access.insert_rows.emplace_back();
  }
  return access;
}

}  // namespace

std::vector<Access> accesses_of(std::string_view sql, const Code& code) {
  std::vector<Access> accesses = listed_tables(sql, code);
  if (code[0].is_any({"insert", "replace"})) {
    accesses.insert(accesses.begin(), insert_target(sql, code));
    return accesses;
  }
  if (accesses.empty()) return accesses;

  const bool is_write = code[0].is_any({"update", "delete"});
  if (is_write) accesses.front().mode = code[0].is("update") ? Access::Mode::update : Access::Mode::remove;

  const bool is_plain = is_write ? code.count("select") == 0 && !code.depends_on_version() : is_one_select(code);
  if (is_plain && accesses.size() == 1) pin_columns(sql, code, accesses.front());
  return accesses;
}

bool is_one_select(const Code& code) {
  const bool has_set_operation = code.find_outer({"union", "except", "intersect"}) < code.size();
  return code[0].is("select") && code.count("select") == 1 && code.count("table") == 0 && !has_set_operation &&
         !code.depends_on_version();
}

}  // namespace isoprobe::mysql
