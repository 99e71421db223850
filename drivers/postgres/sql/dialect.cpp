#include "drivers/postgres/sql/dialect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "drivers/postgres/sql/analysis.hpp"
#include "drivers/postgres/sql/guards.hpp"
#include "drivers/postgres/sql/script.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

struct Select {
  std::size_t end = 0;  ///< Where a locking clause would go.
  bool reads = false;
  bool locked = false;
};

/// The SELECTs that have a FROM, the one that ends last first. The parse tree has no ends, so this goes by tokens.
std::vector<Select> selects_of(const Tokens& tokens) {
  std::vector<Select> done;
  std::vector<std::optional<Select>> open(1);
  const auto close = [&](std::size_t next) {
    if (open.back() && open.back()->reads)
      done.push_back({tokens[next - 1].span.end, open.back()->reads, open.back()->locked});
    open.back().reset();
  };
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    const auto before = [&](std::string_view word) { return i + 1 < tokens.size() && tokens[i + 1].is(word); };
    if (token.is("(")) open.emplace_back();
    if (token.is(")") && open.size() > 1) {
      close(i);
      open.pop_back();
    }
    if (token.is("returning") || (token.is("on") && before("conflict"))) close(i);
    if (token.is("select") && !open.back()) open.back().emplace();
    if (open.back() && token.is("from")) open.back()->reads = true;
    if (open.back() && token.is("for")) open.back()->locked = true;
  }
  close(tokens.size());
  std::reverse(done.begin(), done.end());
  return done;
}

void add_passages(std::string_view sql, std::size_t base, bool bodies, std::vector<Passage>& all) {
  bool in_do = false;
  bool first = true;
  for (const Token& token : scan(sql).value_or(Tokens{})) {
    const Span span{base + token.span.begin, base + token.span.end};
    if (token.kind == Token::Kind::comment) {
      all.push_back({span, Passage::Kind::comment});
      continue;
    }
    if (first) in_do = bodies && token.is("do");
    first = token.is(";");
    if (token.kind == Token::Kind::string && in_do && sql[token.span.begin] == '$') {
      add_passages(token.text, span.begin + (span.end - span.begin - token.text.size()) / 2, false, all);
    } else if (token.kind == Token::Kind::string || token.kind == Token::Kind::quoted_name) {
      all.push_back({span, Passage::Kind::quoted});
    }
  }
}

std::string hash_of(const TableColumn& column, const std::string& value) {
  // The type's own hash makes equal values that print differently, such as 1.0 and 1.00, one key.
  return fmt::format("hash_array(array[{}::{}{}])", value, column.key_type,
                     column.collation.empty() ? "" : " collate " + column.collation);
}

class PostgresDialect final : public Dialect {
 public:
  [[nodiscard]] std::vector<Span> split(std::string_view sql) const override {
    const auto tokens = scan(sql);
    if (!tokens) return {{0, sql.size()}};
    std::vector<Span> spans;
    for (const Tokens& statement : split_statements(*tokens)) {
      spans.push_back({statement.front().span.begin, statement.back().span.end});
    }
    return spans;
  }

  [[nodiscard]] std::vector<Passage> passages(std::string_view sql) const override {
    std::vector<Passage> all;
    add_passages(sql, 0, true, all);
    return all;
  }

  [[nodiscard]] std::set<std::string> words(std::string_view sql) const override {
    std::set<std::string> found;
    for (const Tokens& statement : split_statements(deep_tokens(sql))) {
      if (creates_role(statement)) found.insert("create role");
      // DEFERRABLE matters in a transaction's options, not in a constraint's.
      const bool defines = statement.front().is("create") || statement.front().is("alter");
      for (const Token& token : statement) {
        if ((token.is_name() || token.is("||")) && !(defines && token.is("deferrable"))) found.insert(token.text);
      }
    }
    return found;
  }

  [[nodiscard]] Traits traits(const std::set<std::string>& words) const override {
    const auto any = [&](std::initializer_list<const char*> names) {
      return std::any_of(names.begin(), names.end(), [&](const char* name) { return words.contains(name); });
    };
    const auto prefixed = [&](const std::string& prefix) {
      const auto next = words.lower_bound(prefix);
      return next != words.end() && next->starts_with(prefix);
    };
    Traits::Evidence seen;
    seen.reads_clock =
        any({"now", "today", "clock_timestamp", "statement_timestamp", "transaction_timestamp", "timeofday",
             "current_timestamp", "current_time", "current_date", "localtime", "localtimestamp"});
    seen.draws_random = any({"random", "random_normal", "array_shuffle", "array_sample"});
    const bool snapshots = any({"pg_current_snapshot", "txid_current_snapshot"});
    seen.generates_ids = snapshots || prefixed("gen_random_") || prefixed("uuid_generate_") || prefixed("uuidv") ||
                         prefixed("txid_") || prefixed("pg_current_") ||
                         any({"gen_salt", "pg_backend_pid", "xmin", "xmax", "tableoid", "oid"});
    seen.peeks_at_sequence = any({"last_value", "pg_sequence_last_value"});
    const bool sees_others = any({"pg_locks", "pg_stat_activity"}) && !any({"current_database"});
    seen.sees_whole_server =
        snapshots || sees_others || any({"deferrable", "default_transaction_deferrable", "create role"});
    seen.takes_session_locks =
        any({"pg_advisory_lock", "pg_advisory_lock_shared", "pg_try_advisory_lock", "pg_try_advisory_lock_shared"});
    seen.sets_timeouts = any({"lock_timeout", "statement_timeout", "transaction_timeout", "idle_session_timeout",
                              "idle_in_transaction_session_timeout"});
    seen.signals_sessions = any({"pg_cancel_backend", "pg_terminate_backend"});
    seen.sets_deadlock_timer = any({"deadlock_timeout"});
    seen.defers_checks = any({"deferred"});
    seen.sees_level = any({"show", "current_setting", "pg_settings", "sireadlock"});
    seen.sees_storage =
        any({"ctid", "tablesample", "pg_relation_size", "pg_table_size", "pg_total_relation_size", "get_raw_page"}) ||
        prefixed("pgstat") || prefixed("pg_stat_user_");
    seen.names_short_times = any({"s", "sec", "secs", "second", "seconds", "ms", "millisecond", "milliseconds", "mins",
                                  "minute", "minutes", "pg_sleep", "epoch"});
    seen.folds_values = any({"select", "update", "merge"}) &&
                        any({"md5", "sha224", "sha256", "sha384", "sha512", "digest", "hmac", "hashtext", "to_char",
                             "extract", "date_part", "concat", "concat_ws", "format", "||"});
    seen.sorts_values = any({"order", "min", "max", "least", "greatest"});
    return Traits(seen);
  }

  [[nodiscard]] StatementInfo analyse(const std::string& sql) const override { return postgres::analyse(sql); }

  [[nodiscard]] Script read_script(std::string_view text, bool dump) const override {
    return postgres::read_script(text, dump);
  }

  [[nodiscard]] std::string control(StatementKind kind) const override {
    if (kind == StatementKind::begin) return "begin";
    return kind == StatementKind::commit ? "commit" : "rollback";
  }

  [[nodiscard]] std::string boolean(std::optional<bool> value) const override {
    if (!value) return "null";
    return *value ? "true" : "false";
  }

  [[nodiscard]] std::string opaque(const std::string& literal) const override {
    return "coalesce((select " + literal + "))";
  }

  [[nodiscard]] std::string at_level(const std::string& begin, Level level) const override {
    return begin + " isolation level " + level_name(level);
  }

  [[nodiscard]] std::pair<std::optional<Level>, std::string> lift_level(const std::string& sql) const override {
    Tokens tokens = code_tokens(sql);
    std::erase_if(tokens, [](const Token& token) { return token.is(","); });
    const bool sets =
        starts_with(tokens, {"set", "transaction"}) || starts_with(tokens, {"set", "session", "characteristics"});
    if (tokens.size() == 4 && tokens[0].is("set") && tokens[1].is("default_transaction_isolation")) {
      for (const Level level : all_levels) {
        if (words(tokens[3].text) == words(level_name(level))) return {level, ""};
      }
    }
    if (!sets && !starts_with(tokens, {"begin"}) && !starts_with(tokens, {"start"})) return {std::nullopt, sql};
    const auto clause = std::find_if(tokens.begin(), tokens.end(), [](const Token& t) { return t.is("isolation"); });
    for (const Level level : all_levels) {
      const Tokens name = code_tokens(level_name(level));
      const auto length = static_cast<std::ptrdiff_t>(name.size()) + 2;
      const auto same = [](const Token& a, const Token& b) { return a.text == b.text; };
      if (tokens.end() - clause < length || !std::equal(name.begin(), name.end(), clause + 2, same)) continue;
      tokens.erase(clause, clause + length);
      if (sets && tokens.back().is("transaction")) return {level, ""};
      std::vector<std::string> rest;
      for (const Token& token : tokens) rest.push_back(sql.substr(token.span.begin, token.span.end - token.span.begin));
      return {level, fmt::format("{}", fmt::join(rest, " "))};
    }
    return {std::nullopt, sql};
  }

  [[nodiscard]] std::string lock_reads(const std::string& sql, const std::vector<std::size_t>& selects,
                                       LockMode mode) const override {
    std::string locked = sql;
    const std::vector<Select> all = selects_of(code_tokens(sql));
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (std::find(selects.begin(), selects.end(), i) == selects.end()) continue;
      locked.insert(all[i].end, mode == LockMode::share ? " for share" : " for update");
    }
    return locked;
  }

  [[nodiscard]] std::string lock_table(const std::string& table, LockMode mode) const override {
    return fmt::format("lock table {} in {} mode", table, mode == LockMode::share ? "share" : "exclusive");
  }

  [[nodiscard]] std::string try_lock(const Table& table, const KeyValue& key, LockMode mode) const override {
    std::vector<std::string> hashes;
    for (std::size_t i = 0; i < key.columns.size(); ++i) hashes.push_back(hash_of(*key.columns[i], key.values[i]));
    return fmt::format("select pg_try_advisory_xact_lock{}(hashtext({}), {})", mode == LockMode::share ? "_shared" : "",
                       quote(table.root),
                       hashes.size() == 1 ? hashes[0] : fmt::format("hash_array(array[{}])", fmt::join(hashes, ", ")));
  }

  [[nodiscard]] bool granted(const std::string& answer) const override { return answer == "t"; }

  [[nodiscard]] std::string lock_rows(const Table& table, const KeyValue& key) const override {
    std::vector<std::string> tests;
    for (std::size_t i = 0; i < key.columns.size(); ++i)
      tests.push_back(key.columns[i]->sql_name + " = " + key.values[i]);
    return fmt::format("select 1 from {} where {} for share", table.root, fmt::join(tests, " and "));
  }

  [[nodiscard]] std::string break_ties(const std::string& sql, std::size_t columns, bool down) const override {
    std::size_t end = sql.size();
    int depth = 0;
    bool sorting = false;
    for (const Token& token : code_tokens(sql)) {
      depth += static_cast<int>(token.is("(")) - static_cast<int>(token.is(")"));
      if (depth > 0) continue;
      if (token.is("limit") || token.is("offset") || token.is("fetch") || token.is("for")) sorting = false;
      if (token.is("order")) sorting = true;
      if (sorting) end = token.span.end;
    }
    std::string keys;
    for (std::size_t column = 1; column <= columns; ++column)
      keys += fmt::format(", {}{}", column, down ? " desc" : "");
    return sql.substr(0, end) + keys + sql.substr(end);
  }

  [[nodiscard]] std::string seed_random(std::size_t seed) const override {
    return fmt::format("set seed to 0.{:04}", seed * 7919 % 9973);
  }

 private:
  static constexpr std::array all_levels{Level::read_uncommitted, Level::read_committed, Level::repeatable_read,
                                         Level::serializable};
};

}  // namespace

const Dialect& dialect() {
  static const PostgresDialect instance;
  return instance;
}

const char* level_name(Level level) {
  constexpr std::array names{"read uncommitted", "read committed", "repeatable read", "serializable"};
  return names.at(static_cast<std::size_t>(level));
}

std::vector<std::size_t> unlocked_selects(const std::string& sql) {
  std::vector<std::size_t> numbers;
  const std::vector<Select> all = selects_of(code_tokens(sql));
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (!all[i].locked) numbers.push_back(i);
  }
  return numbers;
}

}  // namespace isoprobe::postgres
