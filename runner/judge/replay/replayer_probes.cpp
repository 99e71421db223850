#include <fmt/format.h>
#include <algorithm>
#include <chrono>
#include <thread>

#include "runner/judge/replay/replayer.hpp"

// The part of Replayer that deals with values derived from the clock. See ClockColumns.

// The part of Replayer that finds out which rows an ORDER BY leaves tied.

namespace isoprobe {
namespace {

using WallClock = std::chrono::system_clock;

/// Enough to change a duration in whole seconds. A longer delay before every step would cost too much.
constexpr Duration longest_probe_delay = std::chrono::milliseconds(1010);
/// A reading of the clock may be rounded or cut to the second, so it can change at every half.
using HalfSeconds = std::chrono::duration<std::int64_t, std::ratio<1, 2>>;

WallClock::duration on_wall_clock(Clock::time_point time) {
  return WallClock::now().time_since_epoch() - std::chrono::duration_cast<WallClock::duration>(Clock::now() - time);
}

HalfSeconds half_second_of(Clock::time_point time) { return std::chrono::floor<HalfSeconds>(on_wall_clock(time)); }

}  // namespace

Timing Replayer::timing_of(const Job& job) const {
  return {runner_.scenario(), runner_.dialect(), runner_.catalog(), runner_.effects(), job.run,
          job.strategy,       job.order};
}

Comparison Replayer::compare_timed(const Job& job, Replay& replay) {
  const Timing timing = timing_of(job);
  const bool only_cells_differ = have_same_shape(job.observed, *replay.observation);
  if (only_cells_differ && runner_.scenario().traits.may_time_itself() && timing.is_as_good_as_serial()) return {};

  Comparison comparison = compare_values(job, replay);
  for (const auto probe : {&Replayer::probe_slowly, &Replayer::probe_another_second}) {
    if (comparison.kind == Comparison::Kind::same || !only_cells_differ || !(this->*probe)(job, replay)) continue;
    find_generated_values(job, replay);
    comparison = compare_values(job, replay);
  }
  if (comparison.kind != Comparison::Kind::same || !timing.may_have_wrong_read()) return comparison;

  // Even equal values prove little: a lost duration of 0 ms leaves the same sum.
  probe_slowly(job, replay);
  const ClockColumns& columns = replay.clock.columns;
  const std::optional<std::size_t> step =
      columns.empty() ? std::nullopt : timing.step_with_unseen_read(columns.steps());
  if (!step) return comparison;

  return undecided_because(
      fmt::format("values that differ from run to run, such as durations, may hide a stale read by step {}; "
                  "state the rule as occurs_if, or use constants in their place",
                  *step + 1));
}

bool Replayer::probe_slowly(const Job& job, Replay& replay) {
  ClockProbe& probe = replay.clock;
  const auto took = std::chrono::ceil<Duration>(std::max(job.run.ended - job.run.began, probe.ended - probe.began));
  if (probe.delay >= std::min(took, longest_probe_delay)) return false;

  // With room to spare, few later runs take longer.
  probe_delay_ = probe.delay = std::min(took * 3 / 2 + std::chrono::milliseconds(1), longest_probe_delay);
  const Replay slow = play(job, Pace::slower_than_run);
  const bool slow_differs = probe.columns.add(*probe.quick, *slow.observation);

  // The first replay may have been held up, and so be like the slow one.
  const bool quick_differs = probe.columns.add(*play(job, Pace::full_speed).observation, *slow.observation);
  return slow_differs || quick_differs;
}

bool Replayer::probe_another_second(const Job& job, Replay& replay) {
  const Traits& traits = runner_.scenario().traits;
  const bool may_take_times_apart = traits.may_hide_reads() || traits.setup_may_go_stale();
  if (!may_take_times_apart) return false;

  ClockProbe& probe = replay.clock;
  const HalfSeconds first = half_second_of(std::min(job.run.began, probe.began));
  const HalfSeconds last = half_second_of(Clock::now());
  if (first == last || last.count() <= probe.last_half_second) return false;

  // A run that came after the first replay is still like the present. One that came before it is not, and only two
  // halves on have both a rounded and a cut reading changed.
  const HalfSeconds replayed = half_second_of(probe.ended);
  const bool run_came_after = half_second_of(probe.began) == replayed && half_second_of(job.run.began) >= replayed;
  if (!run_came_after) std::this_thread::sleep_for(replayed + HalfSeconds(2) - on_wall_clock(Clock::now()));
  probe.last_half_second = half_second_of(Clock::now()).count();
  return probe.columns.add(*probe.quick, *play(job, Pace::full_speed).observation);
}

std::optional<bool> Replayer::differs_by_ties(const Job& job, Replay& replay, std::size_t relation) {
  if (relation >= std::min(job.observed.size(), replay.observation->size())) return false;

  const Relation& ran = job.observed[relation];
  const Relation& replayed = (*replay.observation)[relation];
  if (!ran.step || !ran.ordered || !replayed.ordered || ran.head != replayed.head) return false;
  if (!std::is_permutation(ran.rows.begin(), ran.rows.end(), replayed.rows.begin(), replayed.rows.end())) return false;

  const std::size_t step = *ran.step;
  if (!replay.ties.contains(step)) replay.ties.emplace(step, find_ties(job, step, replayed.rows));
  const std::optional<TieGroups>& ties = replay.ties.at(step);
  if (ties) return ties->allow(ran.rows, replayed.rows);

  // Rows that are sorted by generated values show no groups either, and may come in any order.
  if (!replay.has_control_runs) find_generated_values(job, replay);
  const bool order_counts = (*replay.observation)[relation].ordered;
  return order_counts ? std::nullopt : std::optional(false);
}

std::optional<TieGroups> Replayer::find_ties(const Job& job, std::size_t step, const std::vector<Row>& replayed) {
  const StepRecord& record = job.run.steps[step];
  const std::size_t columns = record.reply()->columns.size();
  const auto breakers_of = [&](const std::string& sql) { return runner_.dialect().tie_breakers(sql, columns); };

  // A replay fills in the variables afresh, so its SQL may not be that of the run.
  const auto rows_with = [&](std::size_t way, bool descending) {
    RunDirections directions = directions_for(job, Pace::full_speed);
    directions.rewrite = [&](std::size_t index, const std::string& sql) {
      if (index != step) return sql;
      const TieBreaker breaker = breakers_of(sql).at(way);
      return descending ? breaker.descending : breaker.ascending;
    };
    return observer_.of_step(runner_.run(directions), step).rows;
  };

  const std::vector<TieBreaker> breakers = breakers_of(record.sql);
  for (std::size_t way = 0; way < breakers.size(); ++way) {
    // One that the server refuses gives no rows, and so does not even allow those of the replay.
    TieGroups ties(rows_with(way, false), rows_with(way, true), breakers[way].numbered);
    if (ties.allow(replayed, replayed)) return ties;
  }
  return std::nullopt;
}

}  // namespace isoprobe
