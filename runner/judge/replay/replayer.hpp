#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "drivers/reply.hpp"
#include "runner/judge/replay/comparison.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/judge/replay/serial_units.hpp"
#include "runner/judge/replay/value_order.hpp"
#include "runner/judge/values/cell_parts.hpp"
#include "runner/judge/values/generated_columns.hpp"
#include "runner/judge/values/timing.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// ORDER BY leaves rows with equal keys in any order. A statement's rows with ties broken both ways show which places
/// are fixed.
class TieGroups {
 public:
  /// From the replies to a TieBreaker.
  TieGroups(std::vector<Row> ascending, const std::vector<Row>& descending, bool numbered);

  /// Whether the statement may return `rows` where it may return `replayed`. False if it may return neither.
  [[nodiscard]] bool allow(const std::vector<Row>& rows, const std::vector<Row>& replayed) const;

 private:
  /// Whether `rows` can be the result once so many rows are `skipped`.
  [[nodiscard]] bool fit(const std::vector<Row>& rows, std::size_t skipped) const;

  std::vector<Row> rows_;          ///< As far as both ways agree on the groups.
  std::vector<std::size_t> ends_;  ///< Of each group of tied rows, in `rows_`.
};

/// Replays serial orders on the server, remembers them, and holds runs against them.
class Replayer {
 public:
  Replayer(ScenarioRunner& runner, const Observer& observer)
      : runner_(runner), observer_(observer), value_order_(runner, observer) {}

  /// `observed` is the observation of `run`, which used `strategy`.
  [[nodiscard]] Comparison compare(const History& run, const Observation& observed, const Strategy& strategy,
                                   const SerialOrder& order);

  /// Drops the remembered replays.
  void forget() {
    cache_.clear();
    value_order_.forget();
    cached_rows_ = 0;
  }

 private:
  /// Delays keep rounded readings of the clock from being equal by chance.
  enum class Pace { full_speed, steps_milliseconds_apart, transactions_seconds_apart, slower_than_run };

  /// What replays of one order at other speeds and times have shown.
  struct ClockProbe {
    std::shared_ptr<const Observation> quick;  ///< The first replay, which the others are held against.
    Clock::time_point began;                   ///< Of that replay.
    Clock::time_point ended;
    Duration delay{0};                  ///< The longest that has been tried between steps.
    std::int64_t last_half_second = 0;  ///< Of the wall clock, at the latest `probe_another_second`.
    ClockColumns columns;
  };

  /// What one serial order gave. A *control run* is another replay of that order: what it gives differently is
  /// generated.
  struct Replay {
    std::shared_ptr<const Observation> observation;
    std::optional<std::size_t> stuck_step;
    Clock::time_point began;
    Clock::time_point ended;
    Pace pace = Pace::full_speed;
    std::map<std::size_t, std::optional<TieGroups>> ties;  ///< By step, for those that have needed them.
    ClockProbe clock;

    bool has_control_runs = false;
    bool generates = false;  ///< Some control run differs.
    bool repeats = true;     ///< The control runs differ in nothing but generated values.
    PartSet stable;          ///< See Tolerance::stable.
    GeneratedColumns generated_columns;
  };

  /// The arguments of one call of `compare`.
  struct Job {
    const History& run;
    const Observation& observed;
    const Strategy& strategy;
    const SerialOrder& order;
  };

  [[nodiscard]] RunDirections directions_for(const Job& job, Pace pace) const;
  [[nodiscard]] Replay play(const Job& job, Pace pace, std::size_t draw = 0);
  [[nodiscard]] Replay& cached_replay(const Job& job);

  /// Plays control runs, and fills in what they show.
  void find_generated_values(const Job& job, Replay& replay);
  [[nodiscard]] bool needs_control_runs() const;
  /// Whether the run's random numbers count as generated, and are not expected again. An update that finds its row
  /// changed works out the new row once more, so the same seed gives it other numbers.
  [[nodiscard]] bool may_have_drawn_again(const History& run);
  [[nodiscard]] PartSet stable_parts(const Replay& replay, const Replay& control_run);
  /// Lets the rows of a step that sorts by generated values come in any order.
  void loosen_row_order(Replay& replay) const;

  /// Whether the relation at this position differs only in rows that its ORDER BY leaves tied. Nothing if it differs
  /// only in their order, and the ties are not known.
  [[nodiscard]] std::optional<bool> differs_by_ties(const Job& job, Replay& replay, std::size_t relation);
  /// Nothing if no way to break the ties of the step gives the `replayed` rows.
  [[nodiscard]] std::optional<TieGroups> find_ties(const Job& job, std::size_t step, const std::vector<Row>& replayed);

  /// For a replay that matches: whether it still does if ids and times are taken in its order.
  [[nodiscard]] Comparison compare_in_turn(const Job& job, const Replay& replay);

  /// Compares once ties are out of the way.
  [[nodiscard]] Comparison compare_values(const Job& job, Replay& replay);
  /// The same, where the scenario reads the clock.
  [[nodiscard]] Comparison compare_timed(const Job& job, Replay& replay);
  /// Replays the order more slowly than the run went, unless that has been done. True if it finds new clock columns.
  bool probe_slowly(const Job& job, Replay& replay);
  /// Likewise in another second of the wall clock, if the run and the replay were not within one.
  bool probe_another_second(const Job& job, Replay& replay);
  [[nodiscard]] Timing timing_of(const Job& job) const;

  /// Compares under a renaming of the generated values. It may replace `replay` by a slower one.
  [[nodiscard]] Comparison compare_generated(const Job& job, Replay& replay);
  /// Whether the step has a LIMIT, and generated values may decide which rows are within it.
  [[nodiscard]] bool picks_rows_by_chance(const Job& job, const Replay& replay, std::size_t step);

  /// The length of the order up to and with the step's transaction.
  [[nodiscard]] std::size_t prefix_through(const Job& job, std::size_t step) const;
  /// See Comparison::doomed_prefix.
  [[nodiscard]] std::size_t doomed_prefix(const Job& job, const std::vector<std::size_t>& differing) const;

  ScenarioRunner& runner_;
  const Observer& observer_;
  ValueOrder value_order_;
  std::map<std::string, Replay> cache_;  ///< By `replay_key`.
  std::size_t cached_rows_ = 0;
  std::size_t controlled_replays_ = 0;
  bool any_control_differed_ = false;
  std::optional<bool> chooses_by_chance_;
  Duration probe_delay_{0};  ///< That of Pace::slower_than_run.
};

}  // namespace isoprobe
