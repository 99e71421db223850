#include "runner/explore/search/orders.hpp"

#include <algorithm>
#include <set>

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
  for (const std::uint64_t index : orders.simplest_first(10'000)) {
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
  CHECK(all_of(two, Orders(two)).size() == 20);
  CHECK(all_of(three, Orders(three)).size() == 1680);
}

TEST_CASE("merges are listed by their switches, and not at all if they are too many") {
  const Scenario scenario = sessions_of(3, {"select 1", "delete from t"});
  const Orders orders(scenario);
  std::vector<std::uint64_t> switches;
  for (const std::uint64_t number : orders.simplest_first(1680))
    switches.push_back(switches_in(scenario, orders.at(number)));

  CHECK(std::count(switches.begin(), switches.end(), 2) == 6);
  CHECK(std::is_sorted(switches.begin(), switches.end()));
  CHECK(orders.simplest_first(1679).empty());
}

TEST_CASE("more merges than any integer holds still have a total") {
  const Scenario scenario = sessions_of(10, {"select 1", "select 2", "select 3", "select 4"});
  CHECK(Orders(scenario).total() == doctest::Approx(4.912e43).epsilon(0.001));
  CHECK_FALSE(Orders(scenario).count());
}

}  // namespace
}  // namespace isoprobe
