#include "drivers/postgres/sql/script.hpp"

#include <algorithm>
#include <cctype>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// Each line that only looks special costs a scan of all the text before it.
constexpr std::size_t most_rescanned_bytes = 256U << 20U;

bool has_pair(const Tokens& tokens, std::string_view first, std::string_view second) {
  return std::adjacent_find(tokens.begin(), tokens.end(), [&](const Token& a, const Token& b) {
           return a.is(first) && b.is(second);
         }) != tokens.end();
}

bool copies_in(const Tokens& tokens) { return starts_with(tokens, {"copy"}) && has_pair(tokens, "from", "stdin"); }

/// Roles, databases and replication belong to the server that the dump came from.
bool concerns_source(const Tokens& tokens) {
  for (const char* verb : {"create", "alter", "drop"}) {
    for (const char* object : {"database", "role", "publication", "subscription"}) {
      if (starts_with(tokens, {verb, object})) return true;
    }
  }
  return (starts_with(tokens, {"alter"}) && tokens.size() > 3 && tokens[tokens.size() - 3].is("owner") &&
          tokens[tokens.size() - 2].is("to")) ||
         starts_with(tokens, {"grant"}) || starts_with(tokens, {"revoke"}) || starts_with(tokens, {"comment"}) ||
         starts_with(tokens, {"alter", "default", "privileges"}) ||
         starts_with(tokens, {"set", "session", "authorization"}) ||
         starts_with(tokens, {"set", "default_tablespace"}) || starts_with(tokens, {"set", "client_encoding"}) ||
         starts_with(tokens, {"create", "schema", "public"});
}

bool mentions_stdin(std::string_view line) {
  constexpr std::string_view word = "stdin";
  return std::search(line.begin(), line.end(), word.begin(), word.end(),
                     [](char a, char b) { return std::tolower(static_cast<unsigned char>(a)) == b; }) != line.end();
}

class ScriptReader {
 public:
  ScriptReader(std::string_view text, bool dump) : text_(text), dump_(dump) {}

  Script read() {
    while (at_ < text_.size() && !script_.error) {
      const std::size_t start = at_;
      const std::string_view line = next_line();
      const std::size_t indent = std::min(line.find_first_not_of(" \t"), line.size());
      if (line.substr(indent).starts_with('\\')) {
        if (flush(start)) command(line.substr(indent), start + indent);
      } else if (mentions_stdin(line) && line.find(';') != std::string_view::npos) {
        if (ends_in_copy() && flush(at_)) copy_data();
      }
    }
    // What cannot be scanned goes to the server whole, which says what is wrong with it.
    if (!script_.error && !flush(text_.size())) add(std::string(text_.substr(pending_)), pending_, false);
    return std::move(script_);
  }

 private:
  std::string_view next_line() {
    const std::size_t end = std::min(text_.find('\n', at_), text_.size());
    const std::string_view line = text_.substr(at_, end - at_);
    at_ = std::min(end + 1, text_.size());
    return line;
  }

  std::optional<Tokens> scan_pending(std::size_t end) {
    rescanned_ += end - pending_;
    if (rescanned_ > most_rescanned_bytes) {
      script_.error = {"too many lines inside quotes look like psql commands or COPY statements", pending_};
      return std::nullopt;
    }
    return scan(text_.substr(pending_, end - pending_));
  }

  bool ends_in_copy() {
    const auto statements = split_statements(scan_pending(at_).value_or(Tokens{}));
    return !statements.empty() && copies_in(statements.back());
  }

  /// Takes the statements before `end`. False if `end` is inside a quote or comment.
  bool flush(std::size_t end) {
    const auto tokens = scan_pending(end);
    if (!tokens) return false;
    for (const Tokens& statement : split_statements(*tokens)) {
      if (dump_ && concerns_source(statement)) continue;
      const std::size_t begin = pending_ + statement.front().span.begin;
      // pg_dump --clean drops what an empty database does not have.
      const bool clears = starts_with(statement, {"drop"}) ||
                          starts_with(statement, {"select", "pg_catalog", ".", "lo_unlink"}) ||
                          (starts_with(statement, {"alter"}) &&
                           (has_pair(statement, "drop", "constraint") || has_pair(statement, "drop", "default")));
      // A policy for a role that does not exist here would apply to nobody.
      const bool names_role =
          starts_with(statement, {"create", "policy"}) &&
          std::any_of(statement.begin(), statement.end(), [](const Token& token) { return token.is("to"); });
      if (dump_ && starts_with(statement, {"drop", "schema", "public"})) continue;
      add(std::string(text_.substr(begin, pending_ + statement.back().span.end - begin)), begin,
          dump_ && (starts_with(statement, {"set"}) || names_role || (clears && !created_)));
      created_ = created_ || starts_with(statement, {"create"});
    }
    pending_ = end;
    return true;
  }

  void add(std::string sql, std::size_t offset, bool optional) {
    script_.statements.push_back({std::move(sql), std::nullopt, offset, "", optional});
  }

  void command(std::string_view line, std::size_t offset) {
    const std::string name(line.substr(0, line.find_first_of(" \t")));
    if (name != "\\restrict" && name != "\\unrestrict" && !(dump_ && name == "\\connect")) {
      script_.error = {name + " is a psql command, not SQL", offset};
    }
    pending_ = at_;
  }

  void copy_data() {
    const std::size_t begin = at_;
    while (at_ < text_.size()) {
      const std::size_t end = at_;
      if (next_line() != "\\.") continue;
      script_.statements.back().input = text_.substr(begin, end - begin);
      pending_ = at_;
      return;
    }
    script_.error = {"the data of this COPY has no closing \\. line", script_.statements.back().offset};
  }

  std::string_view text_;
  bool dump_;
  bool created_ = false;
  Script script_;
  std::size_t at_ = 0;
  std::size_t pending_ = 0;  ///< Where the text that is not yet split begins.
  std::size_t rescanned_ = 0;
};

}  // namespace

Script read_script(std::string_view text, bool dump) { return ScriptReader(text, dump).read(); }

}  // namespace isoprobe::postgres
