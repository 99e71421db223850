#include "runner/explore/search/class_search.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "runner/explore/search/known_runs.hpp"
#include "runner/explore/search/orders.hpp"
#include "runner/explore/search/path_queue.hpp"

namespace isoprobe {
namespace {

/// About a second's work.
constexpr std::size_t most_cursors = 400'000;

/// Where the beginning of a merge has got to. Beginnings with the same cursor go on alike.
struct MergeCursor {
  StateId state = KnownRuns::start;
  std::vector<std::size_t> listed;  ///< For each session, how many of its units.
  Order queued;                     ///< The listed steps that cannot start yet.

  auto operator<=>(const MergeCursor&) const = default;
};

/// Starts queued steps as the scheduler would, until all that are left wait. False if an event is not known.
bool start_queued(const Scenario& scenario, KnownRuns& known, MergeCursor& cursor) {
  for (;;) {
    const auto session_of = [&](std::size_t step) {
      return known.state(cursor.state).sessions[scenario.steps[step].session];
    };
    std::erase_if(cursor.queued, [&](std::size_t step) {
      const SessionState session = session_of(step);
      return session.status == SessionState::Status::done || step < session.step;
    });

    const auto can_start = [&](std::size_t step) { return session_of(step).can_go() && session_of(step).step == step; };
    const auto next = std::find_if(cursor.queued.begin(), cursor.queued.end(), can_start);
    if (next == cursor.queued.end()) return true;

    const std::optional<KnownRuns::Transition> transition = known.take(cursor.state, static_cast<MoveId>(*next));
    if (!transition) return false;
    cursor.state = transition->to;
    cursor.queued.erase(next);
  }
}

/// How many merges of whole steps come to each end state. It counts them together, so that 10^18 take no longer than
/// their states do. Nothing if an event is not known, or the merges or the states are too many.
std::optional<std::map<StateId, std::uint64_t>> count_orders_by_end(const Scenario& scenario, KnownRuns& known) {
  const Orders orders(scenario);
  if (!orders.count()) return std::nullopt;

  const std::vector<std::vector<Order>>& units = orders.units();
  std::map<MergeCursor, std::uint64_t> cursors{{{KnownRuns::start, std::vector<std::size_t>(units.size()), {}}, 1}};
  std::size_t seen = 0;

  for (std::uint64_t length = 0; length < orders.unit_count(); ++length) {
    std::map<MergeCursor, std::uint64_t> longer;
    for (const auto& [cursor, merges] : cursors) {
      if (++seen > most_cursors) return std::nullopt;

      for (std::size_t session = 0; session < units.size(); ++session) {
        if (cursor.listed[session] == units[session].size()) continue;

        MergeCursor next = cursor;
        const Order& unit = units[session][next.listed[session]++];
        next.queued.insert(next.queued.end(), unit.begin(), unit.end());
        if (!start_queued(scenario, known, next)) return std::nullopt;
        longer[std::move(next)] += merges;
      }
    }
    cursors = std::move(longer);
  }

  std::map<StateId, std::uint64_t> by_end;
  for (const auto& [cursor, merges] : cursors) by_end[cursor.state] += merges;
  return by_end;
}

/// Two runs of one batch may turn out to be of one class, so a batch is small beside the runs before it.
constexpr std::uint64_t runs_per_batched_run = 4;
constexpr std::size_t paths_seen_per_trial = 16;

/// A run counts once more for so many pause points.
constexpr std::size_t places_per_run = 8;
/// After an anomaly the answer is known, and further runs can only show more causes of aborts. So it is after a
/// deadlock, if the budget could not cover the pause points anyway.
constexpr std::uint64_t budget_share_after_anomaly = 40;
constexpr std::uint64_t least_budget_after_anomaly = 100;

/// The memory is bounded by the budget too.
constexpr std::uint64_t states_per_run = 20;
constexpr std::uint64_t least_states = 400'000;

/// Which of two freed waiters goes first is luck, so a run that did not begin as chosen may do so the next time. If it
/// keeps going another way, the run that was learnt from was the rare one.
constexpr int tries_per_path = 6;
constexpr int most_overrulings = 16;
/// Beyond so many, it is not luck in the server that makes their runs differ.
constexpr std::size_t most_contradictions_of_programs = 3;

std::uint64_t cost_of(const Trace& trace) {
  const auto deadlocked = [](const TracedStart& start) {
    return std::any_of(start.failures.begin(), start.failures.end(),
                       [](const auto& failure) { return failure.second.kind == ErrorKind::deadlock; });
  };
  // See DeadlockPlan.
  const std::uint64_t times_run = std::any_of(trace.starts.begin(), trace.starts.end(), deadlocked) ? 2 : 1;
  return times_run * (1 + trace.places.size() / places_per_run);
}

}  // namespace

ClassSearch::ClassSearch(const Prediction& prediction, const Strategy& strategy, const Options& options)
    : prediction_(prediction),
      dependence_(*prediction.same_verdicts),
      strategy_(strategy),
      options_(options),
      most_states_(std::max(least_states, options.budget * states_per_run)),
      known_(dependence_),
      queue_(dependence_, options.interrupts ? prediction.pauses : no_pauses_, known_,
             {most_states_, options.preemptions.value_or(SIZE_MAX), prediction.twins}),
      budget_left_(options.budget) {}

std::size_t ClassSearch::batch_size() const {
  const std::uint64_t affordable = budget_left_ / last_cost_;
  return std::clamp<std::uint64_t>(std::min(runs_ / runs_per_batched_run, affordable), 1, options_.largest_batch);
}

std::vector<Trial> ClassSearch::next_batch() {
  const std::size_t size = batch_size();
  std::vector<MovePath> paths;
  const auto has_room = [&] { return !refuted_ && known_.state_count() < most_states_; };
  while (has_room() && paths.size() < size && !queue_.paths().empty() && advance(paths)) {
  }

  // They are followed again once their runs are in.
  for (const MovePath& path : paths) queue_.push(path);
  if (!has_room() || budget_left_ == 0) return {};
  look_ahead(size, paths);

  std::vector<Trial> batch;
  for (MovePath& path : paths) {
    Schedule schedule = schedule_of(dependence_.scenario(), known_, path.moves);
    batch.push_back({std::move(path), std::move(schedule)});
  }
  return batch;
}

bool ClassSearch::advance(std::vector<MovePath>& unjudged) {
  const MovePath& first = *queue_.paths().begin();
  const std::optional<KnownRuns::Transition> transition = known_.take(first.before_last, first.moves.back());
  const auto tried = tries_.find(first.moves);
  const bool is_hopeless = tried != tries_.end() && tried->second >= tries_per_path;
  if (!transition && !is_hopeless) return false;

  MovePath path = queue_.pop();
  if (transition) queue_.extend(path, *transition);
  if (transition && !known_.state(transition->to).is_end()) return true;

  if (transition && class_at_.contains(transition->to)) {
    OrderClass& known = classes_[class_at_.at(transition->to)];
    if (!std::exchange(known.is_simplest, true))
      known.schedule = schedule_of(dependence_.scenario(), known_, path.moves);
  } else if (is_hopeless) {
    diverged_ = true;
  } else {
    const auto has_same_end = [&](const MovePath& other) {
      return known_.take(other.before_last, other.moves.back()).value_or(KnownRuns::Transition()).to == transition->to;
    };
    if (std::none_of(unjudged.begin(), unjudged.end(), has_same_end)) unjudged.push_back(std::move(path));
  }
  return true;
}

void ClassSearch::look_ahead(std::size_t batch_size, std::vector<MovePath>& paths) {
  std::set<std::vector<std::uint32_t>> pasts;
  std::size_t left_to_see = batch_size * (paths_seen_per_trial + 1);
  for (const MovePath& path : queue_.paths()) {
    if (paths.size() >= batch_size || left_to_see-- == 0) return;
    if (known_.take(path.before_last, path.moves.back())) continue;
    if (pasts.insert(known_.past_of(path.before_last, path.moves.back())).second) paths.push_back(path);
  }
}

void ClassSearch::run(Workload& workload, Trial& trial) const {
  RunDirections directions{strategy_, trial.schedule.order, options_.start, trial.schedule.pauses};
  directions.notes_points = options_.interrupts;
  directions.trace = &trial.trace;
  trial.findings = run_for_findings(workload, directions, prediction_);
}

void ClassSearch::pay_for(const Trial& trial) {
  ++runs_;
  // Starting a program costs more than any of its pause points.
  const bool is_of_programs = dependence_.scenario().fixture.has_unknown_steps;
  last_cost_ = options_.interrupts && !is_of_programs ? cost_of(trial.trace) : 1;
  budget_left_ -= std::min(budget_left_, last_cost_);
  std::vector<std::size_t> turns;
  for (const PassedPoint& passed : trial.trace.places) {
    if (prediction_.pauses.matters(passed)) turns.push_back(passed.step);
  }
  merges_of_places_ = std::max(merges_of_places_, merges_of(dependence_.scenario(), turns));

  const bool proof_is_out_of_reach = merges_of_places_ > static_cast<double>(options_.budget);
  const bool deadlocks = trial.findings.kinds.contains(FailureKind::deadlock);
  if (trial.findings.counts.occurred == 0 && !(deadlocks && proof_is_out_of_reach)) return;

  const std::uint64_t enough = std::max(options_.budget / budget_share_after_anomaly, least_budget_after_anomaly);
  budget_left_ = std::min(budget_left_, enough);
}

void ClassSearch::add(Trial trial) {
  pay_for(trial);
  trial.findings.evidence.reset();
  const bool is_last_try = ++tries_[trial.path.moves] == tries_per_path;
  const KnownRuns::Update update = known_.learn(trial.trace, is_last_try && overrulings_ < most_overrulings);
  refuted_ = refuted_ || update.refutes;
  if (!update.end && !update.refutes) ++contradictions_;
  if (contradictions_ > most_contradictions_of_programs && !prediction_.divergence_fault.empty()) diverged_ = true;
  if (update.overruled) {
    ++overrulings_;
    tries_.clear();
    queue_.restart();
  }

  if (update.end && class_at_.emplace(*update.end, classes_.size()).second) {
    classes_.push_back({std::move(trial.schedule), std::move(trial.findings), update.end});
    return;
  }

  // A run that went its own way is still one that real clients can have.
  const bool class_has_anomaly = update.end && classes_[class_at_.at(*update.end)].findings.counts.occurred > 0;
  const bool is_new_anomaly = trial.findings.counts.occurred > 0 && !class_has_anomaly;
  const bool is_new_fault = !trial.findings.fault.empty() && !update.end;
  if (is_new_anomaly || is_new_fault)
    classes_.push_back({std::move(trial.schedule), std::move(trial.findings), std::nullopt});
}

std::optional<std::uint64_t> ClassSearch::covered_switches() const {
  const std::size_t open = queue_.open_preemptions().value_or(0);
  if (open == 0 || options_.interrupts) return std::nullopt;

  // Every session but the last is left once without a preemption.
  return open - 1 + dependence_.scenario().sessions.size() - 1;
}

std::optional<std::uint64_t> ClassSearch::covered_preemptions() const {
  const std::size_t open = queue_.open_preemptions().value_or(0);
  return open == 0 ? std::nullopt : std::optional(open - 1);
}

std::optional<std::vector<std::uint64_t>> ClassSearch::class_sizes() {
  // Where a doomed transaction notices it, and whether its abort is needless, differs within a class.
  const bool may_be_serializable =
      strategy_.level == Level::serializable || dependence_.scenario().traits.may_choose_serializable();
  const auto is_uneven = [&](const OrderClass& known) {
    return !known.end || (may_be_serializable && known.findings.could_not_serialize);
  };
  if (was_cut_short() || diverged_ || std::any_of(classes_.begin(), classes_.end(), is_uneven)) return std::nullopt;

  const std::optional<std::map<StateId, std::uint64_t>> by_end = count_orders_by_end(dependence_.scenario(), known_);
  if (!by_end) return std::nullopt;

  std::vector<std::uint64_t> sizes(classes_.size());
  for (const auto& [end, orders] : *by_end) {
    if (!class_at_.contains(end)) return std::nullopt;
    sizes[class_at_.at(end)] = orders;
  }
  return sizes;
}

}  // namespace isoprobe
