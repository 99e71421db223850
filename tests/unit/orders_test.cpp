#include "runner/explore/orders.hpp"

#include <algorithm>
#include <set>

#include "runner/explore/equivalent_orders.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

/// Each session begins, runs the statements and commits.
Scenario sessions_of(int sessions, const std::vector<std::string>& statements) {
  std::string yaml = "steps:\n";
  for (int session = 0; session < sessions; ++session) {
    const std::string start = "  - T" + std::to_string(session) + ": ";
    yaml += start + "begin\n";
    for (const std::string& sql : statements) yaml.append(start).append(sql).append("\n");
    yaml += start + "commit\n";
  }
  return parse(yaml);
}

std::set<Order> all_of(const Scenario& scenario, const Orders& orders) {
  std::set<Order> seen;
  for (std::uint64_t index = 0; index < orders.count(); ++index) {
    const Order order = orders.at(index);
    std::vector<std::vector<std::size_t>> by_session(scenario.sessions.size());
    for (std::size_t i = 0; i < order.size(); ++i) {
      by_session[scenario.steps[order[i]].session].push_back(order[i]);
      if (scenario.steps[order[i]].info.kind == StatementKind::begin) REQUIRE(order[i + 1] == order[i] + 1);
    }
    for (const auto& steps : by_session) REQUIRE(std::is_sorted(steps.begin(), steps.end()));
    REQUIRE(order.size() == scenario.steps.size());
    seen.insert(order);
  }
  return seen;
}

TEST_CASE("every merge is made once") {
  const Scenario two = sessions_of(2, {"select 1", "delete from t"});
  const Scenario three = sessions_of(3, {"select 1", "delete from t"});
  CHECK(all_of(two, Orders(two, 20, 1)).size() == 20);
  CHECK_FALSE(Orders(two, 20, 1).sampled());
  CHECK(all_of(three, Orders(three, 10'000, 1)).size() == 1680);
}

TEST_CASE("a sample has no order twice, and follows its seed") {
  const Scenario scenario = sessions_of(3, {"select 1", "delete from t"});
  const Orders sample(scenario, 1000, 7);
  CHECK(sample.sampled());
  CHECK(sample.total() == 1680);
  CHECK(all_of(scenario, sample).size() == 1000);
  CHECK(sample.at(5) == Orders(scenario, 1000, 7).at(5));
  CHECK(sample.at(5) != Orders(scenario, 1000, 8).at(5));
}

TEST_CASE("more orders than any integer holds can still be sampled") {
  const Scenario scenario = sessions_of(10, {"select 1", "select 2", "select 3", "select 4"});
  const Orders orders(scenario, 50, 1);
  CHECK(orders.total() == doctest::Approx(4.912e43).epsilon(0.001));
  CHECK(all_of(scenario, orders).size() == 50);
}

TEST_CASE("classes of equivalent orders divide the orders among them") {
  const Scenario scenario = sessions_of(3, {"select 1", "delete from t"});
  const std::set<Order> all = all_of(scenario, Orders(scenario, 10'000, 1));
  const auto count_classes = [&](const char* strategy) {
    const EquivalentOrders classes(scenario, *find_strategy(strategy), Catalog(), postgres::dialect());
    std::multiset<Order> members;
    std::size_t leaders = 0;
    for (Order order : all) {
      if (!classes.leads(order)) continue;
      ++leaders;
      do {
        members.insert(order);
      } while (classes.advance(order));
    }
    CHECK(std::equal(members.begin(), members.end(), all.begin(), all.end()));
    return leaders;
  };
  CHECK(count_classes("repeatable-read") < 840);
  CHECK(count_classes("serializable") == 1680);
}

}  // namespace
}  // namespace isoprobe
