#include "drivers/mysql/sql/dialect.hpp"

#include <fmt/format.h>

#include "drivers/fault.hpp"
#include "drivers/mysql/sql/analysis.hpp"
#include "drivers/mysql/sql/dump_bytes.hpp"
#include "drivers/mysql/sql/fuzz_vocabulary.hpp"
#include "drivers/mysql/sql/script.hpp"
#include "drivers/mysql/sql/tokens.hpp"
#include "drivers/mysql/sql/traits.hpp"

namespace isoprobe::mysql {
namespace {

[[noreturn]] void refuse_key_locks() {
  throw NotApplicable("MariaDB and MySQL have no locks for the advisory strategies");
}

std::vector<Passage> passages_of(std::string_view sql) {
  std::vector<Passage> passages;
  Lexer lexer(sql);
  while (const std::optional<Token> token = lexer.next()) {
    if (!token->closed) return {};

    const bool is_quoted = token->kind == Token::Kind::string || token->kind == Token::Kind::quoted_name;
    if (is_quoted) passages.push_back({token->span, Passage::Kind::quoted});
    if (token->kind == Token::Kind::comment) passages.push_back({token->span, Passage::Kind::comment});
  }
  return passages;
}

/// Sorts by every column as well.
TieBreaker tie_breaker_of(const std::string& sql, std::size_t columns) {
  const Code code(sql);
  const std::size_t end = code.find_outer({"limit", "offset", "fetch", "for", "lock"}, code.find_outer({"order"}));
  const std::string sorted = sql.substr(0, code[end - 1].span.end);

  TieBreaker breaker{sorted, sorted};
  for (std::size_t column = 1; column <= columns; ++column) {
    breaker.ascending += fmt::format(", {}", column);
    breaker.descending += fmt::format(", {} desc", column);
  }
  return breaker;
}

class MysqlDialect final : public Dialect {
 public:
  [[nodiscard]] const EngineRules& rules() const override {
    static const EngineRules rules{.family = "mysql",
                                   .begin_names_level = false,
                                   .has_key_locks = false,
                                   .reads_uncommitted = true,
                                   .serializable_locks_reads = true,
                                   .writes_use_snapshot = false};
    return rules;
  }

  [[nodiscard]] std::vector<Span> split(std::string_view sql) const override { return split_statements(sql); }
  [[nodiscard]] std::vector<Passage> passages(std::string_view sql) const override { return passages_of(sql); }
  [[nodiscard]] std::set<std::string> words(std::string_view sql) const override { return words_of(sql); }
  [[nodiscard]] Traits traits(const std::set<std::string>& words) const override { return traits_of(words); }
  [[nodiscard]] StatementInfo analyse(const std::string& sql) const override { return mysql::analyse(sql); }
  [[nodiscard]] std::string dump_as_text(std::string bytes) const override {
    return mysql::dump_as_text(std::move(bytes));
  }
  [[nodiscard]] Script read_script(std::string_view text, bool dump) const override {
    return mysql::read_script(text, dump);
  }

  [[nodiscard]] std::string control(StatementKind kind) const override {
    if (kind == StatementKind::begin) return "begin";
    return kind == StatementKind::commit ? "commit" : "rollback";
  }

  /// No check is ever deferred here.
  [[nodiscard]] std::string run_deferred_checks() const override { return "do 0"; }

  [[nodiscard]] std::size_t row_count(const Reply& reply) const override {
    const std::size_t space = reply.tag.find(' ');
    return space == std::string::npos ? reply.rows.size() : std::stoul(reply.tag.substr(space));
  }

  [[nodiscard]] std::string boolean(std::optional<bool> value) const override {
    if (!value) return "null";
    return *value ? "true" : "false";
  }

  /// The server resolves every name before it folds any constant.
  [[nodiscard]] std::string opaque(const std::string& literal) const override { return literal; }

  [[nodiscard]] std::string at_level(const std::string& begin, Level /*level*/) const override { return begin; }

  [[nodiscard]] std::pair<std::optional<Level>, std::string> lift_level(const std::string& sql) const override {
    return {std::nullopt, sql};
  }

  /// The inspector calls only a statement of one SELECT lockable.
  [[nodiscard]] std::string lock_reads(const std::string& sql, const std::vector<std::size_t>& /*selects*/,
                                       LockMode mode) const override {
    return sql + (mode == LockMode::share ? " lock in share mode" : " for update");
  }

  [[nodiscard]] std::string lock_table(const std::string& /*table*/, LockMode /*mode*/) const override {
    refuse_key_locks();
  }
  [[nodiscard]] std::string try_lock(const Table& /*table*/, const KeyValue& /*key*/,
                                     LockMode /*mode*/) const override {
    refuse_key_locks();
  }
  [[nodiscard]] std::string lock_rows(const Table& /*table*/, const KeyValue& /*key*/) const override {
    refuse_key_locks();
  }

  [[nodiscard]] bool granted(const std::string& answer) const override { return answer == "1"; }

  [[nodiscard]] std::vector<TieBreaker> tie_breakers(const std::string& sql, std::size_t columns) const override {
    return {tie_breaker_of(sql, columns)};
  }

  /// Types and collations make too many unlike constants equal.
  [[nodiscard]] bool surely_differ(const TableColumn& /*column*/, const std::string& /*a*/,
                                   const std::string& /*b*/) const override {
    return false;
  }

  [[nodiscard]] std::string seed_random(std::size_t seed) const override {
    // The two seeds are taken modulo 2^30. Large odd factors scatter neighbouring ones over that range.
    return fmt::format("set rand_seed1 = {}, rand_seed2 = {}", seed * 387'420'489, seed * 244'140'625);
  }

  [[nodiscard]] bool is_plain_aggregate(const std::string& function) const override {
    static const std::set<std::string> aggregates{"count", "sum", "min", "max", "avg"};
    return aggregates.contains(function);
  }

  [[nodiscard]] bool has_effects(const std::string& function) const override {
    return function == "get_lock" || function == "release_lock" || function == "release_all_locks";
  }

  [[nodiscard]] bool is_system_table(const std::string& schema, const std::string& /*table*/) const override {
    return lower_case(schema) == "information_schema" || schema == "performance_schema";
  }

  [[nodiscard]] const Editor* editor(bool /*capitals*/) const override { return nullptr; }
  [[nodiscard]] const FuzzVocabulary& fuzz_vocabulary() const override { return mysql::fuzz_vocabulary(); }
};

}  // namespace

const Dialect& dialect() {
  static const MysqlDialect instance;
  return instance;
}

}  // namespace isoprobe::mysql
