#include "runner/judge/replay/serial_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "tests/reading.hpp"

namespace isoprobe {
namespace {

using ComparisonKind = Comparison::Kind;

/// Overlapping autocommit statements of these sessions, which all commit, and generated comparisons with their serial
/// orders.
class Overlap {
 public:
  explicit Overlap(const std::string& sessions) {
    std::string yaml = "steps:\n";
    for (const char session : sessions) yaml += fmt::format("  - {}: select 1\n", session);
    scenario_ = parse(yaml);

    run.steps.resize(sessions.size());
    run.transactions.resize(sessions.size());
    for (StepRecord& step : run.steps) step.started = run.tick();
    for (TransactionRecord& transaction : run.transactions) {
      transaction.committed = true;
      transaction.ended = run.tick();
    }
  }

  SerialAnswer search(const std::function<ComparisonKind(const SerialOrder&)>& kind_of, std::size_t doomed_prefix = 0) {
    const auto compare = [&](const History&, const Observation&, const SerialOrder& order) {
      tried.push_back(order);
      const ComparisonKind kind = kind_of(order);
      return Comparison{
          kind, "unclear", {0}, std::make_shared<Observation>(), kind == ComparisonKind::same ? 0 : doomed_prefix};
    };
    return find_serial_order(scenario_, Observer(scenario_, catalog_), run, *find_strategy("read-committed"), compare);
  }

  [[nodiscard]] std::size_t distinct() const { return std::set(tried.begin(), tried.end()).size(); }

  History run;
  std::vector<SerialOrder> tried;

 private:
  Scenario scenario_;
  Catalog catalog_;
};

ComparisonKind always_different(const SerialOrder& /*order*/) { return ComparisonKind::different; }

TEST_CASE("whichever serial order matches, the search finds it") {
  SerialOrder wanted{0, 1, 2, 3};
  do {
    Overlap overlap("abcd");
    const SerialAnswer answer = overlap.search(
        [&](const SerialOrder& order) { return order == wanted ? ComparisonKind::same : ComparisonKind::different; });
    CHECK(answer.serializable == true);
    CHECK(answer.order == wanted);
  } while (std::next_permutation(wanted.begin(), wanted.end()));
}

TEST_CASE("not serializable means that every order of the sessions was tried") {
  Overlap overlap("abac");
  CHECK(overlap.search(always_different).serializable == false);

  CHECK(overlap.distinct() == 12);
  for (const SerialOrder& order : overlap.tried) {
    CHECK(std::find(order.begin(), order.end(), 0) < std::find(order.begin(), order.end(), 2));
  }
}

TEST_CASE("one comparison with no answer, or one fault, leaves the search with none") {
  // The order of commits, then all six.
  for (std::size_t call = 1; call <= 7; ++call) {
    CAPTURE(call);
    Overlap unclear("abc");
    const SerialAnswer answer = unclear.search([&](const SerialOrder&) {
      return unclear.tried.size() == call ? ComparisonKind::undecided : ComparisonKind::different;
    });
    CHECK_FALSE(answer.serializable.has_value());
    CHECK(answer.reason == "unclear");

    Overlap faulty("abc");
    const auto fail = [&](const SerialOrder&) {
      if (faulty.tried.size() == call) throw RunFault("injected");
      return ComparisonKind::different;
    };
    CHECK_THROWS_AS(faulty.search(fail), RunFault);
  }
}

TEST_CASE("a first transaction that cannot come first rules out every order that begins with it") {
  Overlap overlap("abcd");
  CHECK(overlap.search(always_different, 1).serializable == false);
  CHECK(overlap.distinct() == 4);
}

TEST_CASE("there is no answer if no order can run, with too many transactions, or with unknown sequence values") {
  CHECK(mentions(Overlap("ab").search([](const SerialOrder&) { return ComparisonKind::impossible; }).reason,
                 "waits for a lock"));
  CHECK(mentions(Overlap("abcdefghi").search(always_different).reason, "9 transactions committed"));

  Overlap overlap("ab");
  overlap.run.sequence_values_known = false;
  CHECK(mentions(overlap.search(always_different).reason, "drew from one sequence"));
}

}  // namespace
}  // namespace isoprobe
