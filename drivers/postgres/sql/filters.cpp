#include "drivers/postgres/sql/filters.hpp"

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "drivers/postgres/sql/constants.hpp"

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

}  // namespace

bool pin_columns(const Json& filter, const Json& relation, const Tokens& tokens, Access& access) {
  return FilterReader(relation, tokens, access).pin(filter);
}

}  // namespace isoprobe::postgres
