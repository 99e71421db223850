#include "drivers/postgres/sql/pauses/plpgsql_pauses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

namespace isoprobe::postgres {
namespace {

/// Where the outermost block begins, after options such as "#variable_conflict use_column".
std::size_t after_options(const Tokens& tokens) {
  constexpr std::size_t option_size = 3;
  std::size_t i = 0;
  while (i < tokens.size() && tokens[i].is("#")) i += option_size;
  return i;
}

/// Unlike PERFORM, this leaves FOUND and ROW_COUNT alone.
std::string as_plpgsql_statement(const std::string& call) { return fmt::format(" if {} then end if; ", call); }

/// Goes through a body statement by statement. Like PL/pgSQL's own parser, it ends each expression at the first
/// THEN, LOOP or semicolon outside parentheses. A malformed body gives one that the server refuses.
class PlpgsqlWalk {
 public:
  PlpgsqlWalk(const std::string& body, const std::string& name, const PauseContext& context)
      : context_(context), tokens_(code_tokens(body)), pauses_(body, name, context), next_(after_options(tokens_)) {}

  PausedText run() {
    while (next_ < tokens_.size()) read_statement();

    // Nobody can put a commit of their own after such a body, so its last transaction must pause here.
    if (commits_ || calls_procedures_) {
      for (const Token* exit : exits_) pause_before(*exit, *exit);
    }

    PausedText paused = pauses_.result();
    paused.commits = commits_;
    paused.calls_procedures = calls_procedures_;
    paused.runs_dynamic_sql = runs_dynamic_sql_;
    return paused;
  }

 private:
  /// What the next END closes, which also tells what a WHEN means.
  enum class Construct { plain, handlers, searched_case, simple_case };

  /// The tokens from here to the first `word` outside parentheses. Moves on to that word.
  TokenRange take_until(std::string_view word) {
    const std::size_t begin = std::min(next_, tokens_.size());
    int depth = 0;
    for (next_ = begin; next_ < tokens_.size() && (depth > 0 || !tokens_[next_].is(word)); ++next_) {
      if (is_any(tokens_[next_], {"(", "["})) ++depth;
      if (is_any(tokens_[next_], {")", "]"})) --depth;
    }
    return TokenRange(tokens_).subspan(begin, next_ - begin);
  }

  /// The current token, or the last if the body ends too early. Moves on.
  const Token& take() { return tokens_[std::min(next_++, tokens_.size() - 1)]; }

  /// Most keywords can also name variables, so this is asked first.
  [[nodiscard]] bool at_assignment() const {
    const bool is_reserved = is_any(tokens_[next_], {"if", "elsif", "elseif", "while", "case", "when"});
    return !is_reserved && next_ + 1 < tokens_.size() && is_any(tokens_[next_ + 1], {":=", "=", ".", "["});
  }

  void pause_before(const Token& start, const Token& keyword) {
    pauses_.edits().insert_before(start, as_plpgsql_statement(pauses_.call("before", keyword)));
  }

  void read_statement() {
    constexpr std::size_t label_size = 3;
    const Token& start = tokens_[next_];
    if (start.is("<<")) next_ += label_size;
    if (next_ >= tokens_.size()) return;

    const Token& keyword = tokens_[next_];
    if (at_assignment()) return read_computation(keyword, take_simple_statement());
    if (keyword.is("declare")) return read_declarations();
    if (is_any(keyword, {"begin", "loop", "else", "exception", "end"})) return read_bare_keyword();
    if (is_any(keyword, {"if", "case", "for", "foreach"})) return read_heading(start);
    if (keyword.is("while")) return read_while();
    if (is_any(keyword, {"elsif", "elseif", "when"})) return read_branch();
    if (is_any(keyword, {"commit", "rollback"})) return read_transaction_end();
    read_simple_statement();
  }

  TokenRange take_simple_statement() {
    const TokenRange statement = take_until(";");
    take();
    return statement;
  }

  /// Only a declaration can stand between declarations, so there the pause is a variable's first value.
  void read_declarations() {
    while (next_ < tokens_.size() && !tokens_[next_].is("begin")) {
      if (tokens_[next_].is("declare")) {
        take();
        continue;
      }

      const TokenRange declaration = take_simple_statement();
      const auto value = std::find_if(declaration.begin(), declaration.end(), [](const Token& token) {
        return is_any(token, {":=", "=", "default", "for", "is"});
      });
      if (value == declaration.end()) continue;

      const TokenRange expression(value + 1, declaration.end());
      const bool is_cursor = is_any(*value, {"for", "is"});
      if (is_cursor && has_locking_clause(expression)) pauses_.note_unreached("the rows that a cursor locks");
      if (is_cursor || !context_.may_act(expression)) continue;

      const Token& name = declaration.front();
      pauses_.edits().insert_before(
          name, fmt::format(" isoprobe_{} boolean := {}; ", name.span.begin, pauses_.call("before", name)));
      pauses_.wrap_reads(expression);
    }
  }

  void read_bare_keyword() {
    const Token& keyword = take();
    if (is_any(keyword, {"begin", "loop"})) open_.push_back(Construct::plain);
    if (open_.empty()) return;

    const bool leaves_body = open_.size() == 1 && is_any(keyword, {"exception", "end"});
    if (leaves_body) exits_.push_back(&keyword);

    if (keyword.is("exception")) open_.back() = Construct::handlers;
    if (keyword.is("end")) {
      open_.pop_back();
      take_simple_statement();
    }
  }

  /// IF, CASE, FOR or FOREACH, up to its first statement or WHEN. `start` is its label, if it has one.
  void read_heading(const Token& start) {
    const Token& keyword = take();
    const bool is_case = keyword.is("case");
    const TokenRange heading = take_until(is_case ? "when" : keyword.is("if") ? "then" : "loop");
    if (!is_case) take();

    const Construct kind_of_case = heading.empty() ? Construct::searched_case : Construct::simple_case;
    open_.push_back(is_case ? kind_of_case : Construct::plain);

    // A loop with no range of numbers reads a query or a cursor.
    const bool counts = std::any_of(heading.begin(), heading.end(), [](const Token& token) { return token.is(".."); });
    const bool reads_rows = keyword.is("for") && !counts;
    if (reads_rows || context_.may_act(heading)) pause_before(start, keyword);
    note_dynamic_sql(heading);
    pauses_.wrap_reads(heading);
  }

  /// The pause must come before the condition takes its snapshot, each time round, so this becomes a plain LOOP.
  void read_while() {
    const Token& keyword = take();
    const TokenRange condition = take_until("loop");
    const Token& loop = take();
    open_.push_back(Construct::plain);
    if (!context_.may_act(condition)) return;

    pauses_.edits().replace(keyword, "loop" + as_plpgsql_statement(pauses_.call("before", keyword)) + "if");
    pauses_.wrap_reads(condition);
    pauses_.edits().replace(loop, "then else exit; end if;");
  }

  /// ELSIF or WHEN. Its pause is the condition of one more branch, which is never taken.
  void read_branch() {
    const Token& keyword = take();
    const TokenRange condition = take_until("then");
    const Token& then = take();
    const Construct construct = keyword.is("when") && !open_.empty() ? open_.back() : Construct::plain;

    if (construct == Construct::handlers) {
      return pauses_.edits().insert_after(then, as_plpgsql_statement(context_.pause.after_rollback()));
    }
    if (!context_.may_act(condition)) return;
    if (construct == Construct::simple_case) return pauses_.note_unreached("a query among the values of a CASE");

    pauses_.edits().insert_before(keyword, fmt::format(" {} {} then ", keyword.text, pauses_.call("before", keyword)));
    pauses_.wrap_reads(condition);
  }

  /// A pause takes its transaction's snapshot, so the one between two transactions gets an empty one of its own.
  void read_transaction_end() {
    const Token& keyword = tokens_[next_];
    const TokenRange statement = take_until(";");
    const Token& semicolon = take();
    commits_ = true;
    pause_before(keyword, keyword);

    const bool chains = statement.size() == 3 && statement.back().is("chain");
    std::string between = keyword.is("rollback") ? as_plpgsql_statement(context_.pause.after_rollback()) : "";
    between += as_plpgsql_statement(pauses_.call("after", keyword));
    pauses_.edits().insert_after(semicolon, between + (chains ? "commit and chain;" : "commit;"));
  }

  void read_simple_statement() {
    const TokenRange statement = take_simple_statement();
    if (statement.empty()) return;
    const Token& keyword = statement.front();

    // SET TRANSACTION must come before any snapshot.
    if (is_any(keyword, {"set", "reset", "null", "get", "close"})) return;

    const bool returns_rows = statement.size() > 1 && is_any(statement[1], {"next", "query"});
    const bool only_leaves = keyword.is("return") && !returns_rows && !context_.may_act(statement);
    if (only_leaves) return exits_.push_back(&keyword);

    note_dynamic_sql(statement);
    if (is_any(keyword, {"return", "raise", "assert", "exit", "continue"})) return read_computation(keyword, statement);

    pause_before(keyword, keyword);
    if (is_any(keyword, {"call", "do"})) calls_procedures_ = true;
    if (keyword.is("do")) note_inner_block(statement);
    if (is_any(keyword, {"perform", "execute"})) return pauses_.wrap_reads(statement);
    pauses_.wrap_statement(statement);
  }

  /// A statement that touches the database only if its expressions do.
  void read_computation(const Token& first, TokenRange statement) {
    if (!context_.may_act(statement)) return;
    pause_before(first, first);
    pauses_.wrap_reads(statement);
  }

  void note_inner_block(TokenRange statement) {
    pauses_.note_unreached("a DO block");
    for (const Token& token : statement) {
      const Tokens inner = token.kind == Token::Kind::string ? code_tokens(token.text) : Tokens{};
      if (has_word(inner, "commit") || has_word(inner, "rollback")) commits_ = true;
    }
  }

  /// The text that EXECUTE runs may be put together anywhere in the body, so every string counts.
  void note_dynamic_sql(TokenRange statement) {
    const auto is_execute = [](const Token& token) { return token.is("execute"); };
    const bool only_names_it = !statement.empty() && is_any(statement.front(), {"create", "grant", "revoke"});
    if (runs_dynamic_sql_ || only_names_it || std::none_of(statement.begin(), statement.end(), is_execute)) return;
    runs_dynamic_sql_ = true;

    for (const Token& token : tokens_) {
      if (token.kind != Token::Kind::string) continue;

      // A piece of a statement may leave a quote open.
      std::string piece = token.text;
      std::replace_if(
          piece.begin(), piece.end(), [](char c) { return c == '\'' || c == '"'; }, ' ');
      const Tokens inner = code_tokens(piece);
      if (has_locking_clause(inner)) pauses_.note_unreached("the rows that dynamic SQL locks");

      const std::vector<Tokens> parts = split_statements(inner);
      const auto is_query = [](const Tokens& part) { return is_plain_query(part); };
      const bool has_several = parts.size() > 1 && std::any_of(parts.begin() + 1, parts.end(), is_query);
      if (has_several) pauses_.note_unreached("the statements of one EXECUTE");
    }
  }

  const PauseContext& context_;
  const Tokens tokens_;
  BodyPauses pauses_;
  std::size_t next_;
  std::vector<Construct> open_;
  std::vector<const Token*> exits_;  ///< Where the body can end.
  bool commits_ = false;
  bool calls_procedures_ = false;
  bool runs_dynamic_sql_ = false;
};

}  // namespace

PausedText pause_plpgsql_body(const std::string& body, const std::string& name, const PauseContext& context) {
  if (!scan(body)) return {body, {name + ", whose text could not be read"}};
  return PlpgsqlWalk(body, name, context).run();
}

std::string plpgsql_syntax_check(const std::string& body) {
  const Tokens tokens = code_tokens(body);
  const std::size_t first = after_options(tokens);
  if (first >= tokens.size()) return "do ''";

  // Outside the block, so that not even its declarations run.
  Edits edits;
  edits.insert_before(tokens[first], "begin return; ");
  edits.insert_after(tokens.back(), tokens.back().is(";") ? " end" : "; end");
  return "do " + quote(edits.applied_to(body));
}

}  // namespace isoprobe::postgres
