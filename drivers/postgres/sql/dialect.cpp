#include "drivers/postgres/sql/dialect.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "drivers/engines.hpp"
#include "drivers/postgres/sql/analysis.hpp"
#include "drivers/postgres/sql/editor.hpp"
#include "drivers/postgres/sql/fuzz_vocabulary.hpp"
#include "drivers/postgres/sql/key_constants.hpp"
#include "drivers/postgres/sql/levels.hpp"
#include "drivers/postgres/sql/passages.hpp"
#include "drivers/postgres/sql/script.hpp"
#include "drivers/postgres/sql/selects.hpp"
#include "drivers/postgres/sql/ties.hpp"
#include "drivers/postgres/sql/tokens.hpp"
#include "drivers/postgres/sql/traits.hpp"
#include "drivers/postgres/sql/words.hpp"

namespace isoprobe::postgres {
namespace {

/// SQL for the hash of one value. The type's own hash makes equal values that print differently, such as 1.0 and 1.00,
/// one key.
std::string value_hash(const TableColumn& column, const std::string& value) {
  const std::string collate = column.collation.empty() ? "" : " collate " + column.collation;
  return fmt::format("hash_array(array[{}::{}{}])", value, column.key_type, collate);
}

/// SQL for one integer that stands for all the values of a key.
std::string key_hash(const KeyValue& key) {
  std::vector<std::string> hashes;
  for (std::size_t i = 0; i < key.columns.size(); ++i) hashes.push_back(value_hash(*key.columns[i], key.values[i]));

  if (hashes.size() == 1) return hashes.front();
  return fmt::format("hash_array(array[{}])", fmt::join(hashes, ", "));
}

/// Writes the short statements itself, and leaves the reading and rewriting of SQL to the files beside this one.
class PostgresDialect final : public Dialect {
 public:
  [[nodiscard]] const EngineRules& rules() const override {
    static const EngineRules rules{.family = default_engine};
    return rules;
  }

  [[nodiscard]] std::vector<Span> split(std::string_view sql) const override {
    const auto tokens = scan(sql);
    if (!tokens) return {{0, sql.size()}};

    std::vector<Span> spans;
    for (const Tokens& statement : split_statements(*tokens)) {
      spans.push_back({statement.front().span.begin, statement.back().span.end});
    }
    return spans;
  }

  [[nodiscard]] std::vector<Passage> passages(std::string_view sql) const override { return passages_of(sql); }

  [[nodiscard]] std::set<std::string> words(std::string_view sql) const override { return words_of(sql); }

  [[nodiscard]] Traits traits(const std::set<std::string>& words) const override { return traits_of(words); }

  [[nodiscard]] StatementInfo analyse(const std::string& sql) const override { return postgres::analyse(sql); }

  [[nodiscard]] Script read_script(std::string_view text, bool dump) const override {
    return postgres::read_script(text, dump);
  }

  [[nodiscard]] std::string control(StatementKind kind) const override {
    if (kind == StatementKind::begin) return "begin";
    return kind == StatementKind::commit ? "commit" : "rollback";
  }

  [[nodiscard]] std::string run_deferred_checks() const override { return "set constraints all immediate"; }

  [[nodiscard]] std::size_t row_count(const Reply& reply) const override {
    // The tags that count rows end in their number: "UPDATE 2", "INSERT 0 1".
    const std::size_t digits = reply.tag.find_last_not_of("0123456789") + 1;
    return digits < reply.tag.size() ? std::stoul(reply.tag.substr(digits)) : reply.rows.size();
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
    return postgres::lift_level(sql);
  }

  [[nodiscard]] std::string lock_reads(const std::string& sql, const std::vector<std::size_t>& selects,
                                       LockMode mode) const override {
    return lock_selects(sql, selects, mode == LockMode::share ? "for share" : "for update");
  }

  [[nodiscard]] std::string lock_table(const std::string& table, LockMode mode) const override {
    return fmt::format("lock table {} in {} mode", table, mode == LockMode::share ? "share" : "exclusive");
  }

  [[nodiscard]] std::string try_lock(const Table& table, const KeyValue& key, LockMode mode) const override {
    const char* suffix = mode == LockMode::share ? "_shared" : "";
    return fmt::format("select pg_try_advisory_xact_lock{}(hashtext({}), {})", suffix, quote(table.root),
                       key_hash(key));
  }

  [[nodiscard]] bool granted(const std::string& answer) const override { return answer == "t"; }

  [[nodiscard]] std::string lock_rows(const Table& table, const KeyValue& key) const override {
    std::vector<std::string> tests;
    for (std::size_t i = 0; i < key.columns.size(); ++i) {
      tests.push_back(key.columns[i]->sql_name + " = " + key.values[i]);
    }
    return fmt::format("select 1 from {} where {} for share", table.root, fmt::join(tests, " and "));
  }

  [[nodiscard]] std::vector<TieBreaker> tie_breakers(const std::string& sql, std::size_t columns) const override {
    return postgres::tie_breakers(sql, columns);
  }

  [[nodiscard]] bool surely_differ(const TableColumn& column, const std::string& a,
                                   const std::string& b) const override {
    return postgres::surely_differ(column, a, b);
  }

  [[nodiscard]] std::string seed_random(std::size_t seed) const override {
    // The server wants a fraction. Two primes scatter neighbouring seeds over its four digits.
    constexpr std::size_t stride = 7919;
    constexpr std::size_t modulus = 9973;
    return fmt::format("set seed to 0.{:04}", seed * stride % modulus);
  }

  [[nodiscard]] bool is_plain_aggregate(const std::string& function) const override {
    static const std::set<std::string> aggregates{"count", "sum", "min", "max", "avg"};
    return aggregates.contains(function);
  }

  [[nodiscard]] bool has_effects(const std::string& function) const override {
    static const std::set<std::string> functions{"nextval", "setval", "pg_notify", "pg_cancel_backend",
                                                 "pg_terminate_backend"};
    return functions.contains(function);
  }

  [[nodiscard]] bool is_system_table(const std::string& schema, const std::string& table) const override {
    return schema.empty() ? table.starts_with("pg_") : schema == "pg_catalog" || schema == "information_schema";
  }

  [[nodiscard]] const Editor* editor(bool capitals) const override { return &postgres::editor(capitals); }

  [[nodiscard]] const FuzzVocabulary& fuzz_vocabulary() const override { return postgres::fuzz_vocabulary(); }
};

}  // namespace

const Dialect& dialect() {
  static const PostgresDialect instance;
  return instance;
}

}  // namespace isoprobe::postgres
