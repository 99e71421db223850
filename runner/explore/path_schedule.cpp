#include "runner/explore/path_schedule.hpp"

#include <algorithm>

namespace isoprobe {

void complete_schedule(const Scenario& scenario, std::size_t first, Schedule& schedule) {
  std::vector<std::size_t> missing(scenario.steps.size(), 1);
  for (const auto& [step, places] : schedule.pauses) missing[step] += places.size();
  for (const std::size_t step : schedule.order) --missing[step];

  const std::size_t sessions = scenario.sessions.size();
  for (std::size_t i = 0; i < sessions; ++i) {
    for (std::size_t step = 0; step < missing.size(); ++step) {
      if (scenario.steps[step].session != (first + i) % sessions) continue;
      schedule.order.insert(schedule.order.end(), missing[step], step);
    }
  }
}

Schedule schedule_of(const Scenario& scenario, const KnownRuns& known, const std::vector<MoveId>& moves) {
  Schedule schedule;
  std::vector<std::size_t> next_unlisted(scenario.sessions.size());
  std::size_t goes_on = 0;

  for (const MoveId id : moves) {
    const Move& move = known.move(id);
    const std::size_t session = scenario.steps[move.step].session;

    // The steps that an abort has dropped never start, but an order lists every step.
    for (std::size_t& earlier = next_unlisted[session]; earlier <= move.step; ++earlier) {
      if (earlier < move.step && scenario.steps[earlier].session == session) schedule.order.push_back(earlier);
    }
    schedule.order.push_back(move.step);

    goes_on = session;
    for (const auto& [step, places] : move.stops) {
      schedule.pauses[step].insert(schedule.pauses[step].end(), places.begin(), places.end());
      goes_on = scenario.steps[step].session + 1;
    }
  }

  complete_schedule(scenario, goes_on, schedule);
  return schedule;
}

bool interrupts_step(const Scenario& scenario, const Schedule& schedule) {
  const auto splits_begin = [&](std::size_t step, std::size_t next) {
    const Step& first = scenario.steps[step];
    return first.info.kind == StatementKind::begin && scenario.steps[next].session != first.session;
  };
  const Order& order = schedule.order;
  return !schedule.pauses.empty() || std::adjacent_find(order.begin(), order.end(), splits_begin) != order.end();
}

}  // namespace isoprobe
