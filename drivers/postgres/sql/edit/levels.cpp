#include "drivers/postgres/sql/edit/levels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "drivers/postgres/sql/effects/traits.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

constexpr std::array all_levels{Level::read_uncommitted, Level::read_committed, Level::repeatable_read,
                                Level::serializable};

/// The level of `set default_transaction_isolation = '…'`; nothing for any other statement.
std::optional<Level> default_level_set_by(const Tokens& tokens) {
  constexpr std::size_t length = 4;  // SET, the name, = or TO, and the value.
  if (tokens.size() != length || !starts_with(tokens, {"set", "default_transaction_isolation"})) return std::nullopt;

  const auto value = words_of(tokens.back().text);
  for (const Level level : all_levels) {
    if (value == words_of(level_name(level))) return level;
  }
  return std::nullopt;
}

/// Takes `isolation level …` out of `tokens`, and returns the level. They stay as they are if they name none.
std::optional<Level> remove_level_clause(Tokens& tokens) {
  constexpr std::ptrdiff_t keywords = 2;  // ISOLATION LEVEL
  const auto same_text = [](const Token& a, const Token& b) { return a.text == b.text; };
  const auto clause =
      std::find_if(tokens.begin(), tokens.end(), [](const Token& token) { return token.is("isolation"); });

  for (const Level level : all_levels) {
    const Tokens name = code_tokens(level_name(level));
    const std::ptrdiff_t length = keywords + static_cast<std::ptrdiff_t>(name.size());
    const bool fits = tokens.end() - clause >= length;
    if (!fits || !std::equal(name.begin(), name.end(), clause + keywords, same_text)) continue;

    tokens.erase(clause, clause + length);
    return level;
  }
  return std::nullopt;
}

/// These tokens of `sql` as they were written, with spaces between them.
std::string join_as_written(const std::string& sql, const Tokens& tokens) {
  std::vector<std::string> texts;
  for (const Token& token : tokens) texts.push_back(sql.substr(token.span.begin, token.span.end - token.span.begin));
  return fmt::format("{}", fmt::join(texts, " "));
}

}  // namespace

std::pair<std::optional<Level>, std::string> lift_level(const std::string& sql) {
  // The commas between a transaction's options are optional, and one would dangle without the level.
  Tokens tokens = code_tokens(sql);
  std::erase_if(tokens, [](const Token& token) { return token.is(","); });
  if (const auto level = default_level_set_by(tokens)) return {level, ""};

  const bool begins = starts_with(tokens, {"begin"}) || starts_with(tokens, {"start"});
  const bool sets_options =
      starts_with(tokens, {"set", "transaction"}) || starts_with(tokens, {"set", "session", "characteristics"});
  if (!begins && !sets_options) return {std::nullopt, sql};

  const auto level = remove_level_clause(tokens);
  if (!level) return {std::nullopt, sql};

  const bool sets_nothing_else = sets_options && tokens.back().is("transaction");
  return {level, sets_nothing_else ? "" : join_as_written(sql, tokens)};
}

}  // namespace isoprobe::postgres
