#include "drivers/postgres/sql/tokens.hpp"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

#include <algorithm>
#include <cctype>
#include <memory>

namespace isoprobe::postgres {
namespace {

constexpr int deepest_string = 3;
constexpr int most_new_numbers = 1000;

bool is_word_byte(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

std::string unquote(std::string_view text, char mark) {
  std::string plain;
  for (std::size_t i = text.find(mark) + 1; i + 1 < text.size(); ++i) {
    plain += text[i];
    if (text[i] == mark) ++i;
  }
  return plain;
}

Token make_token(std::string_view sql, const PgQuery__ScanToken& raw) {
  const auto begin = std::min(static_cast<std::size_t>(raw.start), sql.size());
  const auto end = std::clamp(static_cast<std::size_t>(raw.end), begin, sql.size());
  const std::string_view text = sql.substr(begin, end - begin);
  Token token{{begin, end}, Token::Kind::other, std::string(text)};
  if (raw.token == PG_QUERY__TOKEN__SQL_COMMENT || raw.token == PG_QUERY__TOKEN__C_COMMENT) {
    token.kind = Token::Kind::comment;
  } else if (raw.token == PG_QUERY__TOKEN__SCONST || raw.token == PG_QUERY__TOKEN__USCONST) {
    token.kind = Token::Kind::string;
    const std::size_t tag = text.starts_with('$') ? text.find('$', 1) + 1 : 0;
    token.text = tag > 0 && 2 * tag <= text.size() ? text.substr(tag, text.size() - 2 * tag) : unquote(text, '\'');
  } else if (text.ends_with('"')) {
    token.kind = Token::Kind::quoted_name;
    token.text = unquote(text, '"');
  } else if (raw.token == PG_QUERY__TOKEN__IDENT || raw.keyword_kind != PG_QUERY__KEYWORD_KIND__NO_KEYWORD) {
    token.kind = Token::Kind::word;
    for (char& c : token.text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return token;
}

/// The scanner gives no end for U&'…' and U&"…", so look for the closing quote.
void mend_unicode_end(std::string_view sql, PgQuery__ScanToken& raw) {
  if (raw.token != PG_QUERY__TOKEN__USCONST && raw.token != PG_QUERY__TOKEN__UIDENT) return;
  const char mark = raw.token == PG_QUERY__TOKEN__USCONST ? '\'' : '"';
  std::size_t at = static_cast<std::size_t>(raw.start) + 2;
  while (at < sql.size() && sql[at] == mark) at = std::min(sql.find(mark, at + 1), sql.size() - 1) + 1;
  raw.end = static_cast<int>(at);
}

void add_deep(std::string_view sql, int depth, Tokens& all) {
  for (Token& token : code_tokens(sql)) {
    if (token.kind == Token::Kind::string && depth < deepest_string) {
      add_deep(token.text, depth + 1, all);
    } else {
      all.push_back(std::move(token));
    }
  }
}

}  // namespace

std::optional<Tokens> scan(std::string_view sql) {
  std::string text(sql);
  for (int attempt = 0; attempt < most_new_numbers; ++attempt) {
    PgQueryScanResult result = pg_query_scan(text.c_str());
    const std::unique_ptr<PgQueryScanResult, void (*)(PgQueryScanResult*)> owner(
        &result, [](PgQueryScanResult* owned) { pg_query_free_scan_result(*owned); });
    if (result.error != nullptr) {
      // 1_000 and 0xFF are newer than this scanner; as zeros they keep their place.
      if (!std::string_view(result.error->message).starts_with("trailing junk after numeric")) return std::nullopt;
      for (auto i = byte_offset(text, result.error->cursorpos);
           i < text.size() && (is_word_byte(text[i]) || text[i] == '.'); ++i) {
        text[i] = '0';
      }
      continue;
    }
    const std::unique_ptr<PgQuery__ScanResult, void (*)(PgQuery__ScanResult*)> scanned(
        pg_query__scan_result__unpack(nullptr, result.pbuf.len, reinterpret_cast<std::uint8_t*>(result.pbuf.data)),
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
  return std::nullopt;
}

Tokens code_tokens(std::string_view sql) {
  Tokens tokens = scan(sql).value_or(Tokens{});
  std::erase_if(tokens, [](const Token& token) { return token.kind == Token::Kind::comment; });
  return tokens;
}

Tokens deep_tokens(std::string_view sql) {
  Tokens all;
  add_deep(sql, 0, all);
  return all;
}

std::vector<Tokens> split_statements(const Tokens& tokens) {
  std::vector<Tokens> statements(1);
  int parentheses = 0;
  int blocks = 0;  // BEGIN ATOMIC … END holds semicolons, and the END of a CASE inside it closes nothing.
  for (const Token& token : tokens) {
    Tokens& current = statements.back();
    if (token.kind == Token::Kind::comment) continue;
    if (token.is("(")) ++parentheses;
    if (token.is(")") && parentheses > 0) --parentheses;
    if (token.is("atomic") && !current.empty() && current.back().is("begin")) ++blocks;
    if (blocks > 0 && token.is("case")) ++blocks;
    if (blocks > 0 && token.is("end")) --blocks;
    if (!token.is(";") || parentheses > 0 || blocks > 0) {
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

std::size_t byte_offset(std::string_view text, int position) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool continues = (static_cast<unsigned char>(text[i]) & 0xC0U) == 0x80U;
    if (!continues && --position <= 0) return i;
  }
  return text.size();
}

std::string quote(std::string_view text) {
  std::string quoted = text.find_first_of("\\$") == std::string_view::npos ? "'" : "E'";
  for (const char c : text) {
    if (c == '\'' || c == '\\') quoted += c;
    if (c == '$') {
      quoted += "\\044";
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
