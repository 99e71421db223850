#include "drivers/postgres/sql/parse/script.hpp"

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>

#include "drivers/interrupt.hpp"
#include "drivers/postgres/sql/effects/traits.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

bool defines_any(const Tokens& statement, std::initializer_list<const char*> objects) {
  for (const char* verb : {"create", "alter", "drop"}) {
    for (const char* object : objects) {
      if (starts_with(statement, {verb, object})) return true;
    }
  }
  return false;
}

bool defines_role(const Tokens& statement) {
  return defines_any(statement, {"role", "user", "group"}) && !has_pair(statement, "user", "mapping");
}

/// Whether it would change the role that a throwaway cluster's sessions connect as.
bool changes_superuser(const Tokens& statement) {
  return defines_role(statement) && statement.size() > 2 && statement[2].text == "postgres";
}

/// CREATE or DROP SCHEMA public, in any spelling.
bool is_on_public_schema(const Tokens& statement, std::string_view verb) {
  if (!starts_with(statement, {verb, "schema"})) return false;

  const std::size_t name = starts_with(statement, {verb, "schema", "if", "exists"}) ? 4 : 2;
  return name < statement.size() && statement[name].is_name() && statement[name].text == "public";
}

/// ALTER … OWNER TO role.
bool changes_owner(const Tokens& statement) {
  constexpr std::size_t clause_length = 3;
  if (!starts_with(statement, {"alter"}) || statement.size() <= clause_length) return false;

  const std::size_t clause = statement.size() - clause_length;
  return statement[clause].is("owner") && statement[clause + 1].is("to");
}

bool concerns_privileges(const Tokens& statement) {
  return changes_owner(statement) || starts_with(statement, {"grant"}) || starts_with(statement, {"revoke"}) ||
         starts_with(statement, {"alter", "default", "privileges"});
}

/// Whether it is one of the statements with which pg_dump --clean begins.
bool clears_old_object(const Tokens& statement) {
  if (starts_with(statement, {"alter"})) {
    return has_pair(statement, "drop", "constraint") || has_pair(statement, "drop", "default");
  }
  return starts_with(statement, {"drop"}) || starts_with(statement, {"select", "pg_catalog", ".", "lo_unlink"});
}

/// Whether a statement of a dump is left out, because it concerns the server or the database that was dumped.
bool concerns_dump_source(const Tokens& statement) {
  const bool sets_source_default =
      starts_with(statement, {"set", "default_tablespace"}) || starts_with(statement, {"set", "client_encoding"});
  const bool sets_source_user = starts_with(statement, {"set", "session", "authorization"});
  // Without CASCADE, it is pg_dump --clean removing a schema that it has just emptied.
  const bool drops_empty_public = is_on_public_schema(statement, "drop") && !has_word(statement, "cascade");
  const bool grants_on_server = concerns_privileges(statement) &&
                                (has_pair(statement, "on", "database") || has_pair(statement, "on", "tablespace"));

  return defines_any(statement, {"database", "publication", "subscription"}) || starts_with(statement, {"comment"}) ||
         sets_source_default || sets_source_user || drops_empty_public || grants_on_server ||
         changes_superuser(statement) || starts_with(statement, {"drop", "role"});
}

/// `after_create`: the dump has created something already.
ScriptStatement::Need need_in_dump(const Tokens& statement, bool after_create) {
  using Need = ScriptStatement::Need;
  if (defines_role(statement) || concerns_privileges(statement)) return Need::for_roles;
  if (starts_with(statement, {"create", "policy"}) && has_word(statement, "to")) return Need::policy;

  // Another server version may not know a setting, and pg_dump --clean drops what an empty database does not have.
  const bool is_setting = starts_with(statement, {"set"}) && !starts_with(statement, {"set", "transaction"}) &&
                          !starts_with(statement, {"set", "constraints"});
  const bool replaces_public = is_on_public_schema(statement, "create") || is_on_public_schema(statement, "drop");
  const bool clears = !after_create && clears_old_object(statement);
  return is_setting || replaces_public || clears ? Need::if_possible : Need::always;
}

/// Each line that only looks special costs a scan of all the text before it.
constexpr std::size_t most_rescanned_bytes = 256U << 20U;

/// Tokens take many times the memory of their text, so it is scanned in pieces of about this size.
constexpr std::size_t piece_bytes = 64U << 10U;
/// From this size on, a dump's neighbouring INSERTs are sent together, and an error names the line of their first.
constexpr std::size_t large_dump_bytes = 1U << 20U;

constexpr std::string_view end_of_copy_data = "\\.";

bool copies_in(const Tokens& statement) {
  return starts_with(statement, {"copy"}) && has_pair(statement, "from", "stdin");
}

/// pg_dump does, and then qualifies every name. What people add to its output is written for the usual path.
bool empties_search_path(const Tokens& statement) {
  const auto is_empty_text = [](const Token& token) { return token.kind == Token::Kind::string && token.text.empty(); };
  constexpr std::size_t length_of_call = 11;  // select pg_catalog.set_config('search_path', '', false)
  const bool is_call = statement.size() == length_of_call &&
                       starts_with(statement, {"select", "pg_catalog", ".", "set_config"}) &&
                       statement[5].text == "search_path" && is_empty_text(statement[7]);
  return is_call ||
         (statement.size() == 4 && starts_with(statement, {"set", "search_path"}) && is_empty_text(statement[3]));
}

/// A cheap test for the last line of a COPY … FROM stdin, which spares most lines a scan.
bool may_end_copy(std::string_view line) {
  constexpr std::string_view word = "stdin";
  const auto same_letter = [](char a, char b) { return std::tolower(static_cast<unsigned char>(a)) == b; };
  const bool mentions_stdin =
      std::search(line.begin(), line.end(), word.begin(), word.end(), same_letter) != line.end();
  return mentions_stdin && line.find(';') != std::string_view::npos;
}

/// Goes by lines, since psql commands and COPY data are not SQL and must be kept from the scanner.
/// The SQL between them is pending until one of them, or the end, comes.
class ScriptReader {
 public:
  ScriptReader(std::string_view text, bool dump) : text_(text), dump_(dump) {}

  Script read() {
    while (position_ < text_.size() && !script_.error) read_line();
    if (!script_.error) take_rest();

    for (ScriptStatement& statement : script_.statements) {
      throw_if_interrupted();
      statement.words = words_of(statement.sql);
    }
    if (!script_.statements.empty()) script_.statements.front().starts_file = true;
    return std::move(script_);
  }

 private:
  void read_line() {
    const std::size_t start = position_;
    const std::string_view line = next_line();
    const std::size_t indent = std::min(line.find_first_not_of(" \t"), line.size());
    const std::string_view content = line.substr(indent);

    if (content.starts_with('\\')) {
      const bool outside_quotes = take_statements(start);
      if (outside_quotes) skip_psql_command(content, start + indent);
    } else if (may_end_copy(line)) {
      take_copy();
    } else if (line.ends_with(';') && position_ - pending_ > next_piece_) {
      take_piece();
    }
  }

  /// Takes the pending statements that are surely whole: all but the last.
  void take_piece() {
    throw_if_interrupted();
    const std::vector<Tokens> statements = split_statements(scan_pending(position_).value_or(Tokens{}));
    // Inside a long quote or statement, doubling keeps the time linear.
    next_piece_ = statements.size() > 1 ? piece_bytes : 2 * (position_ - pending_);
    if (statements.size() <= 1) return;

    for (std::size_t i = 0; i + 1 < statements.size(); ++i) take_statement(statements[i]);
    pending_ += statements.back().front().span.begin;
  }

  std::string_view next_line() {
    const std::size_t end = std::min(text_.find('\n', position_), text_.size());
    const std::string_view line = text_.substr(position_, end - position_);
    position_ = std::min(end + 1, text_.size());
    return line;
  }

  /// The tokens of the pending text before `end`; nothing if it cannot be scanned, or too much has been.
  std::optional<Tokens> scan_pending(std::size_t end) {
    rescanned_ += end - pending_;
    if (rescanned_ > most_rescanned_bytes) {
      script_.error = {"too many lines inside quotes look like psql commands or COPY statements", pending_};
      return std::nullopt;
    }
    return scan(text_.substr(pending_, end - pending_));
  }

  /// Takes the statements before `end`. False if `end` is inside a quote or comment.
  bool take_statements(std::size_t end) {
    const auto tokens = scan_pending(end);
    if (!tokens) return false;

    for (const Tokens& statement : split_statements(*tokens)) take_statement(statement);
    pending_ = end;
    return true;
  }

  void take_statement(const Tokens& statement) {
    if (empties_search_path(statement) || (dump_ && concerns_dump_source(statement))) return;

    const Span span{pending_ + statement.front().span.begin, pending_ + statement.back().span.end};
    const bool may_join = dump_ && text_.size() > large_dump_bytes && starts_with(statement, {"insert"});
    const bool joins = may_join && after_insert_ && script_.statements.back().sql.size() < piece_bytes;
    after_insert_ = may_join;
    if (joins) {
      script_.statements.back().sql.append(";\n").append(text_.substr(span.begin, span.end - span.begin));
      return;
    }

    add(span, dump_ ? need_in_dump(statement, after_create_) : ScriptStatement::Need::always);
    if (starts_with(statement, {"create"})) after_create_ = true;
  }

  /// What cannot be scanned goes to the server whole, which says what is wrong with it.
  void take_rest() {
    const bool scanned = take_statements(text_.size());
    if (!scanned) add({pending_, text_.size()}, ScriptStatement::Need::always);
  }

  void add(Span span, ScriptStatement::Need need) {
    std::string sql(text_.substr(span.begin, span.end - span.begin));
    script_.statements.push_back({std::move(sql), std::nullopt, span.begin, "", need});
  }

  /// Only the commands that pg_dump writes can be skipped; any other is an error.
  void skip_psql_command(std::string_view line, std::size_t offset) {
    const std::string name(line.substr(0, line.find_first_of(" \t")));
    const bool harmless = name == "\\restrict" || name == "\\unrestrict" || (dump_ && name == "\\connect");
    if (!harmless) script_.error = {name + " is a psql command, not SQL", offset};
    pending_ = position_;
  }

  /// If the pending text does end in a COPY … FROM stdin, takes it with the data that follows.
  void take_copy() {
    const auto statements = split_statements(scan_pending(position_).value_or(Tokens{}));
    if (statements.empty() || !copies_in(statements.back())) return;

    const bool taken = take_statements(position_);
    if (taken) take_copy_data(script_.statements.back());
  }

  void take_copy_data(ScriptStatement& copy) {
    const std::size_t begin = position_;
    while (position_ < text_.size()) {
      const std::size_t end = position_;
      const std::string_view line = next_line();
      if (line.substr(0, line.find_last_not_of(" \t") + 1) != end_of_copy_data) continue;

      copy.input = text_.substr(begin, end - begin);
      pending_ = position_;
      return;
    }
    script_.error = {"the data of this COPY has no closing \\. line", copy.offset};
  }

  std::string_view text_;
  bool dump_;
  bool after_create_ = false;  ///< A CREATE has been taken.
  bool after_insert_ = false;  ///< The last statement taken is one that an INSERT may join.
  std::size_t next_piece_ = piece_bytes;
  Script script_;
  std::size_t position_ = 0;   ///< Where the next line begins.
  std::size_t pending_ = 0;    ///< Where the text that is not yet split begins.
  std::size_t rescanned_ = 0;  ///< The bytes given to the scanner so far.
};

}  // namespace

Script read_script(std::string_view text, bool dump) { return ScriptReader(text, dump).read(); }

}  // namespace isoprobe::postgres
