#include "runner/race/turn_rules.hpp"

#include <algorithm>
#include <utility>

#include "runner/explore/inside_rules.hpp"
#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

bool locks_or_writes(const StatementInfo& info) { return info.kind == StatementKind::write || info.locks_rows; }

/// Whether the statement can affect another program, or be affected by one.
bool does_work(const SentRequest& sent, const Catalog& catalog, const Dialect& dialect) {
  const StatementInfo& info = sent.info;
  if (controls_transaction(info.kind)) return ends_prepared(info.kind);

  const std::set<std::string> words = dialect.words(sent.request.sql);
  if (info.kind == StatementKind::setting)
    return words.contains("constraints") || words.contains("notify") || words.contains("listen");
  if (info.kind != StatementKind::read) return true;

  // A table that the catalog lacks may have been made by the program, or be found by its own search path.
  const auto is_programs = [&](const Access& access) {
    return catalog.find(access.schema, access.table) != nullptr ||
           !dialect.is_system_table(access.schema, access.table);
  };
  const auto has_effects = [&](const std::string& function) { return dialect.has_effects(function) || catalog.immutable_functions.contains(function); };
  const Traits traits = dialect.traits(words);
  return std::any_of(info.accesses.begin(), info.accesses.end(), is_programs) ||
         std::any_of(info.functions.begin(), info.functions.end(), has_effects) || calls_routine(info, catalog) ||
         info.hidden_reads || traits.reaches_beyond_rows() || traits.needs_server_alone();
}

}  // namespace

void TurnRules::classify(SentRequest& sent, const Catalog& catalog, const Dialect& dialect) {
  using Kind = ClientRequest::Kind;
  const ClientRequest& request = sent.request;
  sent.info = dialect.analyse(request.sql);
  if (!request.in_transaction) *this = TurnRules(default_level_);
  if (request.kind == Kind::statement) note_level(sent, dialect);
  sent.level = level_;

  const StatementKind kind = sent.info.kind;
  const bool works = request.kind == Kind::statement && does_work(sent, catalog, dialect);
  const bool ends_work =
      has_work_ && request.kind != Kind::prepare &&
      (ends_transaction(kind) || kind == StatementKind::rollback_to || kind == StatementKind::prepare);
  const bool takes_snapshot = touches_rows(kind) && !has_snapshot_;
  const bool fixes_snapshot = takes_snapshot && level_ >= Level::repeatable_read && request.in_transaction;

  const bool had_its_turn = std::exchange(prepared_in_turn_, fixes_snapshot && request.kind == Kind::prepare);
  sent.is_turn = (works && !had_its_turn) || ends_work || fixes_snapshot;
  prepared_in_turn_ = prepared_in_turn_ || (had_its_turn && request.kind == Kind::prepare);

  const bool is_drivers_own = kind == StatementKind::read || request.kind != Kind::statement ||
                              (kind == StatementKind::setting && !dialect.words(request.sql).contains("set"));
  sent.is_chatter = request.kind == Kind::prepare || (is_drivers_own && !works && !sent.is_turn);
  has_snapshot_ = has_snapshot_ || takes_snapshot;
  has_work_ = has_work_ || (works && (request.in_transaction || has_commit_window(sent, catalog)));
}

void TurnRules::note_level(const SentRequest& sent, const Dialect& dialect) {
  const std::set<std::string> words = dialect.words(sent.request.sql);
  if (!dialect.traits(words).may_choose_level() || words.contains("show")) return;

  const std::optional<Level> named = dialect.lift_level(sent.request.sql).first;
  const bool is_for_transaction =
      sent.info.kind == StatementKind::begin || (words.contains("transaction") && !words.contains("session"));
  if (!named) default_level_ = level_ = Level::serializable;
  if (named) (is_for_transaction ? level_ : default_level_) = *named;
}

bool has_commit_window(const SentRequest& sent, const Catalog& catalog) {
  const StatementInfo& info = sent.info;
  return locks_or_writes(info) || runs_hidden_code(info, catalog) ||
         (info.accesses.empty() && !info.functions.empty()) || sent.level == Level::serializable;
}

bool has_inside(const SentRequest& sent, const Catalog& catalog, std::size_t programs) {
  if (sent.request.kind != ClientRequest::Kind::statement || sent.is_chatter || may_change_schema(sent.info.kind))
    return false;
  return has_pause_points(sent.info, catalog, locks_or_writes(sent.info),
                          sent.level >= Level::repeatable_read && programs > 2);
}

}  // namespace isoprobe
