#include "drivers/mysql/sql/tokens.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe::mysql {
namespace {

constexpr std::string_view white_space = " \t\n\r\f\v";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool is_word_character(char c) {
  const bool is_letter = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
  const bool is_beyond_ascii = static_cast<unsigned char>(c) >= 0x80;
  return is_letter || is_digit(c) || c == '_' || c == '$' || is_beyond_ascii;
}

std::string enclosed(std::string_view text, char mark) {
  std::string quoted(1, mark);
  for (const char c : text) quoted.append(c == mark ? 2 : 1, c);
  return quoted + mark;
}

}  // namespace

bool Token::is_any(std::initializer_list<std::string_view> words) const {
  return std::any_of(words.begin(), words.end(), [this](std::string_view word) { return is(word); });
}

std::optional<Token> Lexer::next(std::string_view delimiter) {
  at_ = std::min(sql_.find_first_not_of(white_space, at_), sql_.size());
  if (at_ == sql_.size()) return std::nullopt;

  Token token;
  token.span.begin = at_;
  token.depth = depth_;
  const char first = sql_[at_];
  if (looks_at(delimiter)) {
    token.text = delimiter;
    at_ += delimiter.size();
    depth_ = 0;
  } else if (looks_at_line_comment()) {
    token.kind = Token::Kind::comment;
    skip_line();
  } else if (looks_at("/*") || (in_versioned_code_ && looks_at("*/"))) {
    read_block_comment(token);
  } else if (first == '\'' || first == '"' || first == '`') {
    read_quoted(token);
  } else if (is_word_character(first) || first == '@') {
    read_word(token, delimiter);
  } else {
    read_symbol(token);
  }

  token.span.end = at_;
  return token;
}

std::string_view Lexer::skip_line() {
  const std::size_t from = at_;
  at_ = std::min(sql_.find('\n', at_), sql_.size());
  return sql_.substr(from, at_ - from);
}

bool Lexer::looks_at_line_comment() const {
  // Without a space after them, two dashes are two minus signs.
  return looks_at("#") ||
         (looks_at("--") && (at_ + 2 == sql_.size() || white_space.find(sql_[at_ + 2]) != std::string_view::npos));
}

void Lexer::read_block_comment(Token& token) {
  // No server has this version. mariadb-dump hides a command for its client so.
  const bool is_for_client = looks_at("/*M!999999") || looks_at("/*!999999");
  const bool opens_code = !is_for_client && (looks_at("/*!") || looks_at("/*M!"));
  if (opens_code || looks_at("*/")) {
    token.kind = Token::Kind::version_mark;
    in_versioned_code_ = opens_code;
    at_ = opens_code ? sql_.find('!', at_) + 1 : at_ + 2;
    while (opens_code && at_ < sql_.size() && is_digit(sql_[at_])) ++at_;
    return;
  }

  const std::size_t end = sql_.find("*/", at_ + 2);
  token.kind = Token::Kind::comment;
  token.closed = end != std::string_view::npos;
  at_ = token.closed ? end + 2 : sql_.size();
}

void Lexer::read_quoted(Token& token) {
  const char mark = sql_[at_++];
  const bool is_name = mark == '`';
  token.kind = is_name ? Token::Kind::quoted_name : Token::Kind::string;
  token.closed = false;

  while (at_ < sql_.size() && !token.closed) {
    const char c = sql_[at_++];
    const bool is_doubled = c == mark && at_ < sql_.size() && sql_[at_] == mark;
    const bool escapes = c == '\\' && !is_name && at_ < sql_.size();
    if (is_doubled || escapes) ++at_;

    token.closed = c == mark && !is_doubled;
    if (is_name && !token.closed) token.text += c;
  }
  token.text = lower_case(token.text);
}

void Lexer::read_word(Token& token, std::string_view delimiter) {
  const std::size_t from = at_;
  while (looks_at("@")) ++at_;
  while (at_ < sql_.size() && is_word_character(sql_[at_]) && !looks_at(delimiter)) ++at_;

  token.text = lower_case(sql_.substr(from, at_ - from));
  token.kind = std::all_of(token.text.begin(), token.text.end(), is_digit) ? Token::Kind::number : Token::Kind::word;
  if (token.text.starts_with('@')) token.kind = Token::Kind::variable;
}

void Lexer::read_symbol(Token& token) {
  token.text = sql_.substr(at_, 1);
  for (const std::string_view symbol : {"||", "&&", ":=", "<>", "!=", ">=", "<=", "<=>"}) {
    if (looks_at(symbol)) token.text = symbol;
  }
  at_ += token.text.size();

  if (token.text == "(") ++depth_;
  if (token.text == ")") token.depth = --depth_;
}

Code::Code(std::string_view sql, std::size_t most) {
  Lexer lexer(sql);
  while (tokens_.size() < most) {
    std::optional<Token> token = lexer.next();
    if (!token) break;

    if (token->kind == Token::Kind::version_mark) depends_on_version_ = true;
    if (token->is_code()) tokens_.push_back(std::move(*token));
  }
}

const Token& Code::operator[](std::size_t at) const {
  static const Token nothing;
  return at < tokens_.size() ? tokens_[at] : nothing;
}

bool Code::has_at(std::size_t at, std::initializer_list<std::string_view> words) const {
  return std::all_of(words.begin(), words.end(), [&](std::string_view word) { return (*this)[at++].is(word); });
}

bool Code::has_anywhere(std::initializer_list<std::string_view> words) const {
  for (std::size_t at = 0; at < size(); ++at) {
    if (has_at(at, words)) return true;
  }
  return false;
}

std::size_t Code::count(std::string_view word) const {
  return static_cast<std::size_t>(std::count_if(begin(), end(), [&](const Token& token) { return token.is(word); }));
}

std::size_t Code::find_outer(std::initializer_list<std::string_view> words, std::size_t from) const {
  for (std::size_t at = from; at < size(); ++at) {
    // After a dot, even a reserved word is a name.
    const bool is_qualified = at > 0 && tokens_[at - 1].is(".");
    if (tokens_[at].depth == 0 && tokens_[at].is_any(words) && !is_qualified) return at;
  }
  return size();
}

std::set<std::string> words_of(std::string_view sql) {
  std::set<std::string> words;
  Lexer lexer(sql);
  while (const std::optional<Token> token = lexer.next()) {
    if (token->is_name()) words.insert(token->text);
    if (token->kind != Token::Kind::string && token->kind != Token::Kind::variable) continue;

    std::string word;
    for (const char c : lower_case(sql.substr(token->span.begin, token->span.end - token->span.begin)) + " ") {
      if (is_word_character(c)) {
        word += c;
        continue;
      }
      if (!word.empty() && !is_digit(word.front())) words.insert(word);
      word.clear();
    }
  }
  return words;
}

std::set<std::string> code_words_of(std::string_view sql) {
  std::set<std::string> words;
  const Code code(sql);
  for (std::size_t at = 0; at < code.size(); ++at) {
    // The function of this name must not pass for the statement.
    if (code[at].is_name() && !code.has_at(at, {"truncate", "("})) words.insert(code[at].text);
  }
  return words;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string quote_name(std::string_view name) { return enclosed(name, '`'); }

std::string quote(std::string_view text) {
  const bool needs_escapes = text.find('\\') != std::string_view::npos || text.find('\0') != std::string_view::npos;
  return needs_escapes ? "_utf8mb4 " + hex_literal(text) : enclosed(text, '\'');
}

std::string hex_literal(std::string_view bytes) {
  if (bytes.empty()) return "x''";

  std::string literal = "0x";
  for (const char byte : bytes) literal += fmt::format("{:02X}", static_cast<unsigned char>(byte));
  return literal;
}

}  // namespace isoprobe::mysql
