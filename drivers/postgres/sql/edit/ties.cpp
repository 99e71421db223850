#include "drivers/postgres/sql/edit/ties.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// Any row can be told apart and sorted by this, even one of types that have no order, such as json.
constexpr const char* place_column = "row_number() over () as isoprobe_place";

/// The part of a query that is outside all parentheses.
class Outline {
 public:
  explicit Outline(const std::string& sql) {
    int depth = 0;
    for (const Token& token : code_tokens(sql)) {
      if (token.is(")")) --depth;
      if (depth == 0) tokens_.push_back(token);
      if (token.is("(")) ++depth;
    }
  }

  /// The position of the first of these keywords at or after `from`, or else `size()`.
  [[nodiscard]] std::size_t find(std::initializer_list<std::string_view> keywords, std::size_t from = 0) const {
    for (std::size_t i = from; i < size(); ++i) {
      const auto is_here = [&](std::string_view keyword) { return tokens_[i].is(keyword); };
      if (std::any_of(keywords.begin(), keywords.end(), is_here) && begins_clause(i)) return i;
    }
    return size();
  }

  [[nodiscard]] bool has(std::size_t position, std::string_view word) const {
    return position < size() && tokens_[position].is(word);
  }
  [[nodiscard]] std::size_t size() const { return tokens_.size(); }
  [[nodiscard]] const Span& span(std::size_t position) const { return tokens_.at(position).span; }

 private:
  /// False for a keyword that is a name here, or part of IS DISTINCT FROM or WITHIN GROUP.
  [[nodiscard]] bool begins_clause(std::size_t position) const {
    if (position == 0) return true;
    const Token& before = tokens_[position - 1];
    return !before.is("as") && !before.is(".") && !before.is("distinct") && !before.is("within");
  }

  Tokens tokens_;
};

/// Where another column can be added to a SELECT without changing its rows, if anywhere.
std::optional<std::size_t> select_list_end(const Outline& query) {
  const std::size_t select = query.find({"select"});
  const bool combines_queries = query.find({"union", "intersect", "except"}) < query.size();
  const bool drops_equal_rows = query.has(select + 1, "distinct") && !query.has(select + 2, "on");
  if (select == query.size() || combines_queries || drops_equal_rows) return std::nullopt;

  return query.span(query.find({"from", "where", "group", "having", "window", "order"}, select) - 1).end;
}

/// `query` ends with the keys of its ORDER BY. Adds the columns from `first` to `last` to them.
TieBreaker sorted_further(const std::string& query, std::size_t first, std::size_t last, bool numbered) {
  TieBreaker breaker{query, query, numbered};
  for (std::size_t column = first; column <= last; ++column) {
    breaker.ascending += fmt::format(", {}", column);
    breaker.descending += fmt::format(", {} desc", column);
  }
  return breaker;
}

}  // namespace

std::vector<TieBreaker> tie_breakers(const std::string& sql, std::size_t columns) {
  const Outline query(sql);
  const std::size_t order = query.find({"order"});
  if (order == query.size()) {
    if (!query.has(0, "(") || !query.has(1, ")")) return {};
    return tie_breakers(sql.substr(query.span(0).end, query.span(1).begin - query.span(0).end), columns);
  }

  // A limit could cut through tied rows, and a locking clause allows no window function.
  const std::size_t keys_begin = query.span(order).begin;
  const std::size_t keys_end = query.span(query.find({"limit", "offset", "fetch", "for"}, order) - 1).end;
  const std::string body = sql.substr(0, keys_begin);
  const std::string order_by = sql.substr(keys_begin, keys_end - keys_begin);

  const std::optional<std::size_t> list_end = select_list_end(query);
  const std::string numbered =
      list_end ? fmt::format("{}, {} {}", body.substr(0, *list_end), place_column, body.substr(*list_end))
               : fmt::format("select *, {} from ({}) isoprobe_rows ", place_column, body);
  return {sorted_further(numbered + order_by, columns + 1, columns + 1, /*numbered=*/true),
          sorted_further(body + order_by, 1, columns, /*numbered=*/false)};
}

}  // namespace isoprobe::postgres
