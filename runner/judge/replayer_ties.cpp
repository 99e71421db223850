// The part of Replayer that finds out which rows an ORDER BY leaves tied.

#include <algorithm>

#include "runner/judge/replayer.hpp"

namespace isoprobe {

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
  if (!replay.has_twins) find_generated_values(job, replay);
  const bool order_counts = (*replay.observation)[relation].ordered;
  return order_counts ? std::nullopt : std::optional(false);
}

std::optional<TieGroups> Replayer::find_ties(const Job& job, std::size_t step, const std::vector<Row>& replayed) {
  const StepRecord& record = job.run.steps[step];
  const std::size_t columns = record.reply()->columns.size();
  const auto breakers_of = [&](const std::string& sql) { return runner_.dialect().tie_breakers(sql, columns); };

  // A replay fills in the variables afresh, so its SQL may not be that of the run.
  const auto rows_with = [&](std::size_t way, bool descending) {
    RunRequest request = request_for(job, Pace::full_speed);
    request.rewrite = [&](std::size_t index, const std::string& sql) {
      if (index != step) return sql;
      const TieBreaker breaker = breakers_of(sql).at(way);
      return descending ? breaker.descending : breaker.ascending;
    };
    return observer_.of_step(runner_.run(request), step).rows;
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
