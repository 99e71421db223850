#include "runner/model/scenario.hpp"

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

Order written_order(const Scenario& scenario) {
  Order order(scenario.steps.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

}  // namespace isoprobe
