#include "runner/scenario/steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "drivers/limits.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/scenario/step_outline.hpp"
#include "runner/scenario/transaction_grouper.hpp"
#include "runner/text/phrases.hpp"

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

  void read(const std::vector<StepOutline>& outlines) {
    for (const StepOutline& outline : outlines) {
      std::vector<UngroupedStep> statements = read_statements(outline);
      apply_keys(outline, statements);
      grouper_.add(outline.session, std::move(statements));
    }
    grouper_.finish();
  }

 private:
  std::vector<UngroupedStep> read_statements(const StepOutline& outline) {
    const SqlText text(source_, *outline.sql, dialect_, names_, schema_words_);

    std::vector<UngroupedStep> statements;
    for (const Span span : text.statements()) {
      if (scenario_.steps.size() + statements.size() >= limits::steps) {
        source_.fail(outline.session_key->offset, fmt::format("more than the limit of {} steps", limits::steps));
      }

      Step step;
      step.sql = text.slice(span);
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
    const std::string hint = did_you_mean(key.text, step_keys());
    const bool resembles_step_key = !hint.empty();
    const bool fails_at_first_word = unparsed.problem_offset == 0;
    const bool is_only_key = outline.map->keys.size() == 1;

    if (resembles_step_key && fails_at_first_word && is_only_key) {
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

  /// Hands an item's `if`, `dirty` and `into` on to its statements.
  void apply_keys(const StepOutline& outline, std::vector<UngroupedStep>& statements) const {
    const Node* if_node = find_field(*outline.map, "if");
    std::optional<Template> condition;
    if (if_node != nullptr) condition = read_condition(source_, *if_node, dialect_, names_, schema_words_);

    if (const Node* dirty_node = find_field(*outline.map, "dirty")) {
      const bool dirty = flag_of(source_, *dirty_node, "'dirty'");
      for (UngroupedStep& statement : statements) statement.step.dirty = dirty;
    }

    if (condition) apply_condition(*condition, if_node->offset, statements);
    if (!outline.into.empty()) apply_into(outline, statements);
  }

  /// In "begin; …; commit" the condition is for what lies between. The first statement decides it for the others.
  void apply_condition(const Template& condition, std::size_t offset, std::vector<UngroupedStep>& statements) const {
    bool decided = false;
    for (UngroupedStep& statement : statements) {
      Step& step = statement.step;
      const bool is_begin = step.info.kind == StatementKind::begin;
      const bool is_commit = step.info.kind == StatementKind::commit;
      const bool encloses_others = (is_begin || is_commit) && statements.size() > 1;
      if (encloses_others) continue;
      if (is_begin) source_.fail(offset, "'begin' cannot have an 'if'; put it on the steps inside");

      step.condition = condition;
      step.shares_condition = decided;
      decided = true;
    }
  }

  /// The variables take the row of the last statement that can return one.
  void apply_into(const StepOutline& outline, std::vector<UngroupedStep>& statements) const {
    const auto may_return_row = [](const UngroupedStep& each) { return !controls_transaction(each.step.info.kind); };
    const auto last = std::find_if(statements.rbegin(), statements.rend(), may_return_row);
    if (last == statements.rend()) {
      source_.fail(find_field(*outline.map, "into")->offset, "this step returns no row to go 'into' a variable");
    }
    last->step.into = outline.into;
  }

  const Source& source_;
  const Dialect& dialect_;
  const Names& names_;
  const std::set<std::string>& schema_words_;
  Scenario& scenario_;
  TransactionGrouper grouper_;
};

}  // namespace

Names read_steps(const Source& source, const Node& list, const Dialect& dialect,
                 const std::set<std::string>& schema_words, Scenario& scenario) {
  if (list.kind != Node::Kind::list || list.items.empty()) {
    source.fail(list.offset, "'steps' must be a list, each item like \"- T1: select 1\"");
  }

  // Names first: a step may use a variable that a later one sets.
  Names names;
  std::vector<StepOutline> outlines;
  outlines.reserve(list.items.size());
  for (const Node& item : list.items) outlines.push_back(outline_step(source, item, names));
  scenario.sessions = names.sessions;

  StepReader(source, dialect, names, schema_words, scenario).read(outlines);
  return names;
}

}  // namespace isoprobe
