#include "runner/race/step_rules.hpp"

#include <algorithm>
#include <utility>

#include "runner/explore/predict/pause_rules.hpp"
#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

bool locks_or_writes(const StatementInfo& info) { return info.kind == StatementKind::write || info.locks_rows; }

/// Whether the statement can affect another program, or be affected by one.
bool does_work(const SentOperation& sent, const Catalog& catalog, const Dialect& dialect) {
  const StatementInfo& info = sent.info;
  if (controls_transaction(info.kind)) return ends_prepared(info.kind);

  const std::set<std::string> words = dialect.words(sent.operation.sql);
  if (info.kind == StatementKind::setting)
    return words.contains("constraints") || words.contains("notify") || words.contains("listen");
  if (info.kind != StatementKind::read) return true;

  // A table that the catalog lacks may have been made by the program, or be found by its own search path.
  const auto is_programs = [&](const Access& access) {
    return catalog.find(access.schema, access.table) != nullptr ||
           !dialect.is_system_table(access.schema, access.table);
  };
  const auto has_effects = [&](const std::string& function) {
    return dialect.has_effects(function) || catalog.immutable_functions.contains(function);
  };
  const Traits traits = dialect.traits(words);
  return std::any_of(info.accesses.begin(), info.accesses.end(), is_programs) ||
         std::any_of(info.functions.begin(), info.functions.end(), has_effects) || calls_routine(info, catalog) ||
         info.hidden_reads || traits.reaches_beyond_rows() || traits.needs_server_alone();
}

}  // namespace

void StepRules::classify(SentOperation& sent, const Catalog& catalog, const Dialect& dialect) {
  using Kind = ClientOperation::Kind;
  const ClientOperation& operation = sent.operation;
  sent.info = dialect.analyse(operation.sql);
  if (!operation.in_transaction) *this = StepRules(default_level_);
  if (operation.kind == Kind::statement) note_level(sent, dialect);
  sent.level = level_;

  const StatementKind kind = sent.info.kind;
  const bool works = operation.kind == Kind::statement && does_work(sent, catalog, dialect);
  const bool ends_work =
      has_work_ && operation.kind != Kind::prepare &&
      (ends_transaction(kind) || kind == StatementKind::rollback_to || kind == StatementKind::prepare);
  const bool takes_snapshot = touches_rows(kind) && !has_snapshot_;
  const bool fixes_snapshot = takes_snapshot && level_ >= Level::repeatable_read && operation.in_transaction;

  const bool had_its_step = std::exchange(prepared_in_step_, fixes_snapshot && operation.kind == Kind::prepare);
  sent.is_step = (works && !had_its_step) || ends_work || fixes_snapshot;
  prepared_in_step_ = prepared_in_step_ || (had_its_step && operation.kind == Kind::prepare);

  const bool is_drivers_own = kind == StatementKind::read || operation.kind != Kind::statement ||
                              (kind == StatementKind::setting && !dialect.words(operation.sql).contains("set"));
  sent.is_driver_query = operation.kind == Kind::prepare || (is_drivers_own && !works && !sent.is_step);
  has_snapshot_ = has_snapshot_ || takes_snapshot;
  has_work_ = has_work_ || (works && (operation.in_transaction || has_commit_window(sent, catalog)));
}

void StepRules::note_level(const SentOperation& sent, const Dialect& dialect) {
  const std::set<std::string> words = dialect.words(sent.operation.sql);
  if (!dialect.traits(words).may_choose_level() || words.contains("show")) return;

  const std::optional<Level> named = dialect.lift_level(sent.operation.sql).first;
  const bool is_for_transaction =
      sent.info.kind == StatementKind::begin || (words.contains("transaction") && !words.contains("session"));
  if (!named) default_level_ = level_ = Level::serializable;
  if (named) (is_for_transaction ? level_ : default_level_) = *named;
}

bool has_commit_window(const SentOperation& sent, const Catalog& catalog) {
  const StatementInfo& info = sent.info;
  return locks_or_writes(info) || runs_hidden_code(info, catalog) ||
         (info.accesses.empty() && !info.functions.empty()) || sent.level == Level::serializable;
}

bool can_be_paused(const SentOperation& sent, const Catalog& catalog, std::size_t programs) {
  if (sent.operation.kind != ClientOperation::Kind::statement || sent.is_driver_query ||
      may_change_schema(sent.info.kind))
    return false;
  return has_pause_points(sent.info, catalog, locks_or_writes(sent.info),
                          sent.level >= Level::repeatable_read && programs > 2);
}

}  // namespace isoprobe
