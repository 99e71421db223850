#include "runner/explore/equivalent_orders.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <utility>

namespace isoprobe {
namespace {

/// Nothing but rows links the steps: no clock, no function or trigger of the user's, no value passed between sessions.
bool is_simple(const Scenario& scenario, const Catalog& catalog) {
  const Traits& traits = scenario.traits;
  if (!traits.links_steps_only_by_rows() || !catalog.functions.empty()) return false;
  return std::all_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& step) {
    const auto is_own = [&](const Template::Hole& hole) {
      return std::any_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& other) {
        return other.session == step.session && std::count(other.into.begin(), other.into.end(), hole.variable) > 0;
      });
    };
    const auto stays_home = [&](const Template& sql) {
      return std::all_of(sql.holes.begin(), sql.holes.end(), is_own);
    };
    return !is_command(step.info.kind) && !step.info.names_level && stays_home(step.sql) &&
           (!step.condition || stays_home(*step.condition));
  });
}

bool is_plain_read(const Step& step, const Catalog& catalog) {
  static const std::set<std::string> aggregates{"count", "sum", "min", "max", "avg"};
  const StatementInfo& info = step.info;
  const auto is_table = [&](const Access& access) {
    const Table* table = catalog.find(access.schema, access.table);
    return table != nullptr && !table->hidden_reads;
  };
  return info.kind == StatementKind::read && !info.locks_rows &&
         std::all_of(info.accesses.begin(), info.accesses.end(), is_table) &&
         std::includes(aggregates.begin(), aggregates.end(), info.functions.begin(), info.functions.end());
}

}  // namespace

EquivalentOrders::EquivalentOrders(const Scenario& scenario, const Strategy& strategy, const Catalog& catalog) {
  if (strategy.level == Level::serializable || !is_simple(scenario, catalog)) return;
  scenario_ = &scenario;
  // Which of two sessions set a variable last would depend on their order.
  std::map<std::string, std::set<std::size_t>> setters;
  for (const Step& step : scenario.steps) {
    for (const std::string& name : step.into) setters[name].insert(step.session);
  }
  for (const Step& step : scenario.steps) {
    const bool shares_name = std::any_of(step.into.begin(), step.into.end(),
                                         [&](const std::string& name) { return setters[name].size() > 1; });
    const bool reads = strategy.locks == Strategy::Locks::none && is_plain_read(step, catalog) && !shares_name;
    roles_.push_back(reads ? Role::read
                           : (ends_transaction(step.info.kind) && !step.condition ? Role::end : Role::fixed));
  }
}

std::vector<EquivalentOrders::Stretch> EquivalentOrders::stretches(const Order& order) const {
  std::vector<Stretch> all;
  Role last = Role::fixed;
  for (std::size_t at = 0; scenario_ != nullptr && at < order.size(); ++at) {
    const std::size_t begin = at;
    if (scenario_->steps[order[at]].info.kind == StatementKind::begin) ++at;
    const Role role = roles_[order[at]];
    if (std::exchange(last, role) != role && role != Role::fixed) all.push_back({begin, {}, 0});
    if (role == Role::fixed) continue;
    all.back().owners.push_back(scenario_->steps[order[at]].session);
    all.back().end = at + 1;
  }
  return all;
}

bool EquivalentOrders::leads(const Order& order) const {
  const std::vector<Stretch> all = stretches(order);
  return std::all_of(all.begin(), all.end(), [](const Stretch& stretch) {
    return std::is_sorted(stretch.owners.begin(), stretch.owners.end());
  });
}

bool EquivalentOrders::advance(Order& order) const {
  for (Stretch& stretch : stretches(order)) {
    std::map<std::size_t, std::deque<std::size_t>> steps;
    for (std::size_t at = stretch.begin; at < stretch.end; ++at)
      steps[scenario_->steps[order[at]].session].push_back(order[at]);
    // Like an odometer: a stretch that wraps round to its first arrangement turns the next one on.
    const bool more = std::next_permutation(stretch.owners.begin(), stretch.owners.end());
    std::size_t at = stretch.begin;
    for (const std::size_t session : stretch.owners) {
      do {
        order[at++] = steps[session].front();
        steps[session].pop_front();
      } while (scenario_->steps[order[at - 1]].info.kind == StatementKind::begin);
    }
    if (more) return true;
  }
  return false;
}

}  // namespace isoprobe
