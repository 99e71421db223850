#include "drivers/postgres/sql/pauses/body_pauses.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe::postgres {

bool PauseContext::may_act(TokenRange expression) const {
  if (hidden_calls) return !expression.empty();

  int depth = 0;
  for (std::size_t i = 0; i < expression.size(); ++i) {
    const Token& token = expression[i];
    if (token.is("(")) ++depth;
    if (token.is(")")) --depth;

    const bool is_query = is_any(token, {"select", "table", "insert", "update", "delete", "merge", "execute"});
    // PL/pgSQL allows "x := a from t". In parentheses, FROM without SELECT belongs to extract() and the like.
    const bool reads_table = token.is("from") && depth == 0 && (i == 0 || !expression[i - 1].is("distinct"));
    const bool is_call = token.is_name() && i + 1 < expression.size() && expression[i + 1].is("(");
    if (is_query || reads_table || (is_call && acting_functions.contains(token.text))) return true;
  }
  return false;
}

std::string BodyPauses::call(const std::string& side, const Token& token) {
  const std::string_view before = std::string_view(body_).substr(0, token.span.begin);
  const auto line = 1 + std::count(before.begin(), before.end(), '\n');

  const std::size_t number = ++sites_at_[fmt::format("{} line {}", side, line)];
  const std::string part = number == 1 ? "" : fmt::format("part {} of ", number);
  return context_.pause.at({PauseSite::Kind::line, fmt::format("in {}, {} {}line {}", name_, side, part, line)});
}

void BodyPauses::wrap_reads(TokenRange tokens) {
  const bool all_wrapped = wrap_locking_reads(tokens, context_.pause, edits_);
  if (!all_wrapped) note_unreached("the rows of a locking read");
}

void BodyPauses::wrap_statement(TokenRange statement) {
  if (is_plain_query(statement)) return wrap_reads(statement);

  // A policy's FOR UPDATE locks nothing.
  const bool is_policy = statement.size() > 1 && statement[1].is("policy");
  if (is_policy || !has_locking_clause(statement)) return;

  const bool is_cursor = is_any(statement.front(), {"declare", "open"});
  note_unreached(is_cursor ? "the rows that a cursor locks" : "the rows of a locking read");
}

void BodyPauses::note_unreached(const std::string& what) { unreached_.insert(fmt::format("{} in {}", what, name_)); }

PausedText pause_sql_body(const std::string& body, const std::string& name, const PauseContext& context) {
  const std::vector<Tokens> statements = split_statements(code_tokens(body));
  const auto acts = [&](const Tokens& statement) {
    return !statement.front().is("select") || context.may_act(TokenRange(statement).subspan(1));
  };
  if (std::none_of(statements.begin(), statements.end(), acts)) return {body, {}};

  BodyPauses pauses(body, name, context);
  for (const Tokens& statement : statements) {
    pauses.edits().insert_before(statement.front(),
                                 fmt::format("select {}; ", pauses.call("before", statement.front())));
    pauses.wrap_statement(statement);
  }
  return pauses.result();
}

}  // namespace isoprobe::postgres
