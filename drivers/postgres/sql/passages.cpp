#include "drivers/postgres/sql/passages.hpp"

#include <cstddef>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// `sql` starts at `base` in the whole text. A DO block inside the body of another stays quoted text.
void add_passages(std::string_view sql, std::size_t base, bool inside_body, std::vector<Passage>& passages) {
  bool starts_statement = true;
  bool in_do_block = false;
  for (const Token& token : scan(sql).value_or(Tokens{})) {
    const Span span{base + token.span.begin, base + token.span.end};
    if (token.kind == Token::Kind::comment) {
      passages.push_back({span, Passage::Kind::comment});
      continue;
    }

    if (starts_statement) in_do_block = !inside_body && token.is("do");
    starts_statement = token.is(";");

    const bool is_string = token.kind == Token::Kind::string;
    const bool is_body = is_string && in_do_block && sql[token.span.begin] == '$';
    if (is_body) {
      const std::size_t tag_size = (span.end - span.begin - token.text.size()) / 2;
      add_passages(token.text, span.begin + tag_size, /*inside_body=*/true, passages);
    } else if (is_string || token.kind == Token::Kind::quoted_name) {
      passages.push_back({span, Passage::Kind::quoted});
    }
  }
}

}  // namespace

std::vector<Passage> passages_of(std::string_view sql) {
  std::vector<Passage> passages;
  add_passages(sql, 0, /*inside_body=*/false, passages);
  return passages;
}

}  // namespace isoprobe::postgres
