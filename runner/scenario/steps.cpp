#include "runner/scenario/steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "drivers/limits.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/scenario/requests.hpp"
#include "runner/scenario/step_outline.hpp"
#include "runner/scenario/transaction_grouper.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Reads the SQL and the keys of each item of `steps`, which gives one Step for each of its statements.
class StepReader {
 public:
  StepReader(const Source& source, const Dialect& dialect, const Names& names,
             const std::set<std::string>& schema_words, Scenario& scenario)
      : source_(source),
        dialect_(dialect),
        names_(names),
        schema_words_(schema_words),
        scenario_(scenario),
        grouper_(source, dialect, scenario) {}

  void read(const std::vector<StepOutline>& outlines, const RetryKeys& retry) {
    for (const StepOutline& outline : outlines) {
      if (outline.sql == nullptr) {
        scenario_.written.order.push_back(latest_steps_.at(outline.session));
      } else {
        add_steps(outline);
      }
      if (const Node* pause = outline.field("pause")) add_pause(latest_steps_.at(outline.session), *pause);
      ++item_;
    }
    grouper_.finish(retry);
    check_awaited_effects();
  }

 private:
  void add_steps(const StepOutline& outline) {
    std::vector<UngroupedStep> statements = read_statements(outline);
    apply_keys(outline, statements);
    if (const Node* pause = outline.field("pause"); pause != nullptr && statements.size() > 1) {
      source_.fail(pause->offset, "'pause' needs a step of one statement; write these as a step each");
    }

    const std::size_t first = scenario_.steps.size();
    grouper_.add(outline.session, std::move(statements));

    const Node* retry = outline.field("retry");
    const Node* retry_on = outline.field("retry_on");
    for (std::size_t step = first; step < scenario_.steps.size(); ++step) {
      scenario_.steps[step].item = item_;
      scenario_.written.order.push_back(step);
      latest_steps_[outline.session] = step;
      if (retry != nullptr) grouper_.note_retry(step, retries_of(source_, *retry), retry->offset);
      if (retry_on != nullptr) grouper_.note_retry_on(step, causes_of(source_, *retry_on), retry_on->offset);
    }
    apply_call_keys(outline, first);
  }

  /// The keys that speak of the time before or after a whole item, whose steps begin at `first`.
  void apply_call_keys(const StepOutline& outline, std::size_t first) {
    if (const Node* effect = outline.field("effect")) scenario_.steps.back().effect = effect_name(*effect, "'effect'");
    if (const Node* after = outline.field("after")) {
      scenario_.steps[first].after = effect_name(*after, "'after'");
      after_offsets_[first] = after->offset;
    }

    const Node* later = outline.field("later");
    if (later == nullptr) return;
    Step& step = scenario_.steps[first];
    step.later = flag_of(source_, *later, "'later'");
    const bool begins_transaction = scenario_.transaction_of(first).steps.front() == first;
    if (step.later == true && !begins_transaction && !ends_prepared(step.info.kind)) {
      source_.fail(later->offset, "no transaction can span the gap before a step with 'later'; commit first");
    }
  }

  [[nodiscard]] std::string effect_name(const Node& node, const char* key) const {
    std::string name = lower(squeeze(text_of(source_, node, key)));
    if (name.empty() || name == "true" || name == "false")
      source_.fail(node.offset, fmt::format("{} needs a name, such as mail", key));
    return name;
  }

  void check_awaited_effects() const {
    const std::set<std::string> effects = scenario_.effects();
    for (const auto& [step, offset] : after_offsets_) {
      const std::string& name = scenario_.steps[step].after;
      if (effects.contains(name)) continue;
      source_.fail(offset, fmt::format("no step has 'effect: {}'{}", name,
                                       did_you_mean(name, {effects.begin(), effects.end()})));
    }

    if (const std::optional<std::size_t> step = endless_wait(scenario_)) {
      source_.fail(after_offsets_.at(*step),
                   fmt::format("this step could wait for ever: a transaction with 'effect: {}' cannot end before it",
                               scenario_.steps[*step].after));
    }
  }

  void add_pause(std::size_t step, const Node& node) {
    const std::optional<PausePoint> place = PausePoint::parse(text_of(source_, node, "'pause'"));
    if (!place) {
      source_.fail(
          node.offset,
          R"('pause' must be a place, such as "before commit", "after row 1 in TABLE" or "in FUNCTION, before line 3")");
    }

    std::vector<PausePoint>& places = scenario_.written.pauses[step];
    const auto is_not_before = [&](const PausePoint& other) {
      return other.site == place->site && other.pass >= place->pass;
    };
    if (std::any_of(places.begin(), places.end(), is_not_before)) {
      source_.fail(node.offset, "the step has passed this place by now; write its pauses in the order it gets to them");
    }
    places.push_back(*place);
  }

  std::vector<UngroupedStep> read_statements(const StepOutline& outline) {
    const SqlText text(source_, *outline.sql, dialect_, names_, schema_words_);

    std::vector<UngroupedStep> statements;
    for (const Span span : text.statements()) {
      if (scenario_.steps.size() + statements.size() >= limits::steps) {
        source_.fail(outline.session_key->offset, fmt::format("more than the limit of {} steps", limits::steps));
      }

      Step step;
      step.sql = text.slice(span);
      step.offset_in_item = span.begin;
      step.info = dialect_.analyse(text.parsable(span));

      const std::size_t offset = text.locate(span.begin);
      if (step.info.kind == StatementKind::unsupported) source_.fail(offset, step.info.problem);
      if (step.info.kind == StatementKind::unknown) {
        refuse_detached_key(outline, step.info);
        note_parse_problem(outline.session, step.info, text.locate(span.begin + step.info.problem_offset));
      }
      statements.push_back({std::move(step), offset});
    }

    if (statements.empty()) source_.fail(outline.sql->offset, "this step has no SQL");
    return statements;
  }

  /// An item such as "- inot: x" reads as a session with bad SQL, but is a key that was meant for the step above.
  void refuse_detached_key(const StepOutline& outline, const StatementInfo& unparsed) const {
    const Node& key = *outline.session_key;
    const bool fails_at_first_word = unparsed.problem_offset == 0;
    if (!fails_at_first_word) return;

    const std::string word = canonical_key(key.text);
    if (word == "resume") {
      source_.fail(outline.sql->offset,
                   fmt::format("nothing to resume: no step of '{}' is paused here", squeeze(outline.sql->text)));
    }

    const bool is_a_key = std::count(step_keys().begin(), step_keys().end(), word) > 0;
    const std::string hint = is_a_key ? "." : did_you_mean(key.text, step_keys());
    const bool resembles_step_key = !hint.empty();
    const bool is_only_key = outline.map->keys.size() == 1;

    if (resembles_step_key && is_only_key) {
      source_.fail(key.offset,
                   fmt::format("'{}' is read as a session, but has no SQL{} A step's keys follow it with no \"- \"",
                               key.text, hint));
    }
  }

  void note_parse_problem(std::size_t session, const StatementInfo& unparsed, std::size_t offset) {
    grouper_.note_typo(session, offset, unparsed.problem);

    // Later in a statement, or in a scenario that asks for certain versions, the fault may be our parser's age.
    const bool certain = unparsed.problem_offset == 0 && !scenario_.versions;
    const char* severity = certain ? "error" : "warning";
    scenario_.parse_problems.push_back({source_.diagnostic(offset, severity, unparsed.problem), certain});
  }

  /// Hands an item's keys on to its statements.
  void apply_keys(const StepOutline& outline, std::vector<UngroupedStep>& statements) const {
    if (const Node* condition = outline.field("if")) apply_condition(outline.session, *condition, statements);

    if (const Node* dirty_node = outline.field("dirty")) {
      const bool dirty = flag_of(source_, *dirty_node, "'dirty'");
      for (UngroupedStep& statement : statements) statement.step.dirty = dirty;
    }

    if (!outline.into.empty()) {
      Step& step =
          last_plain_step(statements, *outline.field("into"), "this step returns no row to go 'into' a variable");
      step.into = outline.into;
    }

    if (const Node* reply = outline.field("reply"); reply != nullptr && flag_of(source_, *reply, "'reply'")) {
      last_plain_step(statements, *reply, "transaction control returns no rows to 'reply' with").is_reply = true;
    }

    if (const Node* abort_if = outline.field("abort_if")) {
      Step& step = last_plain_step(statements, *abort_if,
                                   "transaction control cannot have an 'abort_if'; put it on a step inside");
      Names names = names_;
      names.has_row_count = true;
      step.abort_if = read_condition(source_, *abort_if, dialect_, names, schema_words_);
    }
  }

  /// In "begin; …; commit" the condition is for what lies between. The first statement decides it for the others.
  void apply_condition(std::size_t session, const Node& node, std::vector<UngroupedStep>& statements) const {
    bool decided = lower(squeeze(node.text)) == shared_condition;
    const Template condition =
        decided ? last_condition(session, node) : read_condition(source_, node, dialect_, names_, schema_words_);

    for (UngroupedStep& statement : statements) {
      Step& step = statement.step;
      const bool is_begin = step.info.kind == StatementKind::begin;
      const bool is_commit = step.info.kind == StatementKind::commit;
      const bool encloses_others = (is_begin || is_commit) && statements.size() > 1;
      if (encloses_others) continue;
      if (is_begin) source_.fail(node.offset, "'begin' cannot have an 'if'; put it on the steps inside");
      if (step.info.kind == StatementKind::prepare) {
        source_.fail(node.offset, "preparing a transaction cannot have an 'if'; put a rollback with an 'if' before it");
      }

      step.condition = condition;
      step.shares_condition = decided;
      decided = true;
    }
  }

  /// The `if` of the session's step before, leaving out a plain begin or commit.
  [[nodiscard]] Template last_condition(std::size_t session, const Node& node) const {
    for (std::size_t count = scenario_.steps.size(); count > 0; --count) {
      const Step& step = scenario_.steps[count - 1];
      if (step.session != session) continue;
      if (step.condition) return *step.condition;
      if (step.info.kind != StatementKind::begin && step.info.kind != StatementKind::commit) break;
    }
    source_.fail(node.offset, fmt::format("'if: {}' must follow a step of {} that has an 'if'", shared_condition,
                                          scenario_.sessions[session]));
  }

  /// The last statement that is not transaction control. If there is none, `key` is refused with `refusal`.
  Step& last_plain_step(std::vector<UngroupedStep>& statements, const Node& key, const char* refusal) const {
    const auto is_plain = [](const UngroupedStep& each) { return !controls_transaction(each.step.info.kind); };
    const auto last = std::find_if(statements.rbegin(), statements.rend(), is_plain);
    if (last == statements.rend()) source_.fail(key.offset, refusal);
    return last->step;
  }

  const Source& source_;
  const Dialect& dialect_;
  const Names& names_;
  const std::set<std::string>& schema_words_;
  Scenario& scenario_;
  TransactionGrouper grouper_;
  std::size_t item_ = 0;                              ///< The one that is being read.
  std::map<std::size_t, std::size_t> latest_steps_;   ///< By session.
  std::map<std::size_t, std::size_t> after_offsets_;  ///< For each step with an `after`, where that is.
};

}  // namespace

Names read_steps(const Source& source, const Node& list, const Dialect& dialect,
                 const std::set<std::string>& schema_words, const RetryKeys& retry, Scenario& scenario) {
  if (list.kind != Node::Kind::list || list.items.empty()) {
    source.fail(list.offset, "'steps' must be a list, each item like \"- T1: select 1\"");
  }

  // Names first: a step may use a variable that a later one sets.
  Names names;
  const std::vector<StepOutline> outlines = outline_steps(source, list, names);
  scenario.sessions = names.sessions;

  StepReader(source, dialect, names, schema_words, scenario).read(outlines, retry);
  return names;
}

}  // namespace isoprobe
