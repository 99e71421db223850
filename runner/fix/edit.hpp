#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "runner/fix/subject.hpp"

namespace isoprobe {

/// In the order in which they are preferred.
enum class EditKind {
  transaction,
  weaker_lock,
  read_lock,
  parent_lock,
  sorted_rows,
  locks_first,
  advisory_lock,
  retry,
  level,
  table_lock,
};

/// What is done at one step of the user's file.
struct StepChange {
  std::vector<std::string> before = {};           ///< New steps of its session.
  std::optional<std::string> sql = std::nullopt;  ///< Empty to remove the step.
  std::vector<std::string> after = {};
  std::size_t retries = 0;  ///< The `retry` to give its transaction.
};

/// By step.
using StepChanges = std::map<std::size_t, StepChange>;

/// One way to make an edit, for every call of its program.
struct EditForm {
  std::string description;
  StepChanges changes = {};
  Level level = Level::read_committed;  ///< Only for EditKind::level, whose changes depend on the other edits.
};

/// A change in one place of the application.
struct Edit {
  EditKind kind = EditKind::transaction;
  std::size_t program = 0;
  std::string table;            ///< The one that it guards; empty if it guards none in particular.
  std::vector<EditForm> forms;  ///< Weakest first.
  std::size_t usual_form = 0;
};

/// Some edits, by their positions in the list of all, each with the form that it takes.
using Choice = std::map<std::size_t, std::size_t>;

/// Whether the edit means nothing unless its program is one transaction.
[[nodiscard]] bool needs_transaction(EditKind kind);

/// All that the chosen edits do to the file.
[[nodiscard]] StepChanges changes_of(const Scenario& scenario, const Editor& editor,
                                     const std::vector<Program>& programs, const std::vector<Edit>& edits,
                                     const Choice& choice);

/// "a row lock on a read"
[[nodiscard]] const char* name_of(EditKind kind);
/// One sentence on why the edits help.
[[nodiscard]] std::string why_it_works(const std::vector<Edit>& edits, const Choice& choice);

}  // namespace isoprobe
