#include "runner/judge/replay/value_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/judge/values/renaming.hpp"
#include "runner/schedule/sequence_tracker.hpp"

namespace isoprobe {
namespace {

/// Far from the numbers that people write, and a prime apart, so that no remainder is the same for both.
constexpr std::int64_t first_shift = 11'317;
constexpr std::int64_t second_shift = first_shift + 251;

/// Only the order of times is in question here, not their distance.
constexpr double any_seconds_apart = 3600;

constexpr std::size_t most_remembered = 10'000;

/// A value that a transaction took: an id, or the tick of the run's clock at which it may have read the time.
struct Taken {
  std::int64_t value = 0;
  std::size_t transaction = 0;
};

/// The pairs of transactions of which the later in `values` has the lower value.
std::vector<std::pair<std::size_t, std::size_t>> inverted_pairs(const std::vector<Taken>& values) {
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  const Taken* highest = nullptr;
  for (const Taken& taken : values) {
    if (highest == nullptr || taken.value >= highest->value) {
      highest = &taken;
    } else if (taken.transaction != highest->transaction) {
      pairs.emplace_back(highest->transaction, taken.transaction);
    }
  }
  return pairs;
}

std::string out_of_turn(const Scenario& scenario, std::pair<std::size_t, std::size_t> pair, const char* what) {
  return fmt::format(
      "{1} took its {2} before {0} did, yet it takes effect after {0}, and the steps count on that order.",
      scenario.transactions[pair.first].name, scenario.transactions[pair.second].name, what);
}

PartSet common_parts(const Observation& a, const Observation& b) {
  PartSet common;
  PartSet of_b;
  for (const Relation& relation : a) collect_parts(relation.rows, common);
  for (const Relation& relation : b) collect_parts(relation.rows, of_b);
  std::erase_if(common, [&](const std::string& part) { return !of_b.contains(part); });
  return common;
}

bool differs(const RenamingMatch& match) {
  return match.kind == RenamingMatch::Kind::different || match.kind == RenamingMatch::Kind::rearranged;
}

/// The steps depend on the values themselves, so other values tell nothing of their order.
Comparison cannot_renumber(const Scenario& scenario) {
  if (!scenario.traits.sorts_values()) return {};
  return undecided_because(
      "ids or times were taken in another order than the transactions took effect, and the steps depend on their very "
      "values; state the rule as occurs_if");
}

}  // namespace

Comparison ValueOrder::check(const Match& match) {
  const Scenario& scenario = runner_.scenario();
  const Inversions ids = inverted_ids(match);
  const Inversions times = inverted_times(match);
  if ((ids.sentence.empty() && times.sentence.empty()) || runner_.may_set_sequences()) return {};

  if (known_.size() > most_remembered) forget();
  const std::string key = replay_key(scenario, match.run, match.strategy.level, match.order) + times.pattern;
  if (const auto known = known_.find(key); known != known_.end()) return known->second;

  Comparison comparison;
  const auto is_open = [&] { return comparison.kind == Comparison::Kind::same; };
  try {
    RunDirections renumbered = match.replay;
    if (!ids.sentence.empty()) comparison = compare(match, renumbered, ids);

    renumbered.further_steps = steps_of_requests(match, ids.transactions);
    if (is_open() && scenario.traits.sorts_values() && !ids.transactions.empty())
      comparison = compare(match, renumbered, ids);

    // No replay can be given times, so here the run itself is repeated.
    RunDirections repeated{match.strategy, match.run.order, Reset::restored, match.run.pauses};
    repeated.original = &match.run;
    repeated.further_steps = steps_of_requests(match, times.transactions);
    if (is_open() && !times.transactions.empty()) comparison = compare(match, repeated, times);
  } catch (const TimeoutFault&) {
    throw;
  } catch (const RunFault&) {
    if (!runner_.workspace().is_connected()) throw;
    comparison = cannot_renumber(scenario);
  }
  return known_[key] = comparison;
}

ValueOrder::Inversions ValueOrder::inverted_ids(const Match& match) const {
  const Scenario& scenario = runner_.scenario();
  Inversions found;
  std::map<std::size_t, std::vector<Taken>> by_sequence;
  for (const std::size_t step : match.replay.order) {
    const SequenceStates& values = match.run.steps[step].sequence_values;
    for (const auto& [sequence, state] : values)
      by_sequence[sequence].push_back({first_value_of(state), scenario.steps[step].transaction});

    // What such a step is given may be a value that a later transaction took.
    if (scenario.steps[step].sees_sequences && !values.empty())
      found.sentence = "A step looks at a sequence, and sees there what another transaction has taken.";
  }

  for (const auto& [sequence, values] : by_sequence) {
    for (const auto& pair : inverted_pairs(values)) {
      found.transactions.insert({pair.first, pair.second});
      found.sentence = out_of_turn(scenario, pair, "id");
    }
  }
  return found;
}

ValueOrder::Inversions ValueOrder::inverted_times(const Match& match) {
  const Scenario& scenario = runner_.scenario();
  if (!scenario.traits.reads_clock() || !scenario.traits.sorts_values() || match.run.free_running) return {};

  Inversions found;
  std::vector<Taken> ticks;
  for (const std::size_t step : match.replay.order) {
    const Effects& effects = runner_.effects()[step];
    const StepRecord& record = match.run.steps[step];
    const bool may_read_clock = effects.is_unbounded || effects.clock != Effects::ClockUse::none;
    if (!may_read_clock || !touches_rows(scenario.steps[step].info.kind) || record.reply() == nullptr) continue;

    const std::size_t transaction = scenario.steps[step].transaction;
    const std::size_t first = match.strategy.transactions ? scenario.transactions[transaction].steps.front() : step;
    ticks.push_back({match.run.steps[first].started, transaction});
    if (!effects.is_unbounded && effects.clock == Effects::ClockUse::transaction) continue;

    ticks.push_back({record.started, transaction});
    ticks.push_back({record.finished, transaction});
    for (const Interruption& stop : record.interruptions) found.pattern += stop.place.text();
  }

  // Rows that differ only in their times can match an order that is not the one in which they were made.
  std::vector<Taken> by_commit = ticks;
  std::stable_sort(by_commit.begin(), by_commit.end(), [&](const Taken& a, const Taken& b) {
    return match.run.transactions[a.transaction].ended < match.run.transactions[b.transaction].ended;
  });
  for (const std::vector<Taken>* values : {&ticks, &by_commit}) {
    for (const auto& pair : inverted_pairs(*values)) {
      found.transactions.insert({pair.first, pair.second});
      found.sentence = out_of_turn(scenario, pair, "time");
    }
  }

  for (const Taken& tick : by_commit) found.pattern += fmt::format(" {}", tick.transaction);
  std::stable_sort(ticks.begin(), ticks.end(), [](const Taken& a, const Taken& b) { return a.value < b.value; });
  for (const Taken& tick : ticks) found.pattern += fmt::format(" @{}", tick.transaction);
  return found;
}

Comparison ValueOrder::compare(const Match& match, const RunDirections& as_run, const Inversions& inversions) {
  RunDirections in_turn = match.replay;
  in_turn.further_steps = as_run.further_steps;
  const bool is_continued = !as_run.further_steps.empty();

  const Observation given = observe(match, as_run, {first_shift});
  if (!is_continued && !have_same_shape(given, match.observation)) return cannot_renumber(runner_.scenario());
  const Observation serial = observe(match, in_turn, {first_shift, true});
  const auto is_same = [](const Relation& a, const Relation& b) { return a.same_as(b); };
  if (std::equal(given.begin(), given.end(), serial.begin(), serial.end(), is_same)) return {};

  const Observation control = observe(match, as_run, {second_shift});
  const PartSet stable = common_parts(given, control);
  const Tolerance tolerance{stable, any_seconds_apart, !match.strategy.transactions};
  const RenamingMatch difference = match_by_renaming(serial, given, tolerance);
  if (!differs(difference)) return {};
  if (differs(match_by_renaming(control, given, tolerance))) return cannot_renumber(runner_.scenario());
  if (!differs(match_by_renaming(observe(match, in_turn, {second_shift, true}), control, tolerance))) return {};

  // People are shown the ids that they would get.
  Comparison comparison{Comparison::Kind::different, "", difference.differing,
                        std::make_shared<Observation>(observe(match, in_turn, {0, true}))};
  comparison.out_of_turn = inversions.sentence;
  if (is_continued) comparison.continued = std::make_shared<Observation>(observe(match, as_run, {}));
  return comparison;
}

Observation ValueOrder::observe(const Match& match, RunDirections directions, Renumbering renumbering) {
  directions.renumbering = renumbering;
  History history = runner_.run(directions);
  if (history.stuck_step) throw RunFault("a step waits for a lock that another session keeps");
  history.sequence_ranges.clear();

  Observation observation =
      match.clock_columns.blanked(observer_.observe(history, judged_among(match.run, match.order)));
  if (directions.further_steps.empty()) return observation;

  // All but the tables has been compared already.
  for (Relation& relation : observation) {
    if (relation.step || relation.is_effect) relation = {relation.step, "", {}, {}};
  }
  return observation;
}

Order ValueOrder::steps_of_requests(const Match& match, const std::set<std::size_t>& transactions) const {
  const Scenario& scenario = runner_.scenario();
  const auto is_wanted = [&](std::size_t transaction) { return transactions.contains(transaction); };

  Order steps;
  for (const std::size_t transaction : match.order) {
    for (const std::vector<std::size_t>& request : scenario.requests) {
      const auto first = std::find_if(request.begin(), request.end(), is_wanted);
      if (first == request.end() || *first != transaction) continue;

      for (const std::size_t member : request) {
        const std::vector<std::size_t>& own = scenario.transactions[member].steps;
        steps.insert(steps.end(), own.begin(), own.end());
      }
    }
  }
  return steps;
}

}  // namespace isoprobe
