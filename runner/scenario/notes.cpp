#include "runner/scenario/notes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// T1, T2 and T3 are near each other on purpose.
std::string without_number(const std::string& name) { return name.substr(0, name.find_last_not_of("0123456789") + 1); }

/// The session that a step was probably meant for: it is its own session's only one, falls inside that session's
/// transaction, and has a name much like it or uses a variable from it.
std::optional<std::string> meant_for(const Scenario& scenario, std::size_t index) {
  const Step& step = scenario.steps[index];
  const auto same_session = [&](const Step& other) { return other.session == step.session; };
  if (std::count_if(scenario.steps.begin(), scenario.steps.end(), same_session) > 1) return std::nullopt;
  const std::string name = without_number(scenario.sessions[step.session]);
  for (const Transaction& open : scenario.transactions) {
    if (open.steps.front() >= index || open.steps.back() <= index) continue;
    const std::string& other = scenario.sessions[open.session];
    if (name.size() >= 3 && name != without_number(other) && nearest(name, {without_number(other)})) return other;
    for (const Template::Hole& hole : step.sql.holes) {
      const auto sets_it = [&](std::size_t each) {
        return std::count(scenario.steps[each].into.begin(), scenario.steps[each].into.end(), hole.variable) > 0;
      };
      if (std::any_of(open.steps.begin(), open.steps.end(), sets_it)) return other;
    }
  }
  return std::nullopt;
}

bool reads_tables(const Template& condition, const Dialect& dialect) {
  return !dialect.analyse("select " + condition.fill([](const Template::Hole&) { return "null"; })).accesses.empty();
}

}  // namespace

std::vector<std::string> notes_for(const Scenario& scenario, const Dialect& dialect) {
  std::vector<std::string> notes;
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    const Step& step = scenario.steps[index];
    if (step.info.names_level) {
      notes.push_back(scenario.transactions[step.transaction].name +
                      " names its own isolation level, which it keeps under every strategy.");
    }
    if (step.condition && !step.shares_condition && reads_tables(*step.condition, dialect)) {
      notes.push_back(
          fmt::format("The 'if' of step {} reads a table outside the transaction, where no level or lock protects it. "
                      "If the application reads it inside, make that a step with 'into'.",
                      index + 1));
    }
    if (const auto other = meant_for(scenario, index)) {
      notes.push_back(
          fmt::format("Step {} is the only step of session {}, so it is a transaction of its own. Was it meant for {}?",
                      index + 1, scenario.sessions[step.session], *other));
    }
  }
  return notes;
}

}  // namespace isoprobe
