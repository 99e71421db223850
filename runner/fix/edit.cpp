#include "runner/fix/edit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

namespace isoprobe {
namespace {

struct KindWords {
  const char* name;
  const char* why;
};

/// In the order of EditKind.
constexpr std::array<KindWords, 10> kind_words{{
    {"a transaction around a request", "one transaction keeps its locks until all of the request is done"},
    {"a weaker row lock", "the weaker lock does not wait for the lock that the other session already holds"},
    {"a row lock on a read", "nobody can change the rows that were read until the transaction ends"},
    {"a lock on the parent row",
     "the sessions take turns at the parent row, so the second sees the rows that the first has added"},
    {"sorting the inserted rows", "every session locks the rows in the same order, so none waits in a circle"},
    {"locking the rows first, in one order",
     "every session locks all its rows first and in the same order, so they take turns and none waits in a circle"},
    {"an advisory lock on the filter's values",
     "sessions that work on the same values take turns, even where there is no row to lock"},
    {"a retry", "a transaction that a race aborts starts again, and then sees the other's work"},
    {"a higher isolation level",
     "the transaction sees one snapshot, and the server aborts it rather than let it act on a stale one"},
    {"a table lock", "nobody else can write the table until the transaction ends"},
}};

void merge_changes(StepChanges& all, const StepChanges& more) {
  for (const auto& [step, change] : more) {
    StepChange& merged = all[step];
    merged.before.insert(merged.before.end(), change.before.begin(), change.before.end());
    merged.after.insert(merged.after.end(), change.after.begin(), change.after.end());
    if (change.sql) merged.sql = change.sql;
    merged.retries = std::max(merged.retries, change.retries);
  }
}

/// The `begin` is the call's own first step, or one that another edit puts before that.
void add_level(const Scenario& scenario, const Editor& editor, const Call& call, Level level, StepChanges& changes) {
  const Step& first = scenario.steps[call.front()];
  StepChange& change = changes[call.front()];
  if (first.info.kind == StatementKind::begin) {
    change.sql = editor.with_level(first.sql.text, level);
  } else if (!change.before.empty()) {
    change.before.front() = editor.with_level(change.before.front(), level);
  }
}

}  // namespace

bool needs_transaction(EditKind kind) {
  return kind == EditKind::parent_lock || kind == EditKind::locks_first || kind == EditKind::advisory_lock ||
         kind == EditKind::level || kind == EditKind::table_lock;
}

StepChanges changes_of(const Scenario& scenario, const Editor& editor, const std::vector<Program>& programs,
                       const std::vector<Edit>& edits, const Choice& choice) {
  // The list has transactions first and then goes table by table, so all programs take their locks in one order.
  StepChanges changes;
  for (const auto& [edit, form] : choice) merge_changes(changes, edits[edit].forms[form].changes);

  for (const auto& [edit, form] : choice) {
    if (edits[edit].kind != EditKind::level) continue;
    for (const Call& call : programs[edits[edit].program].calls) {
      add_level(scenario, editor, call, edits[edit].forms[form].level, changes);
    }
  }
  return changes;
}

const char* name_of(EditKind kind) { return kind_words.at(static_cast<std::size_t>(kind)).name; }

std::string why_it_works(const std::vector<Edit>& edits, const Choice& choice) {
  std::set<EditKind> kinds;
  for (const auto& [edit, form] : choice) kinds.insert(edits[edit].kind);

  // These only serve the others.
  if (kinds.size() > 1) kinds.erase(EditKind::transaction);
  if (kinds.contains(EditKind::level)) kinds.erase(EditKind::retry);

  std::vector<std::string> reasons;
  reasons.reserve(kinds.size());
  for (const EditKind kind : kinds) reasons.emplace_back(kind_words.at(static_cast<std::size_t>(kind)).why);
  std::string sentence = fmt::format("{}.", fmt::join(reasons, "; and "));
  sentence.front() = static_cast<char>(std::toupper(static_cast<unsigned char>(sentence.front())));
  return sentence;
}

}  // namespace isoprobe
