#include "runner/model/scenario.hpp"

#include <algorithm>
#include <numeric>

namespace isoprobe {

std::string Template::fill(const std::function<std::string(const Hole&)>& literal) const {
  std::string sql;
  std::size_t at = 0;
  for (const Hole& hole : holes) {
    sql.append(text, at, hole.span.begin - at);
    at = hole.span.end;

    // A subscript or a field would otherwise be read as part of the literal's type.
    const bool enclose = at < text.size() && (text[at] == '[' || text[at] == '.');
    sql += enclose ? "(" + literal(hole) + ")" : literal(hole);
  }
  return sql.append(text, at);
}

bool Scenario::sets_variable(std::size_t session, const std::string& variable) const {
  return std::any_of(steps.begin(), steps.end(), [&](const Step& step) {
    return step.session == session && std::count(step.into.begin(), step.into.end(), variable) > 0;
  });
}

Order written_order(const Scenario& scenario) {
  Order order(scenario.steps.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

}  // namespace isoprobe
