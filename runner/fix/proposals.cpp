#include "runner/fix/proposals.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/fix/lock_proposals.hpp"

namespace isoprobe {
namespace {

/// More make the proof long, and a transaction seldom loses so often.
constexpr std::size_t most_proposed_retries = 5;

Edit one_transaction(const FixSubject& subject, const Program& program, std::size_t number) {
  EditForm form{fmt::format("run the statements of {} in one transaction", program.sessions)};
  for (const Call& call : program.calls) {
    const auto kind_of = [&](std::size_t step) { return subject.scenario().steps[step].info.kind; };
    for (const std::size_t step : call) {
      const bool is_inner_begin = kind_of(step) == StatementKind::begin && step != call.front();
      const bool is_inner_commit = kind_of(step) == StatementKind::commit && step != call.back();
      if (is_inner_begin || is_inner_commit) form.changes[step].sql = "";
    }

    const Editor& editor = subject.editor();
    if (kind_of(call.front()) != StatementKind::begin)
      form.changes[call.front()].before = {editor.control(StatementKind::begin)};
    if (!ends_transaction(kind_of(call.back())))
      form.changes[call.back()].after = {editor.control(StatementKind::commit)};
  }
  return {EditKind::transaction, number, "", {form}};
}

Edit higher_level(const Program& program, std::size_t number, const Strategy& strategy) {
  Edit edit{EditKind::level, number, "", {}};
  for (const auto& [level, name] :
       {std::pair(Level::repeatable_read, "repeatable read"), std::pair(Level::serializable, "serializable")}) {
    if (level > strategy.level) edit.forms.push_back({fmt::format("run {} at {}", program.sessions, name), {}, level});
  }
  return edit;
}

Edit more_retries(const Scenario& scenario, const Program& program, std::size_t number, std::size_t retries) {
  EditForm form{fmt::format("retry {} after an abort by a race", program.sessions)};
  for (const Call& call : program.calls) {
    if (scenario.transaction_of(call.front()).retries < retries) form.changes[call.front()].retries = retries;
  }

  Edit edit{EditKind::retry, number, "", {}};
  if (!form.changes.empty()) edit.forms.push_back(std::move(form));
  return edit;
}

/// Each failure takes the commit of another call that writes.
std::size_t retries_needed(const FixSubject& subject, const std::vector<Program>& programs, const Program& program) {
  const auto writes = [&](std::size_t step) {
    return std::any_of(subject.contended().begin(), subject.contended().end(),
                       [&](const Table* table) { return subject.writes(step, *table); });
  };

  std::size_t writers = 0;
  for (const Program& other : programs) {
    const Call& call = other.calls.front();
    if (std::any_of(call.begin(), call.end(), writes)) writers += other.calls.size() - (&other == &program ? 1 : 0);
  }
  return std::clamp<std::size_t>(writers, 1, most_proposed_retries);
}

}  // namespace

std::vector<Edit> propose_edits(const FixSubject& subject, const std::vector<Program>& programs,
                                const Strategy& strategy) {
  std::vector<Edit> edits;
  for (std::size_t number = 0; number < programs.size(); ++number) {
    if (!programs[number].is_one_transaction) edits.push_back(one_transaction(subject, programs[number], number));
  }

  for (const Table* table : subject.contended()) {
    for (std::size_t number = 0; number < programs.size(); ++number) {
      propose_locks(subject, programs[number], number, *table, edits);
    }
  }

  for (std::size_t number = 0; number < programs.size(); ++number) {
    const Program& program = programs[number];
    edits.push_back(higher_level(program, number, strategy));
    edits.push_back(more_retries(subject.scenario(), program, number, retries_needed(subject, programs, program)));
  }

  std::erase_if(edits, [](const Edit& edit) { return edit.forms.empty(); });
  return edits;
}

}  // namespace isoprobe
