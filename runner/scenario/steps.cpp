#include "runner/scenario/steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

const std::vector<std::string>& step_keys() {
  static const std::vector<std::string> keys{"into", "if", "dirty"};
  return keys;
}

bool is_step_key(const Node& key) {
  return std::count(step_keys().begin(), step_keys().end(), canonical_key(key.text)) > 0;
}

bool is_variable_name(const std::string& name) {
  return std::all_of(name.begin(), name.end(), [](char c) {
    const auto byte = static_cast<unsigned char>(c);
    return std::isalnum(byte) != 0 || c == '_' || byte >= 0x80;
  });
}

/// A step as the file has it.
struct Written {
  const Node* map = nullptr;
  const Node* key = nullptr;
  const Node* sql = nullptr;
  std::size_t session = 0;
  std::vector<std::string> into;
};

class StepReader {
 public:
  StepReader(const Source& source, const Dialect& dialect, const std::set<std::string>& schema_words,
             Scenario& scenario)
      : source_(source), dialect_(dialect), schema_words_(schema_words), scenario_(scenario) {}

  Names read(const Node& list) {
    if (list.kind != Node::Kind::list || list.items.empty()) {
      source_.fail(list.offset, "'steps' must be a list, each item like \"- T1: select 1\"");
    }
    // Names first: a step may use a variable that a later one sets.
    std::vector<Written> all;
    for (const Node& item : list.items) all.push_back(outline(item));
    scenario_.sessions = names_.sessions;
    open_.resize(names_.sessions.size());
    for (const Written& written : all) add(written);
    for (const auto& transaction : open_) {
      if (transaction) refuse_open(*transaction);
    }
    name_transactions();
    return names_;
  }

 private:
  Written outline(const Node& item) {
    if (item.kind != Node::Kind::map) {
      source_.fail(item.offset, "a step is \"SESSION: SQL\", with a space after the colon");
    }
    Written written{&item, nullptr, nullptr, 0, {}};
    for (std::size_t i = 0; i < item.keys.size(); ++i) {
      if (is_step_key(item.keys[i])) {
        if (item.items[i].kind == Node::Kind::null)
          source_.fail(item.keys[i].offset, fmt::format("'{}' has no value", item.keys[i].text));
        continue;
      }
      if (written.key != nullptr) refuse_second_session(*written.key, item.keys[i]);
      written.key = &item.keys[i];
      written.sql = &item.items[i];
    }
    if (written.key == nullptr) {
      source_.fail(item.offset,
                   "this step has no \"SESSION: SQL\"; if it belongs to the step above, remove its \"- \"");
    }
    if (written.sql->kind != Node::Kind::scalar) source_.fail(written.sql->offset, "expected this step's SQL as text");
    written.session = session_named(*written.key);
    if (const Node* into = find_field(item, "into")) {
      for (const std::string& name : names_of(source_, *into, "'into'")) {
        if (!is_variable_name(name)) source_.fail(into->offset, "a variable's name has only letters, digits and _");
        written.into.push_back(lower(name));
        if (std::count(names_.variables.begin(), names_.variables.end(), lower(name)) == 0)
          names_.variables.push_back(lower(name));
        if (names_.variables.size() > limits::steps)
          source_.fail(into->offset, fmt::format("more than the limit of {} variables", limits::steps));
      }
    }
    return written;
  }

  [[noreturn]] void refuse_second_session(const Node& first, const Node& second) const {
    for (const Node* key : {&second, &first}) {
      const std::string hint = did_you_mean(key->text, step_keys());
      if (!hint.empty()) source_.fail(key->offset, fmt::format("unknown step key '{}'{}", key->text, hint));
    }
    source_.fail(second.offset, fmt::format("unknown step key '{}'; a step has one session and may have into, if and "
                                            "dirty, and the next step begins with \"- \"",
                                            second.text));
  }

  std::size_t session_named(const Node& key) {
    const std::string name(trim(key.text));
    if (name.empty()) source_.fail(key.offset, "a session needs a name");
    for (std::size_t session = 0; session < names_.sessions.size(); ++session) {
      if (lower(names_.sessions[session]) == lower(name)) return session;
    }
    if (names_.sessions.size() == limits::sessions)
      source_.fail(key.offset, fmt::format("more than the limit of {} sessions", limits::sessions));
    names_.sessions.push_back(name);
    return names_.sessions.size() - 1;
  }

  void add(const Written& written) {
    const SqlText text(source_, *written.sql, dialect_, names_, schema_words_);
    std::vector<std::pair<Step, std::size_t>> parts;  // each with its offset in the file
    for (const Span span : text.statements()) {
      if (scenario_.steps.size() + parts.size() >= limits::steps)
        source_.fail(written.key->offset, fmt::format("more than the limit of {} steps", limits::steps));
      Step step;
      step.sql = text.slice(span);
      step.info = dialect_.analyse(text.parsable(span));
      check_statement(written, step.info, text, span);
      parts.emplace_back(std::move(step), text.locate(span.begin));
    }
    if (parts.empty()) source_.fail(written.sql->offset, "this step has no SQL");
    apply_keys(written, parts);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      // Statements written as one step outside a transaction are one transaction, as they are for the server.
      std::size_t end = i;
      while (!open_[written.session] && end < parts.size() && !controls_transaction(parts[end].first.info.kind)) ++end;
      if (end - i < 2) {
        place(written.session, std::move(parts[i].first), parts[i].second);
        continue;
      }
      place(written.session, implied("begin"), parts[i].second);
      for (; i < end; ++i) place(written.session, std::move(parts[i].first), parts[i].second);
      place(written.session, implied("commit"), parts[--i].second);
    }
  }

  [[nodiscard]] Step implied(const std::string& sql) const {
    Step step;
    step.sql.text = sql;
    step.info = dialect_.analyse(sql);
    return step;
  }

  void check_statement(const Written& written, const StatementInfo& info, const SqlText& text, Span span) {
    if (info.kind == StatementKind::unsupported) source_.fail(text.locate(span.begin), info.problem);
    if (info.kind != StatementKind::unknown) return;
    const std::string hint = did_you_mean(written.key->text, step_keys());
    if (!hint.empty() && info.problem_offset == 0 && written.map->keys.size() == 1) {
      source_.fail(written.key->offset,
                   fmt::format("'{}' is read as a session, but has no SQL{} A step's keys follow it with no \"- \"",
                               written.key->text, hint));
    }
    typos_.try_emplace(written.session, text.locate(span.begin + info.problem_offset), info.problem);
    // Later in a statement, the fault may be our parser's age.
    const bool certain = info.problem_offset == 0 && !scenario_.versions;
    scenario_.parse_problems.push_back(
        {source_.diagnostic(text.locate(span.begin + info.problem_offset), certain ? "error" : "warning", info.problem),
         certain});
  }

  void apply_keys(const Written& written, std::vector<std::pair<Step, std::size_t>>& parts) const {
    const Node* dirty = find_field(*written.map, "dirty");
    const Node* condition = find_field(*written.map, "if");
    std::optional<Template> test;
    if (condition != nullptr) test = read_condition(source_, *condition, dialect_, names_, schema_words_);
    Step* last_query = nullptr;
    bool decided = false;
    for (auto& [step, offset] : parts) {
      step.dirty = dirty != nullptr && flag_of(source_, *dirty, "'dirty'");
      if (!controls_transaction(step.info.kind)) last_query = &step;
      const bool frames = step.info.kind == StatementKind::begin || step.info.kind == StatementKind::commit;
      if (!test || (frames && parts.size() > 1)) continue;
      if (step.info.kind == StatementKind::begin)
        source_.fail(condition->offset, "'begin' cannot have an 'if'; put it on the steps inside");
      step.condition = test;
      step.shares_condition = std::exchange(decided, true);
    }
    if (written.into.empty()) return;
    if (last_query == nullptr)
      source_.fail(find_field(*written.map, "into")->offset, "this step returns no row to go 'into' a variable");
    last_query->into = written.into;
  }

  /// Puts a step into its session's open transaction, or into a new one.
  void place(std::size_t session, Step step, std::size_t offset) {
    std::optional<std::size_t>& open = open_[session];
    const StatementKind kind = step.info.kind;
    if (open && kind == StatementKind::begin) refuse_open(*open);
    if (!open && controls_transaction(kind) && kind != StatementKind::begin) {
      blame_typo(session);
      source_.fail(offset, fmt::format("{} has no open transaction here", names_.sessions[session]));
    }
    if (!open) {
      open = scenario_.transactions.size();
      scenario_.transactions.push_back({"", session, {}, kind != StatementKind::begin, false});
      begin_offsets_.push_back(offset);
    }
    Transaction& transaction = scenario_.transactions[*open];
    const auto sets_it = [&](std::size_t earlier) {
      const StatementInfo& info = scenario_.steps[earlier].info;
      return info.kind == StatementKind::savepoint && info.savepoint == step.info.savepoint;
    };
    if ((kind == StatementKind::rollback_to || kind == StatementKind::release) &&
        std::none_of(transaction.steps.begin(), transaction.steps.end(), sets_it)) {
      source_.fail(offset, fmt::format("this transaction has no savepoint '{}'", step.info.savepoint));
    }
    transaction.steps.push_back(scenario_.steps.size());
    transaction.read_only = transaction.read_only || step.info.read_only;
    step.session = session;
    step.transaction = *open;
    step.origin = source_.origin(offset);
    if (transaction.lone || (ends_transaction(kind) && !step.condition)) open.reset();
    scenario_.steps.push_back(std::move(step));
  }

  /// A transaction with no begin or no end most likely has a misspelt one.
  void blame_typo(std::size_t session) const {
    if (typos_.contains(session)) source_.fail(typos_.at(session).first, typos_.at(session).second);
  }

  [[noreturn]] void refuse_open(std::size_t transaction) const {
    blame_typo(scenario_.transactions[transaction].session);
    source_.fail(begin_offsets_[transaction],
                 fmt::format("this transaction of {} is left open; end it with a commit or rollback that has no 'if'",
                             names_.sessions[scenario_.transactions[transaction].session]));
  }

  void name_transactions() {
    std::vector<std::size_t> totals(names_.sessions.size());
    std::vector<std::size_t> seen(names_.sessions.size());
    for (const Transaction& transaction : scenario_.transactions) ++totals[transaction.session];
    for (Transaction& transaction : scenario_.transactions) {
      transaction.name = names_.sessions[transaction.session];
      if (totals[transaction.session] > 1) transaction.name += fmt::format("#{}", ++seen[transaction.session]);
    }
  }

  const Source& source_;
  const Dialect& dialect_;
  const std::set<std::string>& schema_words_;
  Scenario& scenario_;
  Names names_;
  std::vector<std::optional<std::size_t>> open_;  ///< Each session's open transaction.
  std::vector<std::size_t> begin_offsets_;
  std::map<std::size_t, std::pair<std::size_t, std::string>> typos_;  ///< By session: where, and what.
};

}  // namespace

Names read_steps(const Source& source, const Node& list, const Dialect& dialect,
                 const std::set<std::string>& schema_words, Scenario& scenario) {
  return StepReader(source, dialect, schema_words, scenario).read(list);
}

}  // namespace isoprobe
