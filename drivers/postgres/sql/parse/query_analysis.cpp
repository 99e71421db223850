#include "drivers/postgres/sql/parse/query_analysis.hpp"

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/sql/parse/constants.hpp"
#include "drivers/postgres/sql/parse/parse_tree.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::postgres {
namespace {

/// Reads the filter on one relation. Each `pin` function says whether its test is wholly expressed in `pinned`.
class FilterReader {
 public:
  FilterReader(const Json& relation, const Tokens& tokens, Access& access)
      : relation_(relation), tokens_(tokens), access_(access) {}

  bool pin(const Json& filter) {
    if (at(filter, "BoolExpr", "boolop") == "AND_EXPR") return pin_each(at(filter, "BoolExpr", "args"));

    const Json& test = at(filter, "A_Expr");
    const Json& sign = at(test, "name");
    const bool is_equality = sign.size() == 1 && last_name(sign) == "=";
    if (!is_equality) return false;

    const Json& kind = at(test, "kind");
    if (kind == "AEXPR_IN") return pin_list(at(test, "lexpr"), at(test, "rexpr", "List", "items"));
    if (kind == "AEXPR_OP") return pin_equality(at(test, "lexpr"), at(test, "rexpr"));
    return false;
  }

 private:
  /// `a AND b`: a part pins its columns whatever the others do.
  bool pin_each(const Json& parts) {
    bool all_pinned = true;
    for (const Json& part : parts) all_pinned &= pin(part);
    return all_pinned;
  }

  /// `a = 1`, or `(a, b) = (1, 2)`.
  bool pin_equality(const Json& left, const Json& right) {
    const Json& left_row = at(left, "RowExpr", "args");
    const Json& right_row = at(right, "RowExpr", "args");
    const bool compares_rows = !left_row.empty() && left_row.size() == right_row.size();
    if (!compares_rows) return pin_pair(left, right);

    bool all_pinned = true;
    for (std::size_t i = 0; i < left_row.size(); ++i) all_pinned &= pin_pair(left_row[i], right_row[i]);
    return all_pinned;
  }

  /// A column and a constant, in either order.
  bool pin_pair(const Json& left, const Json& right) {
    const bool flipped = right.contains("ColumnRef");
    const auto value = constant_sql(flipped ? left : right, tokens_);
    if (!value) return false;
    return pin_values(flipped ? right : left, {*value});
  }

  /// `a IN (1, 2)`.
  bool pin_list(const Json& reference, const Json& items) {
    std::vector<std::string> values;
    for (const Json& item : items) {
      const auto value = constant_sql(item, tokens_);
      if (!value) return false;
      if (std::find(values.begin(), values.end(), *value) == values.end()) values.push_back(*value);
    }
    return pin_values(reference, std::move(values));
  }

  /// A column keeps its first values, so a second test of it is one that `pinned` does not express.
  bool pin_values(const Json& reference, std::vector<std::string> values) {
    const std::string column = column_of(reference);
    if (column.empty() || values.empty()) return false;
    return access_.pinned.emplace(column, std::move(values)).second;
  }

  /// The column of the relation that `node` names, as `column` or `table.column`; empty if it names none.
  [[nodiscard]] std::string column_of(const Json& node) const {
    const Json& fields = at(node, "ColumnRef", "fields");
    if (fields.size() > 2) return "";

    const Json& alias = at(relation_, "alias", "aliasname");
    const Json& table = alias.is_null() ? at(relation_, "relname") : alias;
    const bool names_other_table = fields.size() == 2 && at(fields.front(), "String", "sval") != table;
    return names_other_table ? "" : last_name(fields);
  }

  const Json& relation_;
  const Tokens& tokens_;
  Access& access_;
};

/// Notes in `access.pinned` the columns of `relation` that a WHERE clause ties to constants, as `id = 1` and
/// `id in (1, 2)` do. True if the clause does nothing else.
bool pin_columns(const Json& filter, const Json& relation, const Tokens& tokens, Access& access) {
  return FilterReader(relation, tokens, access).pin(filter);
}

/// Whether this built-in function runs a query, or reads a table, that is named in a string.
bool runs_queries(const std::string& function) {
  return function.find("_to_xml") != std::string::npos || function == "ts_stat" || function == "ts_rewrite";
}

/// Whether a call of set_config may set search_path or the role. Only a dotted name, a custom setting, is surely
/// neither.
bool may_set_builtin(const Json& arguments) {
  constexpr std::size_t arity = 3;  // The name, the value, and whether it is local.
  if (arguments.size() != arity) return false;

  const std::string setting = text_of(at(arguments.front(), "A_Const", "sval", "sval"));
  return setting.find('.') == std::string::npos;
}

/// Whether a SELECT may give more or fewer rows than pass its filter.
bool may_change_row_count(const Json& select) {
  for (const char* clause : {"distinctClause", "groupClause", "havingClause", "limitCount", "limitOffset"}) {
    if (select.contains(clause)) return true;
  }

  // Any function may be an aggregate, or return a set.
  bool calls = false;
  walk(select, [&](const std::string& name, const Json&) {
    if (name == "FuncCall" || name == "SubLink") calls = true;
  });
  return calls;
}

bool is_plain_aggregate_call(const Json& call) {
  return dialect().is_plain_aggregate(last_name(at(call, "funcname"))) && !call.contains("over");
}

bool has_only_aggregates(const Json& select) {
  const Json& targets = at(select, "targetList");
  const auto is_aggregate = [](const Json& target) {
    return is_plain_aggregate_call(at(target, "ResTarget", "val", "FuncCall"));
  };
  return !targets.empty() && !select.contains("groupClause") &&
         std::all_of(targets.begin(), targets.end(), is_aggregate);
}

/// LIMIT, DISTINCT ON, ARRAY (SELECT …), and any function that may be a window or an aggregate like string_agg.
bool shows_row_order(const std::string& name, const Json& node) {
  if (name == "FuncCall") return !is_plain_aggregate_call(node);
  if (name == "SubLink") return at(node, "subLinkType") == "ARRAY_SUBLINK";
  return name == "limitCount" || name == "limitOffset" || name == "distinctClause";
}

/// The only table of a SELECT, if its columns go by their own names and no WITH clause can shadow it; else null.
const Json* sole_table(const Json& select) {
  const Json& from = at(select, "fromClause");
  const bool has_one_table = from.size() == 1 && from.front().contains("RangeVar");
  if (!has_one_table || select.contains("withClause")) return nullptr;

  const Json& table = at(from.front(), "RangeVar");
  const bool renames_columns = !at(table, "alias", "colnames").is_null();
  return renames_columns ? nullptr : &table;
}

/// Whether `select` locks rows of the relation against all writers, and returns only this column of them.
bool claims_rows(const Json& select, const Json& relation, const std::string& column) {
  const Json* table = sole_table(select);
  const Json& targets = at(select, "targetList");
  const Json& locks = at(select, "lockingClause");
  if (table == nullptr || targets.size() != 1 || locks.size() != 1) return false;

  const Json& strength = at(locks.front(), "LockingClause", "strength");
  const bool is_same_table =
      at(*table, "relname") == at(relation, "relname") && at(*table, "schemaname") == at(relation, "schemaname");
  const bool returns_column = last_name(at(targets.front(), "ResTarget", "val", "ColumnRef", "fields")) == column;
  return is_same_table && returns_column && !column.empty() &&
         (strength == "LCS_FORUPDATE" || strength == "LCS_FORNOKEYUPDATE");
}

/// See Access::claimed_by. It knows the two ways to write a queue: `where id in (select id … for update)`, and
/// `with next as (select id … for update) update job set … from next where job.id = next.id`.
std::string claiming_column(const Json& update) {
  const Json& relation = at(update, "relation");
  const Json& filter = at(update, "whereClause");
  const auto column_of = [](const Json& node) { return last_name(at(node, "ColumnRef", "fields")); };

  const Json& membership = at(filter, "SubLink");
  if (at(membership, "subLinkType") == "ANY_SUBLINK" && !membership.contains("operName") &&
      !update.contains("fromClause")) {
    const std::string column = column_of(at(membership, "testexpr"));
    return claims_rows(at(membership, "subselect", "SelectStmt"), relation, column) ? column : "";
  }

  const Json& test = at(filter, "A_Expr");
  if (at(test, "kind") != "AEXPR_OP" || last_name(at(test, "name")) != "=") return "";
  const std::string column = column_of(at(test, "lexpr"));
  const Json& scalar = at(test, "rexpr", "SubLink", "subselect", "SelectStmt");
  if (!update.contains("fromClause")) return claims_rows(scalar, relation, column) ? column : "";

  const Json& queries = at(update, "withClause", "ctes");
  const Json& from = at(update, "fromClause");
  if (queries.size() != 1 || from.size() != 1) return "";
  const Json& query = at(queries.front(), "CommonTableExpr");
  const bool joins_query = at(from.front(), "RangeVar", "relname") == at(query, "ctename") &&
                           column_of(at(test, "rexpr")) == column &&
                           at(test, "lexpr", "ColumnRef", "fields") != at(test, "rexpr", "ColumnRef", "fields");
  return joins_query && claims_rows(at(query, "ctequery", "SelectStmt"), relation, column) ? column : "";
}

/// The calls of random() in an expression, leaving out any subquery, where it could pick a row.
std::size_t draws_in(const Json& expression) {
  std::size_t draws = 0;
  bool has_subquery = false;
  walk(expression, [&](const std::string& name, const Json& node) {
    if (name == "FuncCall" && last_name(at(node, "funcname")) == "random") ++draws;
    if (name == "SubLink") has_subquery = true;
  });
  return has_subquery ? 0 : draws;
}

/// Goes over every node of one query.
class QueryReader {
 public:
  QueryReader(const Tokens& tokens, StatementInfo& info) : tokens_(tokens), info_(info) {}

  void read(const std::string& type, const Json& query) {
    if (type == "SelectStmt") note_outermost_select(query);
    visit(type, query);
    walk(query, [this](const std::string& name, const Json& node) { visit(name, node); });
    info_.only_stores_draws =
        draws_ > 0 && stored_draws_ == draws_ && !has_word(tokens_, "tablesample") && info_.sort_columns.empty();
  }

 private:
  void visit(const std::string& name, const Json& node) {
    if (name == "RangeVar" && &node != main_table_) add_access(node, Access::Mode::read);
    if (name == "MergeStmt") add_access(at(node, "relation"), Access::Mode::merge);
    if (name == "InsertStmt") note_insert(node);
    if (name == "UpdateStmt") note_filtered_write(node, Access::Mode::update);
    if (name == "DeleteStmt") note_filtered_write(node, Access::Mode::remove);

    if (name == "LockingClause") info_.locks_rows = true;
    if (name == "limitCount" || name == "limitOffset") info_.limited = true;
    if (name == "SelectStmt") note_sorting(node);
    if (name == "FuncCall") note_call(node);
    if (name == "ColumnRef" && at(node, "fields").size() > 1) info_.fields.insert(last_name(at(node, "fields")));
    if (name == "ColumnRef") note_column(at(node, "fields"));
    if (name == "A_Indirection") {
      for (const Json& field : at(node, "indirection")) info_.fields.insert(text_of(at(field, "String", "sval")));
    }
    if (shows_row_order(name, node)) info_.shows_row_order = true;
  }

  void note_column(const Json& fields) {
    info_.columns_used.insert(fields.back().contains("A_Star") ? "*" : last_name(fields));
  }

  void note_assigned(const Json& targets, Access& access) {
    for (const Json& target : targets) {
      const std::string column = text_of(at(target, "ResTarget", "name"));
      access.assigned.insert(column);
      note_stored(column, at(target, "ResTarget", "val"), access);
    }
  }

  void note_stored(const std::string& column, const Json& value, Access& access) {
    const std::size_t draws = draws_in(value);
    if (draws > 0) access.drawn.insert(column);
    stored_draws_ += draws;
  }

  Access& add_access(const Json& relation, Access::Mode mode) {
    Access& access = info_.accesses.emplace_back();
    access.schema = text_of(at(relation, "schemaname"));
    access.table = text_of(at(relation, "relname"));
    access.mode = mode;
    return access;
  }

  /// Only the outermost SELECT can be a read by key.
  void note_outermost_select(const Json& select) {
    info_.ordered = select.contains("sortClause");
    info_.gives_one_row = has_only_aggregates(select);
    for (const Json& clause : at(select, "lockingClause")) note_row_lock(at(clause, "LockingClause"));

    main_table_ = sole_table(select);
    if (main_table_ == nullptr) return;

    Access& access = add_access(*main_table_, Access::Mode::read);
    const bool only_pins = pin_columns(at(select, "whereClause"), *main_table_, tokens_, access);
    access.row_for_row = only_pins && !may_change_row_count(select);
  }

  /// One weak clause makes the whole statement's lock weak.
  void note_row_lock(const Json& clause) {
    using RowLock = StatementInfo::RowLock;
    const bool is_weak = at(clause, "strength") == "LCS_FORKEYSHARE" || at(clause, "waitPolicy") == "LockWaitSkip";
    if (is_weak) {
      info_.row_lock = RowLock::weak;
    } else if (info_.row_lock == RowLock::none) {
      info_.row_lock = RowLock::waits;
    }
  }

  void note_insert(const Json& insert) {
    info_.kind = StatementKind::write;
    Access& access = add_access(at(insert, "relation"), Access::Mode::insert);
    access.on_conflict = insert.contains("onConflictClause");
    access.names_conflict_key = !at(insert, "onConflictClause", "infer").is_null();
    note_assigned(at(insert, "onConflictClause", "targetList"), access);

    // A value is not the column's if the server may override it, or if it fills only a field or an element.
    bool stores_values = at(insert, "override") != "OVERRIDING_USER_VALUE";
    for (const Json& column : at(insert, "cols")) {
      access.insert_columns.push_back(text_of(at(column, "ResTarget", "name")));
      if (!at(column, "ResTarget", "indirection").is_null()) stores_values = false;
    }

    for (const Json& list : at(insert, "selectStmt", "SelectStmt", "valuesLists")) {
      auto& row = access.insert_rows.emplace_back();
      for (const Json& item : at(list, "List", "items")) {
        if (row.size() < access.insert_columns.size()) note_stored(access.insert_columns[row.size()], item, access);
        row.push_back(stores_values ? constant_sql(item, tokens_) : std::nullopt);
      }
    }
  }

  /// An UPDATE or a DELETE.
  void note_filtered_write(const Json& write, Access::Mode mode) {
    info_.kind = StatementKind::write;
    const Json& relation = at(write, "relation");
    Access& access = add_access(relation, mode);
    note_assigned(at(write, "targetList"), access);
    if (mode == Access::Mode::update) access.claimed_by = claiming_column(write);
    pin_columns(at(write, "whereClause"), relation, tokens_, access);
  }

  void note_call(const Json& call) {
    const std::string function = last_name(at(call, "funcname"));
    info_.functions.insert(function);
    if (function.find("rand") != std::string::npos || function == "array_shuffle" || function == "array_sample")
      ++draws_;
    if (runs_queries(function)) info_.hidden_reads = true;
    if (function.starts_with("pg_try_advisory_")) info_.tries_lock = true;
    if (function == "set_config" && may_set_builtin(at(call, "args"))) info_.changes_names = true;
  }

  void note_sorting(const Json& select) {
    const Json& keys = at(select, "sortClause");
    note_sort_columns(keys);

    // ORDER BY 2 sorts by whatever the second column of the result mentions.
    const Json& targets = at(select, "targetList");
    for (const Json& key : keys) {
      const Json& position = at(key, "SortBy", "node", "A_Const", "ival", "ival");
      const bool names_target = position.is_number() && position > 0 && position <= targets.size();
      if (names_target) note_sort_columns(targets[position.get<std::size_t>() - 1]);
    }
  }

  void note_sort_columns(const Json& root) {
    walk(root, [this](const std::string& name, const Json& node) {
      if (name == "ColumnRef") info_.sort_columns.insert(last_name(at(node, "fields")));
    });
  }

  const Tokens& tokens_;
  StatementInfo& info_;
  std::size_t draws_ = 0;
  std::size_t stored_draws_ = 0;
  const Json* main_table_ = nullptr;  ///< The outermost SELECT's table, which the walk must not add a second time.
};

}  // namespace

void analyse_query(const std::string& type, const Json& query, const Tokens& tokens, StatementInfo& info) {
  QueryReader(tokens, info).read(type, query);
  walk(query, [&](const std::string& name, const Json& node) {
    if (name == "CommonTableExpr") info.with_names.insert(text_of(at(node, "ctename")));
  });
}

}  // namespace isoprobe::postgres
