#include "tests/server/every_order.hpp"

#include "runner/explore/search/orders.hpp"
#include "tests/server/probing.hpp"

namespace isoprobe {

OrderVerdicts judge_every_order(const std::string& yaml, const std::string& strategy) {
  const Scenario scenario = parse(yaml);
  const Orders orders(scenario);

  OrderVerdicts verdicts;
  with_worker([&](Worker& worker) {
    worker.with(scenario, [&](Judge& judge) {
      for (const std::uint64_t index : orders.simplest_first(100'000)) {
        const auto occurred = judge.judge({*find_strategy(strategy), orders.at(index)}).occurred;
        if (occurred == true) ++verdicts.occurred;
        if (occurred == false) ++verdicts.prevented;
        if (!occurred) ++verdicts.undecided;
      }
    });
  });
  return verdicts;
}

}  // namespace isoprobe
