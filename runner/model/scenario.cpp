#include "runner/model/scenario.hpp"

#include <algorithm>
#include <numeric>

namespace isoprobe {

std::string Template::fill(const std::function<std::string(const Placeholder&)>& literal) const {
  std::string sql;
  std::size_t at = 0;
  for (const Placeholder& placeholder : placeholders) {
    sql.append(text, at, placeholder.span.begin - at);
    at = placeholder.span.end;

    // A subscript or a field would otherwise be read as part of the literal's type.
    const bool enclose = at < text.size() && (text[at] == '[' || text[at] == '.');
    sql += enclose ? "(" + literal(placeholder) + ")" : literal(placeholder);
  }
  return sql.append(text, at);
}

bool Scenario::sets_variable(std::size_t session, const std::string& variable) const {
  return std::any_of(steps.begin(), steps.end(), [&](const Step& step) {
    return step.session == session && std::count(step.into.begin(), step.into.end(), variable) > 0;
  });
}

bool Transaction::is_retried_on(const std::string& cause) const {
  const auto matches = [&](const CausePattern& pattern) { return pattern.matches(cause); };
  return !cause.empty() && std::any_of(retry_on.begin(), retry_on.end(), matches);
}

std::set<std::string> Scenario::effects() const {
  std::set<std::string> names;
  for (const Step& step : steps) {
    if (!step.effect.empty()) names.insert(step.effect);
  }
  return names;
}

bool Scenario::awaits_effects() const {
  return std::any_of(steps.begin(), steps.end(), [](const Step& step) { return !step.after.empty(); });
}

bool Scenario::asks_who_waited() const {
  const auto asks = [](const std::optional<Template>& sql) {
    const auto is_waited = [](const Template::Placeholder& placeholder) {
      return placeholder.kind == Template::Placeholder::Kind::waited;
    };
    return sql && std::any_of(sql->placeholders.begin(), sql->placeholders.end(), is_waited);
  };
  const auto step_asks = [&](const Step& step) {
    return asks(step.sql) || asks(step.condition) || asks(step.abort_if);
  };
  return asks(occurs_if) || std::any_of(steps.begin(), steps.end(), step_asks);
}

std::vector<std::string> Scenario::names_of(SessionSet set) const {
  std::vector<std::string> names;
  for (std::size_t session = 0; session < sessions.size(); ++session) {
    if (has(set, session)) names.push_back(sessions[session]);
  }
  return names;
}

Order written_order(const Scenario& scenario) {
  Order order(scenario.steps.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

Order one_at_a_time(const Scenario& scenario, const std::vector<std::size_t>& sessions) {
  Order order;
  for (const std::size_t session : sessions) {
    for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
      if (scenario.steps[step].session == session) order.push_back(step);
    }
  }
  return order;
}

}  // namespace isoprobe
