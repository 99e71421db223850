#include "runner/fix/patch.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/scenario/step_outline.hpp"
#include "runner/schedule/steps/step_progress.hpp"
#include "runner/text/unicode.hpp"
#include "runner/text/yaml_editor.hpp"

namespace isoprobe {
namespace {

/// Turns changes of steps into changes of the items that they are written in.
class StepPatcher {
 public:
  StepPatcher(const Source& source, const Scenario& scenario, const Dialect& dialect)
      : scenario_(scenario), dialect_(dialect), root_(parse_yaml(source)), editor_(source) {
    Names names;
    items_ = outline_steps(source, *find_field(root_, "steps"), names);
  }

  std::string apply(const StepChanges& changes) {
    for (const auto& [step, change] : changes) {
      const StepOutline& item = items_[scenario_.steps[step].item];
      add_before(step, change.before);
      if (change.sql) replace(step, *change.sql);
      if (change.retries > 0) set_retries(step, item, change.retries);
      add_after(step, change.after);
    }
    return editor_.text();
  }

 private:
  [[nodiscard]] const StepOutline& item_of(std::size_t step) const { return items_[scenario_.steps[step].item]; }

  [[nodiscard]] bool shares_item(std::size_t step, std::size_t other) const {
    return other < scenario_.steps.size() && scenario_.steps[other].item == scenario_.steps[step].item;
  }

  /// Where the step begins and ends in its item's SQL. An implied begin or commit takes no room there.
  [[nodiscard]] Span span_of(std::size_t step) const {
    const Step& written = scenario_.steps[step];
    if (written.offset_in_item) return {*written.offset_in_item, *written.offset_in_item + written.sql.text.size()};

    const std::size_t at = written.info.kind == StatementKind::begin ? span_of(step + 1).begin : span_of(step - 1).end;
    return {at, at};
  }

  void add_before(std::size_t step, const std::vector<std::string>& statements) {
    const StepOutline& item = item_of(step);
    for (const std::string& sql : statements) {
      if (shares_item(step, step - 1)) {
        editor_.insert_in(*item.sql, span_of(step).begin, sql + "; ");
      } else {
        editor_.add_item_before(*item.map, item.session_key->text, sql);
      }
    }
  }

  void add_after(std::size_t step, const std::vector<std::string>& statements) {
    const StepOutline& item = item_of(step);
    for (const std::string& sql : statements) {
      if (shares_item(step, step + 1)) {
        editor_.insert_in(*item.sql, span_of(step).end, "; " + sql);
      } else {
        editor_.add_item_after(*last_item_of(step).map, item.session_key->text, sql);
      }
    }
    if (!statements.empty()) drop_pause_before_commit(step);
  }

  /// The step's own item, or the last that resumes it.
  [[nodiscard]] const StepOutline& last_item_of(std::size_t step) const {
    const StepOutline* last = &item_of(step);
    for (std::size_t item = scenario_.steps[step].item + 1; item < items_.size() && last->field("pause") != nullptr;
         ++item) {
      if (items_[item].session == last->session) last = &items_[item];
    }
    return *last;
  }

  /// A step that gets a commit of its own no longer has that pause point.
  void drop_pause_before_commit(std::size_t step) {
    const auto pauses = scenario_.written.pauses.find(step);
    if (pauses == scenario_.written.pauses.end() || pauses->second != std::vector<PausePoint>{{before_commit_site}})
      return;

    editor_.remove_entry(*item_of(step).map, *item_of(step).field("pause"));
    editor_.remove_item(*last_item_of(step).map);
  }

  void replace(std::size_t step, const std::string& sql) {
    const Step& written = scenario_.steps[step];
    const StepOutline& item = item_of(step);
    const Span span = span_of(step);

    if (!written.offset_in_item) {
      if (sql.empty()) return;
      editor_.insert_in(*item.sql, span.begin, sql + "; ");
      editor_.insert_in(*item.sql, span_of(scenario_.transaction_of(step).steps.back()).end,
                        "; " + dialect_.control(StatementKind::commit));
    } else if (sql.empty() && !shares_item(step, step - 1) && !shares_item(step, step + 1)) {
      editor_.remove_item(*item.map);
    } else {
      editor_.replace_in(*item.sql, span.begin, written.sql.text, sql);
    }
  }

  void set_retries(std::size_t step, const StepOutline& item, std::size_t retries) {
    const std::string count = std::to_string(retries);
    bool has_key = false;
    for (const std::size_t other : scenario_.transaction_of(step).steps) {
      const Node* present = item_of(other).field("retry");
      if (present == nullptr || shares_item(other, other - 1)) continue;
      editor_.replace_in(*present, 0, present->text, count);
      has_key = true;
    }

    // A session may be named like the key.
    if (!has_key)
      editor_.add_entry(*item.map, canonical_key(item.session_key->text) == "retry" ? "retry_" : "retry", count);
  }

  const Scenario& scenario_;
  const Dialect& dialect_;
  Node root_;
  YamlEditor editor_;
  std::vector<StepOutline> items_;
};

bool has_same_keys(const Step& a, const Step& b) {
  const auto text_of = [](const std::optional<Template>& sql) { return sql ? squeeze(sql->text) : ""; };
  return a.into == b.into && text_of(a.condition) == text_of(b.condition) && text_of(a.abort_if) == text_of(b.abort_if);
}

/// Finds the steps of `before` in `patched`, session by session. False unless it has just what the changes say.
bool match_steps(const Scenario& before, const StepChanges& changes, PatchedScenario& patched) {
  const std::vector<Step>& steps = patched.scenario.steps;
  std::vector<std::size_t> next(before.sessions.size());
  std::size_t matched = 0;
  bool matches = patched.scenario.sessions == before.sessions;

  const auto take = [&](std::size_t session, const std::string& sql) {
    std::size_t& at = next[session];
    while (at < steps.size() && steps[at].session != session) ++at;
    matches = matches && at < steps.size() && lower(squeeze(steps[at].sql.text)) == lower(squeeze(sql));
    ++matched;
    return at++;
  };

  for (std::size_t step = 0; step < before.steps.size() && matches; ++step) {
    const Step& old = before.steps[step];
    const StepChange change = changes.contains(step) ? changes.at(step) : StepChange();
    for (const std::string& sql : change.before) take(old.session, sql);

    std::optional<std::size_t>& now = patched.new_steps.emplace_back();
    if (change.sql != "") now = take(old.session, change.sql.value_or(old.sql.text));
    if (matches && now) {
      const Transaction& transaction = patched.scenario.transaction_of(*now);
      matches = has_same_keys(old, steps[*now]) && transaction.retries >= change.retries;
    }
    for (const std::string& sql : change.after) take(old.session, sql);
  }
  return matches && matched == steps.size();
}

}  // namespace

std::optional<PatchedScenario> patch(const Source& source, const Scenario& scenario, const StepChanges& changes,
                                     const Dialect& dialect) {
  PatchedScenario patched;
  try {
    patched.text = StepPatcher(source, scenario, dialect).apply(changes);
    patched.scenario = read_scenario(Source(source.name(), patched.text), dialect);
  } catch (const InputError&) {
    return std::nullopt;
  }

  const bool keeps_rest =
      patched.scenario.setup_text == scenario.setup_text &&
      patched.scenario.occurs_if.value_or(Template()).text == scenario.occurs_if.value_or(Template()).text;
  return keeps_rest && match_steps(scenario, changes, patched) ? std::optional(std::move(patched)) : std::nullopt;
}

std::string moved_scenario(const Source& source, const std::filesystem::path& from, const std::filesystem::path& to) {
  const Node root = parse_yaml(source);
  const Node* files = find_field(root, "setup_file");
  if (files == nullptr) return source.text();

  YamlEditor editor(source);
  for (const Node* file : items_of(*files)) {
    if (std::filesystem::path(file->text).is_absolute()) continue;
    editor.replace_scalar(*file, std::filesystem::proximate(from / file->text, to.empty() ? "." : to).string());
  }
  return editor.text();
}

}  // namespace isoprobe
