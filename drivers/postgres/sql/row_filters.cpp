#include "drivers/postgres/sql/row_filters.hpp"

#include <optional>
#include <utility>

#include "drivers/postgres/sql/locking_reads.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool ends_filter(const Token& token) {
  return is_any(token, {")", "group", "having", "window", "order", "limit", "offset", "fetch", "for", "returning",
                        "union", "intersect", "except", "on"});
}

/// Reads what follows one FROM or UPDATE.
class RowFilterReader {
 public:
  RowFilterReader(const std::string& sql, const Tokens& tokens, std::size_t keyword)
      : sql_(sql), tokens_(tokens), at_(keyword + 1) {}

  std::optional<RowFilter> read() {
    RowFilter filter;
    if (!read_table(filter)) return std::nullopt;

    if (take("set"))
      skip_until([](const Token& token) { return is_any(token, {"where", "from"}) || ends_filter(token); });
    if (at_ == tokens_.size() || ends_filter(tokens_[at_])) return filter;
    // Anything else brings in another table.
    if (!take("where") || at_ == tokens_.size()) return std::nullopt;

    const std::size_t begin = tokens_[at_].span.begin;
    skip_until(ends_filter);
    if (tokens_[at_ - 1].span.end < begin) return std::nullopt;
    filter.condition = sql_.substr(begin, tokens_[at_ - 1].span.end - begin);
    return filter;
  }

 private:
  bool take(std::string_view word) {
    const bool is_there = at_ < tokens_.size() && tokens_[at_].is(word);
    if (is_there) ++at_;
    return is_there;
  }

  [[nodiscard]] bool is_at_name() const { return at_ < tokens_.size() && tokens_[at_].is_name(); }

  bool read_table(RowFilter& filter) {
    take("only");
    if (!is_at_name()) return false;
    filter.table = tokens_[at_++].text;
    if (take(".") && is_at_name()) filter.schema = std::exchange(filter.table, tokens_[at_++].text);

    take("as");
    const bool has_alias = is_at_name() && !ends_filter(tokens_[at_]) && !is_any(tokens_[at_], {"where", "set"});
    if (has_alias) {
      const Span alias = tokens_[at_++].span;
      filter.alias = sql_.substr(alias.begin, alias.end - alias.begin);
    }
    return true;
  }

  /// Moves to the next token outside parentheses that `stops`, or to the end.
  void skip_until(bool (*stops)(const Token&)) {
    for (std::size_t depth = 0; at_ < tokens_.size() && (depth > 0 || !stops(tokens_[at_])); ++at_) {
      if (tokens_[at_].is("(")) ++depth;
      if (tokens_[at_].is(")")) --depth;
    }
  }

  const std::string& sql_;
  const Tokens& tokens_;
  std::size_t at_;
};

}  // namespace

std::vector<RowFilter> row_filters(const std::string& sql) {
  const Tokens tokens = code_tokens(sql);
  std::vector<RowFilter> filters;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const bool is_other_use = i > 0 && is_any(tokens[i - 1], {"for", "key", "do", "distinct"});
    if (!is_any(tokens[i], {"from", "update"}) || is_other_use) continue;
    if (std::optional<RowFilter> filter = RowFilterReader(sql, tokens, i).read()) filters.push_back(std::move(*filter));
  }
  return filters;
}

}  // namespace isoprobe::postgres
