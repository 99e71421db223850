#include "drivers/postgres/sql/selects.hpp"

#include <algorithm>
#include <optional>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

struct Select {
  std::size_t end = 0;  ///< Where a locking clause would go.
  bool has_from = false;
  bool locked = false;
};

/// Whether token `i` begins a clause of the INSERT around a SELECT, and so ends the SELECT.
bool resumes_insert(const Tokens& tokens, std::size_t i) {
  const bool on_conflict = tokens[i].is("on") && i + 1 < tokens.size() && tokens[i + 1].is("conflict");
  return on_conflict || tokens[i].is("returning");
}

/// The SELECTs that have a FROM, the one that ends last first. The parse tree has no ends, so this goes by tokens.
std::vector<Select> selects_of(const Tokens& tokens) {
  std::vector<Select> selects;
  std::vector<std::optional<Select>> unfinished(1);  // One for each depth of parentheses.
  const auto finish_before = [&](std::size_t next) {
    std::optional<Select>& select = unfinished.back();
    if (select && select->has_from) {
      select->end = tokens[next - 1].span.end;
      selects.push_back(*select);
    }
    select.reset();
  };

  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    if (token.is("(")) unfinished.emplace_back();
    if (token.is(")") && unfinished.size() > 1) {
      finish_before(i);
      unfinished.pop_back();
    }
    if (resumes_insert(tokens, i)) finish_before(i);

    std::optional<Select>& select = unfinished.back();
    if (!select && token.is("select")) select.emplace();
    if (select && token.is("from")) select->has_from = true;
    if (select && token.is("for")) select->locked = true;
  }
  finish_before(tokens.size());

  std::reverse(selects.begin(), selects.end());
  return selects;
}

}  // namespace

std::vector<std::size_t> unlocked_selects(const std::string& sql) {
  const std::vector<Select> selects = selects_of(code_tokens(sql));
  std::vector<std::size_t> numbers;
  for (std::size_t i = 0; i < selects.size(); ++i) {
    if (!selects[i].locked) numbers.push_back(i);
  }
  return numbers;
}

std::string lock_selects(const std::string& sql, const std::vector<std::size_t>& numbers, const std::string& clause) {
  const std::vector<Select> selects = selects_of(code_tokens(sql));

  // This goes from the back of the text, so no insertion moves the place of the next.
  std::string locked = sql;
  for (std::size_t i = 0; i < selects.size(); ++i) {
    const bool chosen = std::find(numbers.begin(), numbers.end(), i) != numbers.end();
    if (chosen) locked.insert(selects[i].end, " " + clause);
  }
  return locked;
}

}  // namespace isoprobe::postgres
