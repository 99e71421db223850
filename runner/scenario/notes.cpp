#include "runner/scenario/notes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>

#include "runner/scenario/sql_text.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Shorter names, such as A and B, are all one slip apart.
constexpr std::size_t shortest_misspelt_name = 3;

std::string without_number(const std::string& name) { return name.substr(0, name.find_last_not_of("0123456789") + 1); }

/// Whether one session's name looks like a slip for another's. T1, T2 and T3 are near each other on purpose.
bool looks_like_slip_for(const std::string& session, const std::string& other_session) {
  const std::string name = without_number(session);
  const std::string other = without_number(other_session);
  return name.size() >= shortest_misspelt_name && name != other && nearest(name, {other}).has_value();
}

bool uses_variable_from(const Step& step, const Transaction& transaction, const Scenario& scenario) {
  for (const Template::Placeholder& placeholder : step.sql.placeholders) {
    for (const std::size_t position : transaction.steps) {
      const std::vector<std::string>& into = scenario.steps[position].into;
      if (std::find(into.begin(), into.end(), placeholder.variable) != into.end()) return true;
    }
  }
  return false;
}

/// The session that a step was probably meant for: the step is its own session's only one, falls inside the other
/// session's transaction, and has a name much like it or uses a variable from it.
std::optional<std::string> meant_for(const Scenario& scenario, std::size_t index) {
  const Step& step = scenario.steps[index];
  const auto same_session = [&](const Step& other) { return other.session == step.session; };
  if (std::count_if(scenario.steps.begin(), scenario.steps.end(), same_session) > 1) return std::nullopt;
  if (ends_prepared(step.info.kind)) return std::nullopt;

  const std::string& name = scenario.sessions[step.session];
  for (const Transaction& transaction : scenario.transactions) {
    const bool surrounds_step = transaction.steps.front() < index && index < transaction.steps.back();
    if (!surrounds_step) continue;

    const std::string& other = scenario.sessions[transaction.session];
    if (looks_like_slip_for(name, other) || uses_variable_from(step, transaction, scenario)) return other;
  }
  return std::nullopt;
}

bool reads_tables(const Template& condition, const Dialect& dialect) {
  return !dialect.analyse("select " + with_null_variables(condition, dialect)).accesses.empty();
}

/// Whether the step comes `later`, and a lock of its session's may be held until after it.
bool may_keep_lock_across(const Scenario& scenario, std::size_t index, const Dialect& dialect) {
  if (scenario.steps[index].later != true) return false;

  bool may_hold = false;
  for (std::size_t earlier = 0; earlier < index; ++earlier) {
    const Step& step = scenario.steps[earlier];
    if (step.session != scenario.steps[index].session) continue;

    const auto gives_up_lock = [](const std::string& name) {
      return name.find("unlock") != std::string::npos || name.starts_with("release_");
    };
    if (dialect.traits(step.info.functions).holds_locks_between_transactions()) may_hold = true;
    if (std::any_of(step.info.functions.begin(), step.info.functions.end(), gives_up_lock)) may_hold = false;
  }
  return may_hold;
}

/// Whether the step may take over a value from an earlier transaction in a way that links no request.
bool may_read_session_variable(const Scenario& scenario, std::size_t index) {
  const Step& step = scenario.steps[index];
  const auto has_step = [&](const std::vector<std::size_t>& transactions) {
    return std::count(transactions.begin(), transactions.end(), step.transaction) > 0;
  };
  const std::vector<std::size_t>& request = *std::find_if(scenario.requests.begin(), scenario.requests.end(), has_step);
  const auto may_have_set_it = [&](const Step& earlier) {
    return earlier.session == step.session && std::count(request.begin(), request.end(), earlier.transaction) == 0 &&
           earlier.info.uses_session_variables && touches_rows(earlier.info.kind);
  };
  const auto here = scenario.steps.begin() + static_cast<std::ptrdiff_t>(index);
  return step.info.uses_session_variables && std::any_of(scenario.steps.begin(), here, may_have_set_it);
}

}  // namespace

std::vector<ScenarioNote> notes_for(const Scenario& scenario, const Dialect& dialect) {
  std::vector<ScenarioNote> notes;
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    const Step& step = scenario.steps[index];
    if (step.info.names_level) {
      notes.push_back({scenario.transactions[step.transaction].name +
                           " names its own isolation level, which it keeps under every strategy.",
                       false});
    }

    const bool has_own_condition = step.condition && !step.shares_condition;
    if (has_own_condition && reads_tables(*step.condition, dialect)) {
      notes.push_back(
          {fmt::format("The 'if' of step {} reads a table outside the transaction, where no level or lock protects it. "
                       "If the application reads it inside, make that a step with 'into'.",
                       index + 1)});
    }

    if (step.abort_if && reads_tables(*step.abort_if, dialect)) {
      notes.push_back({fmt::format(
          "The 'abort_if' of step {} reads a table outside the transaction, so it sees none of its "
          "writes, and no level or lock protects it. If the application reads it inside, make that a step with 'into'.",
          index + 1)});
    }

    if (step.abort_if && step.info.counts_unchanged_rows) {
      notes.push_back(
          {fmt::format("Step {} counts 1 row also where it finds one and changes nothing, as it does for most client "
                       "libraries. If yours counts 0 there, write it as INSERT IGNORE.",
                       index + 1),
           false});
    }

    if (!scenario.occurs_if && may_read_session_variable(scenario, index)) {
      notes.push_back(
          {fmt::format("Step {} may take a value from an earlier transaction through a variable of the server, "
                       "so the two are not judged as one request. Pass it with 'into', or state occurs_if.",
                       index + 1)});
    }

    if (may_keep_lock_across(scenario, index, dialect)) {
      notes.push_back(
          {fmt::format("Step {} comes later, yet its session keeps a lock from before. No real lock spans two calls; "
                       "release it first.",
                       index + 1)});
    }
    if (const auto other = meant_for(scenario, index)) {
      notes.push_back({fmt::format(
          "Step {} is the only step of session {}, so it is a transaction of its own. Was it meant for {}?", index + 1,
          scenario.sessions[step.session], *other)});
    }
  }
  return notes;
}

}  // namespace isoprobe
