#include "runner/explore/equivalent_orders.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <string>

namespace isoprobe {
namespace {

/// For each variable, the sessions that set it.
using VariableSetters = std::map<std::string, std::set<std::size_t>>;

VariableSetters setters_in(const Scenario& scenario) {
  VariableSetters setters;
  for (const Step& step : scenario.steps) {
    for (const std::string& name : step.into) setters[name].insert(step.session);
  }
  return setters;
}

/// Whether the step's SQL and its `if` use only variables that its own session sets.
bool uses_own_variables(const Step& step, const VariableSetters& setters) {
  const auto is_own = [&](const Template::Hole& hole) {
    const auto sessions = setters.find(hole.variable);
    return sessions != setters.end() && sessions->second.contains(step.session);
  };
  const auto all_own = [&](const Template& sql) { return std::all_of(sql.holes.begin(), sql.holes.end(), is_own); };

  return all_own(step.sql) && (!step.condition || all_own(*step.condition)) &&
         (!step.abort_if || all_own(*step.abort_if));
}

/// Whether another session sets one of the step's variables too. Which set it last would depend on their order.
bool sets_shared_variable(const Step& step, const VariableSetters& setters) {
  return std::any_of(step.into.begin(), step.into.end(),
                     [&](const std::string& name) { return setters.at(name).size() > 1; });
}

/// Nothing but rows links the steps: no clock, no function or trigger of the user's, no value passed between sessions.
bool is_linked_only_by_rows(const Scenario& scenario, const Catalog& catalog, const VariableSetters& setters) {
  if (!scenario.traits.links_steps_only_by_rows() || !catalog.functions.empty()) return false;

  return std::all_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& step) {
    return !is_command(step.info.kind) && !ends_prepared(step.info.kind) && !step.info.names_level &&
           uses_own_variables(step, setters);
  });
}

/// A SELECT from real tables that locks no row and calls nothing but common aggregates.
bool is_plain_read(const Step& step, const Catalog& catalog, const Dialect& dialect) {
  const StatementInfo& info = step.info;
  if (info.kind != StatementKind::read || info.locks_rows) return false;

  const auto is_table = [&](const Access& access) {
    const Table* table = catalog.find(access.schema, access.table);
    return table != nullptr && !table->hidden_reads;
  };
  const auto is_aggregate = [&](const std::string& function) { return dialect.is_plain_aggregate(function); };
  return std::all_of(info.accesses.begin(), info.accesses.end(), is_table) &&
         std::all_of(info.functions.begin(), info.functions.end(), is_aggregate);
}

}  // namespace

EquivalentOrders::EquivalentOrders(const Scenario& scenario, const Strategy& strategy, const Catalog& catalog,
                                   const Dialect& dialect) {
  if (strategy.level == Level::serializable) return;
  const VariableSetters setters = setters_in(scenario);
  if (!is_linked_only_by_rows(scenario, catalog, setters)) return;

  const bool adds_locks = strategy.locks != Strategy::Locks::none;
  const auto role_of = [&](const Step& step) {
    if (!adds_locks && is_plain_read(step, catalog, dialect) && !sets_shared_variable(step, setters)) return Role::read;
    if (ends_transaction(step.info.kind) && !step.condition) return Role::end;
    return Role::fixed;
  };

  scenario_ = &scenario;
  for (const Step& step : scenario.steps) roles_.push_back(role_of(step));
}

bool EquivalentOrders::leads(const Order& order) const {
  const std::vector<Stretch> all = stretches(order);
  return std::all_of(all.begin(), all.end(), [](const Stretch& stretch) {
    return std::is_sorted(stretch.sessions.begin(), stretch.sessions.end());
  });
}

bool EquivalentOrders::advance(Order& order) const {
  // Like an odometer: a stretch that wraps round to its first arrangement moves the next one on.
  for (Stretch& stretch : stretches(order)) {
    const bool wrapped = !std::next_permutation(stretch.sessions.begin(), stretch.sessions.end());
    arrange(stretch, order);
    if (!wrapped) return true;
  }
  return false;
}

std::vector<EquivalentOrders::Stretch> EquivalentOrders::stretches(const Order& order) const {
  if (scenario_ == nullptr) return {};

  std::vector<Stretch> all;
  Role previous = Role::fixed;
  for (std::size_t at = 0; at < order.size(); ++at) {
    // A `begin` travels with the step after it, and takes that step's role.
    const std::size_t first = at;
    if (is_begin(order[at])) ++at;

    const Role role = roles_[order[at]];
    if (role != Role::fixed) {
      if (role != previous) all.emplace_back().begin = first;
      all.back().end = at + 1;
      all.back().sessions.push_back(scenario_->steps[order[at]].session);
    }
    previous = role;
  }
  return all;
}

void EquivalentOrders::arrange(const Stretch& stretch, Order& order) const {
  std::map<std::size_t, std::deque<std::size_t>> by_session;
  for (std::size_t at = stretch.begin; at < stretch.end; ++at) {
    by_session[scenario_->steps[order[at]].session].push_back(order[at]);
  }

  std::size_t at = stretch.begin;
  for (const std::size_t session : stretch.sessions) {
    std::deque<std::size_t>& steps = by_session[session];
    do {
      order[at++] = steps.front();
      steps.pop_front();
    } while (is_begin(order[at - 1]));
  }
}

bool EquivalentOrders::is_begin(std::size_t step) const {
  return scenario_->steps[step].info.kind == StatementKind::begin;
}

}  // namespace isoprobe
