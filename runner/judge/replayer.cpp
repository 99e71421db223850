#include "runner/judge/replayer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/judge/cell_parts.hpp"
#include "runner/judge/timing.hpp"

namespace isoprobe {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_cached_rows = 60'000;
constexpr int enough_twins = 2;
/// Paces: at full speed, with steps milliseconds apart, and with transactions seconds apart.
constexpr int slowest_pace = 2;
/// A run is timed from after its setup, which may have read the clock too.
constexpr double setup_seconds = 0.25;

double seconds(Clock::duration length) { return std::chrono::duration<double>(length).count(); }

std::vector<std::size_t> unequal(const Observation& a, const Observation& b) {
  std::vector<std::size_t> differing;
  for (std::size_t i = 0; i < std::max(a.size(), b.size()); ++i) {
    if (i >= std::min(a.size(), b.size()) || !a[i].same_as(b[i])) differing.push_back(i);
  }
  return differing;
}

PartSet parts_in(const Observation& observation) {
  PartSet parts;
  for (const Relation& relation : observation) collect_parts(relation.rows, parts);
  return parts;
}

void find_generated_columns(const Observation& observation, const PartSet& stable, std::set<std::string>& random,
                            std::set<std::string>& clock) {
  for (const Relation& relation : observation) {
    for (std::size_t column = 0; column < relation.columns.size() && relation.rows.size() > 1; ++column) {
      for (const Row& row : relation.rows) {
        for (const CellPart& part : row[column] ? parts_of(*row[column]) : std::vector<CellPart>()) {
          if (!stable.contains(part.text))
            (part.shape == CellPart::Shape::time ? clock : random).insert(relation.columns[column]);
        }
      }
    }
  }
}

bool sorts_on(const StatementInfo& info, const std::set<std::string>& columns) {
  return std::any_of(columns.begin(), columns.end(),
                     [&](const std::string& column) { return info.sort_columns.contains(column); });
}

}  // namespace

RunRequest Replayer::request_for(const Job& job, int pace) const {
  RunRequest request{plain_strategy(job.strategy.level), {}};
  for (const std::size_t transaction : job.order) {
    const auto& steps = runner_.scenario().transactions[transaction].steps;
    request.order.insert(request.order.end(), steps.begin(), steps.end());
  }
  request.serial = true;
  request.original = &job.run;
  request.pause_before_step = pace > 0 ? 2ms : 0ms;
  request.pause_before_transaction = pace == slowest_pace ? 1010ms : request.pause_before_step;
  return request;
}

Replayer::Replay Replayer::play(const Job& job, int pace) {
  const History history = runner_.run(request_for(job, pace));
  SerialOrder members = job.order;
  std::sort(members.begin(), members.end());
  Replay replay;
  replay.observation = std::make_shared<Observation>(observer_.observe(history, members));
  replay.stuck_step = history.stuck_step;
  replay.began = history.began;
  replay.ended = history.ended;
  replay.pace = pace;
  return replay;
}

std::string Replayer::key_of(const Job& job) const {
  // One at a time, transactions do the same at any level.
  std::string key(1, !runner_.scenario().traits.is_blind_to_level() ? static_cast<char>(job.strategy.level) : '*');
  std::vector<bool> earlier(runner_.scenario().steps.size());
  for (const std::size_t transaction : job.order) {
    key += fmt::format("|{}", transaction);
    for (const std::size_t step : runner_.scenario().transactions[transaction].steps) {
      for (const auto& [sequence, state] : job.run.steps[step].sequence_values)
        key += fmt::format(" {}:{}={},{}", step, sequence, state.value, state.drawn);
      for (const auto& [name, input] : job.run.steps[step].inputs) {
        key += fmt::format(" {}:{}<{}", step, name, input.source.value_or(step));
        // If the replay has its own value, the run's matters only where their source steps differ anyway.
        if (!input.source || !earlier[*input.source]) key += fmt::format("={}:{}", input.literal.size(), input.literal);
      }
      earlier[step] = true;
    }
  }
  for (const SequenceRange& batch : job.run.sequence_ranges) key += fmt::format(" {}..{}", batch.first, batch.last);
  return key;
}

/// Replays the order again: what comes out differently is generated.
void Replayer::twin(const Job& job, Replay& replay) {
  const Traits& traits = runner_.scenario().traits;
  // Where the SQL names no generator, twins only look for an unknown one, and a few settle that.
  if (!traits.makes_up_values() && identical_twins_ >= enough_twins) return;
  // Something that is sorted by a random value can come out the same a few times by chance.
  std::vector<Replay> others;
  for (int left = traits.may_sort_random_ids() ? 10 : 1; left > 0; --left) others.push_back(play(job, replay.pace));
  replay.twinned = true;
  replay.generates = std::any_of(others.begin(), others.end(), [&](const Replay& other) {
    return !unequal(*replay.observation, *other.observation).empty();
  });
  identical_twins_ = replay.generates || identical_twins_ < 0 ? -1 : identical_twins_ + 1;
  if (!replay.generates && !traits.reads_clock()) return;
  const PartSet again = parts_in(*others.back().observation);
  replay.stable = parts_in(*replay.observation);
  std::erase_if(replay.stable, [&](const std::string& part) { return !again.contains(part); });
  for (const TableRows& table : runner_.workspace().setup().initial()) {
    if (!runner_.workspace().setup().goes_stale()) collect_parts(table.rows, replay.stable);
  }
  find_generated_columns(*replay.observation, replay.stable, replay.random_columns, replay.clock_columns);
  Observation loosened = *replay.observation;
  for (Relation& relation : loosened) {
    if (!relation.step) continue;
    const StatementInfo& info = runner_.scenario().steps[*relation.step].info;
    if (sorts_on(info, replay.random_columns) || sorts_on(info, replay.clock_columns)) relation.ordered = false;
  }
  replay.observation = std::make_shared<Observation>(std::move(loosened));
  replay.repeats = std::all_of(others.begin(), others.end(), [&](const Replay& other) {
    const Tolerance tolerance{replay.stable, seconds(other.ended - replay.began) + setup_seconds};
    return match_by_renaming(*other.observation, *replay.observation, tolerance).kind != RenamingMatch::Kind::different;
  });
}

/// ORDER BY leaves rows with equal keys in any order. The replay shows which places are fixed by breaking ties both
/// ways.
bool Replayer::differs_by_ties(const Job& job, Replay& replay, const Relation& ran, const Relation& replayed) {
  if (!ran.step || !ran.ordered || ran.head != replayed.head) return false;
  if (!std::is_permutation(ran.rows.begin(), ran.rows.end(), replayed.rows.begin(), replayed.rows.end())) return false;
  const std::size_t step = *ran.step;
  if (!replay.tie_breaks.contains(step)) {
    const auto with_ties_broken = [&](bool down) {
      RunRequest request = request_for(job, 0);
      request.rewrite = [&](std::size_t index, const std::string& sql) {
        return index == step ? runner_.dialect().break_ties(sql, job.run.steps[step].reply()->columns.size(), down)
                             : sql;
      };
      return observer_.of_step(runner_.run(request), step);
    };
    replay.tie_breaks.emplace(step, std::pair(with_ties_broken(false), with_ties_broken(true)));
  }
  const auto& [up, down] = replay.tie_breaks.at(step);
  if (up.rows.size() != ran.rows.size() || down.rows.size() != ran.rows.size()) return true;
  // A run of ties ends where both ways have given the same rows so far; the judged run must have too.
  for (auto from = std::ptrdiff_t{0}, to = from + 1; to <= std::ssize(ran.rows); ++to) {
    if (up.rows[static_cast<std::size_t>(from)] != down.rows[static_cast<std::size_t>(to - 1)]) continue;
    if (!std::is_permutation(up.rows.begin() + from, up.rows.begin() + to, down.rows.begin() + from)) continue;
    if (!std::is_permutation(up.rows.begin() + from, up.rows.begin() + to, ran.rows.begin() + from)) return false;
    from = to;
  }
  return true;
}

std::size_t Replayer::prefix_through(const Job& job, std::size_t step) const {
  const std::size_t transaction = runner_.scenario().steps[step].transaction;
  return static_cast<std::size_t>(std::find(job.order.begin(), job.order.end(), transaction) - job.order.begin()) + 1;
}

Comparison Replayer::compare(const History& run, const Observation& observed, const Strategy& strategy,
                             const SerialOrder& order) {
  const Job job{run, strategy, order};
  if (cached_rows_ > most_cached_rows) {
    cache_.clear();
    cached_rows_ = 0;
  }
  const std::string key = key_of(job);
  auto entry = cache_.find(key);
  if (entry == cache_.end()) {
    entry = cache_.emplace(key, play(job, 0)).first;
    for (const Relation& relation : *entry->second.observation) cached_rows_ += 1 + relation.rows.size();
  }
  Replay& replay = entry->second;
  if (replay.stuck_step)
    return {Comparison::Kind::impossible, "", {}, nullptr, prefix_through(job, *replay.stuck_step)};
  Comparison comparison{Comparison::Kind::same, "", unequal(observed, *replay.observation), replay.observation, 0};
  const auto is_tie = [&](std::size_t i) {
    return i < std::min(observed.size(), replay.observation->size()) &&
           differs_by_ties(job, replay, observed[i], (*replay.observation)[i]);
  };
  std::erase_if(comparison.differing, is_tie);
  if (comparison.differing.empty()) return comparison;
  if (!replay.twinned) twin(job, replay);
  if (replay.generates || runner_.scenario().traits.reads_clock()) return compare_generated(job, observed, replay);
  comparison.kind = Comparison::Kind::different;
  for (const std::size_t i : comparison.differing) {
    if (i >= observed.size() || !observed[i].step) continue;
    const std::size_t prefix = prefix_through(job, *observed[i].step);
    comparison.doomed_prefix = comparison.doomed_prefix == 0 ? prefix : std::min(prefix, comparison.doomed_prefix);
  }
  return comparison;
}

Comparison Replayer::compare_generated(const Job& job, const Observation& observed, Replay& replay) {
  const auto undecided = [](std::string reason) {
    return Comparison{Comparison::Kind::undecided, std::move(reason), {}, nullptr, 0};
  };
  const Catalog& catalog = runner_.workspace().setup().catalog();
  if (!replay.repeats) return undecided("two replays of one serial order differ in more than their generated values");
  const double window = std::max(seconds(job.run.ended - replay.began), seconds(replay.ended - job.run.began));
  const Tolerance tolerance{replay.stable, window + setup_seconds, !job.strategy.transactions,
                            replay.pace == slowest_pace};
  RenamingMatch match = match_by_renaming(observed, *replay.observation, tolerance);
  if (match.kind == RenamingMatch::Kind::different) {
    // Rows with generated values are never equal, so all that can be said of ties is that they may explain it.
    Observation shuffled = *replay.observation;
    for (Relation& relation : shuffled) relation.ordered = false;
    if (match_by_renaming(observed, shuffled, tolerance).kind == RenamingMatch::Kind::same) {
      return undecided("rows with generated values came back in another order, perhaps only because ORDER BY has ties");
    }
  }
  switch (match.kind) {
    case RenamingMatch::Kind::same:
      if (match.renames_words && may_hide_wrong_read(runner_.scenario(), catalog, job.run, job.strategy, job.order)) {
        return undecided(
            "a statement folds what it reads and a generated value into one, which would hide a wrong read; "
            "state the rule as occurs_if, or read the plain columns into variables first");
      }
      return {};
    case RenamingMatch::Kind::too_many:
      return undecided("there are too many generated values to match up");
    case RenamingMatch::Kind::coarse_times:
      if (replay.pace == slowest_pace) return undecided("the only difference is in rounded readings of the clock");
      replay = play(job, replay.pace + 1);
      twin(job, replay);
      return compare_generated(job, observed, replay);
    case RenamingMatch::Kind::rearranged:
      if (runner_.scenario().traits.sorts_values())
        return undecided("the result may depend on how generated values happen to sort");
      break;
    case RenamingMatch::Kind::different:
      break;
  }
  for (const std::size_t i : match.differing) {
    if (i >= observed.size() || !observed[i].step) continue;
    const StatementInfo& info = runner_.scenario().steps[*observed[i].step].info;
    if (info.limited && (sorts_on(info, replay.random_columns) ||
                         (sorts_on(info, replay.clock_columns) &&
                          !keeps_clock_order(runner_.scenario(), catalog, job.run, job.order, replay.clock_columns)))) {
      return undecided(fmt::format("step {} picks rows by how generated values happen to sort", *observed[i].step + 1));
    }
  }
  return {Comparison::Kind::different, "", match.differing, replay.observation, 0};
}

}  // namespace isoprobe
