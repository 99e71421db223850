#include "drivers/postgres/sql/parse/tokens.hpp"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <memory>
#include <utility>

namespace isoprobe::postgres {
namespace {

/// How many levels of strings inside strings `deep_tokens` looks into.
constexpr int deepest_string = 3;

/// Each number that the scanner does not know costs one more scan of the whole text.
constexpr int most_new_numbers = 1000;

bool is_number_byte(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.'; }

/// The server folds only ASCII letters, whatever the locale.
void fold_case(std::string& word) {
  for (char& c : word) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
}

/// What stands between the first `mark` and the last byte, with doubled marks made single.
std::string unquote(std::string_view text, char mark) {
  std::string plain;
  for (std::size_t i = text.find(mark) + 1; i + 1 < text.size(); ++i) {
    plain += text[i];
    if (text[i] == mark) ++i;
  }
  return plain;
}

/// The content of '…' or $tag$…$tag$.
std::string string_content(std::string_view literal) {
  const std::size_t tag_size = literal.starts_with('$') ? literal.find('$', 1) + 1 : 0;
  const bool dollar_quoted = tag_size > 0 && 2 * tag_size <= literal.size();
  if (!dollar_quoted) return unquote(literal, '\'');
  return std::string(literal.substr(tag_size, literal.size() - 2 * tag_size));
}

Token make_token(std::string_view sql, const PgQuery__ScanToken& raw) {
  const auto begin = std::min(static_cast<std::size_t>(raw.start), sql.size());
  const auto end = std::clamp(static_cast<std::size_t>(raw.end), begin, sql.size());
  const std::string_view text = sql.substr(begin, end - begin);

  const bool is_comment = raw.token == PG_QUERY__TOKEN__SQL_COMMENT || raw.token == PG_QUERY__TOKEN__C_COMMENT;
  const bool is_string = raw.token == PG_QUERY__TOKEN__SCONST || raw.token == PG_QUERY__TOKEN__USCONST;
  const bool is_word = raw.token == PG_QUERY__TOKEN__IDENT || raw.keyword_kind != PG_QUERY__KEYWORD_KIND__NO_KEYWORD;

  Token token{{begin, end}, Token::Kind::other, std::string(text)};
  if (is_comment) {
    token.kind = Token::Kind::comment;
  } else if (is_string) {
    token.kind = Token::Kind::string;
    token.text = string_content(text);
  } else if (text.ends_with('"')) {
    token.kind = Token::Kind::quoted_name;
    token.text = unquote(text, '"');
  } else if (is_word) {
    token.kind = Token::Kind::word;
    fold_case(token.text);
  }
  return token;
}

/// The scanner gives no end for U&'…' and U&"…", so look for the closing quote.
void mend_unicode_end(std::string_view sql, PgQuery__ScanToken& raw) {
  if (raw.token != PG_QUERY__TOKEN__USCONST && raw.token != PG_QUERY__TOKEN__UIDENT) return;

  constexpr std::string_view prefix = "U&";
  const char mark = raw.token == PG_QUERY__TOKEN__USCONST ? '\'' : '"';
  std::size_t end = static_cast<std::size_t>(raw.start) + prefix.size();

  // A doubled mark reads as one quoted stretch right after another.
  while (end < sql.size() && sql[end] == mark) {
    const std::size_t closing = std::min(sql.find(mark, end + 1), sql.size() - 1);
    end = closing + 1;
  }
  raw.end = static_cast<int>(end);
}

/// The tokens in the scanner's answer, with their text taken from `sql`.
std::optional<Tokens> unpack_tokens(std::string_view sql, const PgQueryProtobuf& packed) {
  const std::unique_ptr<PgQuery__ScanResult, void (*)(PgQuery__ScanResult*)> scanned(
      pg_query__scan_result__unpack(nullptr, packed.len, reinterpret_cast<std::uint8_t*>(packed.data)),
      [](PgQuery__ScanResult* owned) { pg_query__scan_result__free_unpacked(owned, nullptr); });
  if (!scanned) return std::nullopt;

  Tokens tokens;
  tokens.reserve(scanned->n_tokens);
  for (std::size_t i = 0; i < scanned->n_tokens; ++i) {
    mend_unicode_end(sql, *scanned->tokens[i]);
    tokens.push_back(make_token(sql, *scanned->tokens[i]));
  }
  return tokens;
}

void overwrite_number_with_zeros(std::string& text, std::size_t start) {
  for (std::size_t i = start; i < text.size() && is_number_byte(text[i]); ++i) text[i] = '0';
}

void add_deep_tokens(std::string_view sql, int depth, Tokens& all) {
  for (Token& token : code_tokens(sql)) {
    if (token.kind == Token::Kind::string && depth < deepest_string) {
      add_deep_tokens(token.text, depth + 1, all);
    } else {
      all.push_back(std::move(token));
    }
  }
}

/// Whether a byte of UTF-8 is a character's first, which is any but 10xxxxxx.
bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }

}  // namespace

std::optional<Tokens> scan(std::string_view sql) {
  std::string text(sql);
  for (int attempt = 0; attempt < most_new_numbers; ++attempt) {
    PgQueryScanResult result = pg_query_scan(text.c_str());
    const std::unique_ptr<PgQueryScanResult, void (*)(PgQueryScanResult*)> owner(
        &result, [](PgQueryScanResult* owned) { pg_query_free_scan_result(*owned); });
    if (result.error == nullptr) return unpack_tokens(sql, result.pbuf);

    // 1_000 and 0xFF are newer than this scanner; as zeros they keep their place.
    const bool is_new_number = std::string_view(result.error->message).starts_with("trailing junk after numeric");
    if (!is_new_number) return std::nullopt;
    overwrite_number_with_zeros(text, byte_offset(text, result.error->cursorpos));
  }
  return std::nullopt;
}

Tokens code_tokens(std::string_view sql) {
  Tokens tokens = scan(sql).value_or(Tokens{});
  std::erase_if(tokens, [](const Token& token) { return token.kind == Token::Kind::comment; });
  return tokens;
}

Tokens deep_tokens(std::string_view sql) {
  Tokens all;
  add_deep_tokens(sql, 0, all);
  return all;
}

std::vector<Tokens> split_statements(const Tokens& tokens) {
  std::vector<Tokens> statements(1);
  int parentheses = 0;
  int blocks = 0;  // BEGIN ATOMIC … END holds semicolons, and the END of a CASE inside it closes nothing.
  for (const Token& token : tokens) {
    if (token.kind == Token::Kind::comment) continue;
    Tokens& current = statements.back();

    if (token.is("(")) ++parentheses;
    if (token.is(")") && parentheses > 0) --parentheses;

    const bool opens_block = token.is("atomic") && !current.empty() && current.back().is("begin");
    if (opens_block) ++blocks;
    if (blocks > 0 && token.is("case")) ++blocks;
    if (blocks > 0 && token.is("end")) --blocks;

    const bool ends_statement = token.is(";") && parentheses == 0 && blocks == 0;
    if (!ends_statement) {
      current.push_back(token);
    } else if (!current.empty()) {
      statements.emplace_back();
    }
  }

  if (statements.back().empty()) statements.pop_back();
  return statements;
}

bool starts_with(const Tokens& tokens, std::initializer_list<std::string_view> words) {
  return tokens.size() >= words.size() &&
         std::equal(words.begin(), words.end(), tokens.begin(),
                    [](std::string_view word, const Token& token) { return token.is(word); });
}

bool has_word(const Tokens& tokens, std::string_view word) {
  return std::any_of(tokens.begin(), tokens.end(), [&](const Token& token) { return token.is(word); });
}

bool has_pair(const Tokens& tokens, std::string_view first, std::string_view second) {
  const auto is_pair = [&](const Token& a, const Token& b) { return a.is(first) && b.is(second); };
  return std::adjacent_find(tokens.begin(), tokens.end(), is_pair) != tokens.end();
}

std::size_t byte_offset(std::string_view text, int position) {
  int characters = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (!starts_character(text[i])) continue;
    ++characters;
    if (characters >= position) return i;
  }
  return text.size();
}

std::string quote(std::string_view text) {
  // Only in E'…' does a backslash mean the same whatever standard_conforming_strings is.
  const bool needs_escapes = text.find_first_of("\\$") != std::string_view::npos;
  std::string quoted = needs_escapes ? "E'" : "'";

  for (const char c : text) {
    if (c == '$') {
      quoted += "\\044";  // In octal, it cannot close a dollar quote around this literal.
    } else if (c == '\'' || c == '\\') {
      quoted.append(2, c);
    } else {
      quoted += c;
    }
  }
  return quoted + "'";
}

std::string quote_name(std::string_view name) {
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + "\"";
}

}  // namespace isoprobe::postgres
