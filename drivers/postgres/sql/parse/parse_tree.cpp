#include "drivers/postgres/sql/parse/parse_tree.hpp"

#include <pg_query.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "drivers/postgres/sql/parse/tokens.hpp"

// Our parser has PostgreSQL 15's grammar. These rewrite what came later into forms that it knows, with the same tables,
// filters on keys and order. The result is only ever parsed: the server gets the SQL as written.

namespace isoprobe::postgres {
namespace {

/// The position of the token that closes the bracket at `opening`; that of the end if none does.
std::size_t closing_bracket(const Tokens& tokens, std::size_t opening) {
  int depth = 0;
  for (std::size_t i = opening; i < tokens.size(); ++i) {
    if (tokens[i].is("(")) ++depth;
    if (tokens[i].is(")") && --depth == 0) return i;
  }
  return tokens.size();
}

/// The same number in decimal digits, with zeros in front to keep its length. Nothing if it is none, or does not fit.
std::optional<std::string> in_plain_digits(const std::string& number) {
  std::string digits = number;
  std::erase(digits, '_');

  const int prefix = digits.size() > 2 && digits[0] == '0' ? std::tolower(static_cast<unsigned char>(digits[1])) : 0;
  const int base = prefix == 'x' ? 16 : prefix == 'o' ? 8 : prefix == 'b' ? 2 : 10;
  if (base != 10) {
    std::uint64_t value = 0;
    const char* end = digits.data() + digits.size();
    const auto [stop, error] = std::from_chars(digits.data() + 2, end, value, base);
    if (error != std::errc() || stop != end) return std::nullopt;
    digits = std::to_string(value);
  }

  if (digits.size() > number.size()) return std::nullopt;
  return std::string(number.size() - digits.size(), '0') + digits;
}

class SyntaxRewriter {
 public:
  explicit SyntaxRewriter(const std::string& sql) : text_(sql), tokens_(code_tokens(sql)) {}

  std::string rewrite() {
    for (std::size_t i = 0; i < tokens_.size(); ++i) {
      const Token& token = tokens_[i];
      if (token.starts_with_digit()) overwrite(i, i, in_plain_digits(token.text).value_or(token.text));
      if (token.is("json")) rewrite_json_test(i);
      if (token.is("returning")) rewrite_returning(i);
      if (token.is("matched") && is(i + 1, "by")) rewrite_merge_condition(i);
    }
    return std::move(text_);
  }

 private:
  [[nodiscard]] bool is(std::size_t i, std::string_view word) const {
    return i < tokens_.size() && tokens_[i].is(word);
  }

  /// Puts `text`, and then spaces, in the place of the tokens from `first` to `last`.
  void overwrite(std::size_t first, std::size_t last, std::string text) {
    const std::size_t begin = tokens_[first].span.begin;
    text.resize(tokens_[last].span.end - begin, ' ');
    text_.replace(begin, text.size(), text);
  }

  /// IS [NOT] JSON [type] [WITH | WITHOUT UNIQUE [KEYS]] binds like IS NULL.
  void rewrite_json_test(std::size_t json) {
    const bool is_test = is(json - 1, "is") || (is(json - 1, "not") && is(json - 2, "is"));
    if (!is_test) return;

    std::size_t last = json;
    if (is(last + 1, "value") || is(last + 1, "scalar") || is(last + 1, "array") || is(last + 1, "object")) ++last;
    if (is(last + 2, "unique")) last += is(last + 3, "keys") ? 3U : 2U;
    overwrite(json, last, "null");
  }

  void rewrite_returning(std::size_t returning) {
    const auto rest = tokens_.begin() + static_cast<std::ptrdiff_t>(returning);
    const auto may_reach_tables = [](const Token& token) { return token.is("("); };
    const bool ends_merge = is(0, "merge") && std::none_of(rest, tokens_.end(), may_reach_tables);
    if (ends_merge) return overwrite(returning, tokens_.size() - 1, "");

    if (!is(returning + 1, "with")) return;
    const std::size_t closing = closing_bracket(tokens_, returning + 2);
    if (closing < tokens_.size()) overwrite(returning + 1, closing, "");
  }

  /// NOT MATCHED BY SOURCE takes the actions of MATCHED, and BY TARGET is the default.
  void rewrite_merge_condition(std::size_t matched) {
    if (!is(matched - 1, "not")) return;
    // With a condition, so that a plain MATCHED may still follow.
    if (is(matched + 2, "source")) overwrite(matched - 1, matched + 2, "matched and true");
    if (is(matched + 2, "target")) overwrite(matched + 1, matched + 2, "");
  }

  std::string text_;
  Tokens tokens_;
};

/// `sql`, of the same length, without 1_000 and 0x10, IS JSON, RETURNING WITH, and what 17 added to MERGE.
std::string in_older_syntax(const std::string& sql) { return SyntaxRewriter(sql).rewrite(); }

/// The offset just past the bracket that closes the one at `opening`.
std::optional<std::size_t> end_of_brackets(const std::string& sql, std::size_t opening) {
  const Tokens tokens = code_tokens(sql);
  const auto is_opening = [&](const Token& token) { return token.span.begin >= opening && token.is("("); };
  const auto first = std::find_if(tokens.begin(), tokens.end(), is_opening);

  const std::size_t closing = closing_bracket(tokens, static_cast<std::size_t>(first - tokens.begin()));
  return closing < tokens.size() ? std::optional(tokens[closing].span.end) : std::nullopt;
}

/// From PostgreSQL 16, a subquery in FROM needs none.
constexpr std::string_view stand_in_alias = " as isoprobe_subquery ";
constexpr int most_missing_aliases = 100;

ParseTree parse_as_written(const std::string& sql) {
  const PgQueryParseResult result = pg_query_parse(sql.c_str());

  ParseTree tree;
  if (result.error != nullptr) {
    tree.error = result.error->message;
    tree.error_offset = byte_offset(sql, result.error->cursorpos);
  } else {
    tree.root = Json::parse(result.parse_tree, /*cb=*/nullptr, /*allow_exceptions=*/false);
  }

  pg_query_free_parse_result(result);
  return tree;
}

/// Makes the tree's offsets those of its text without the alias at `alias`.
void take_alias_out_of_offsets(Json& root, std::size_t alias) {
  std::vector<Json*> stack{&root};
  while (!stack.empty()) {
    Json& node = *stack.back();
    stack.pop_back();
    for (auto member = node.begin(); member != node.end(); ++member) {
      if (member->is_structured()) stack.push_back(&*member);

      const bool is_offset = node.is_object() && member.key() == "location" && member->is_number_unsigned();
      if (is_offset && *member > alias) *member = member->get<std::size_t>() - stand_in_alias.size();
    }
  }
}

ParseTree parse_with_aliases(const std::string& sql, int aliases_left) {
  ParseTree tree = parse_as_written(sql);
  if (!tree.error.ends_with("in FROM must have an alias") || aliases_left == 0) return tree;

  const std::optional<std::size_t> end = end_of_brackets(sql, tree.error_offset);
  if (!end) return tree;

  tree = parse_with_aliases(std::string(sql).insert(*end, stand_in_alias), aliases_left - 1);
  take_alias_out_of_offsets(tree.root, *end);
  return tree;
}

}  // namespace

ParseTree parse_tree_of(const std::string& sql) {
  ParseTree tree = parse_as_written(sql);
  if (tree.error.empty()) return tree;

  ParseTree older = parse_with_aliases(in_older_syntax(sql), most_missing_aliases);
  return older.error.empty() ? std::move(older) : std::move(tree);
}

}  // namespace isoprobe::postgres
