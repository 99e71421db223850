#include "runner/judge/serial_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

namespace isoprobe {
namespace {

constexpr std::size_t most_sequence_guesses = 36;

class Search {
 public:
  Search(const Scenario& scenario, Replayer& replayer, const Strategy& strategy, SerialAnswer& answer)
      : scenario_(scenario), replayer_(replayer), strategy_(strategy), answer_(answer) {}

  /// True if an order matches.
  bool run(const History& history) {
    history_ = &history;
    // Locks make the order of commits the serial one, and snapshots the order of starts.
    by_commit_ = committed_transactions(history);
    SerialOrder by_start = by_commit_;
    std::sort(by_commit_.begin(), by_commit_.end(), [&](std::size_t a, std::size_t b) {
      return history.transactions[a].ended < history.transactions[b].ended;
    });
    std::sort(by_start.begin(), by_start.end(),
              [&](std::size_t a, std::size_t b) { return first_look(a) < first_look(b); });
    if (attempt(by_commit_) == found || (by_start != by_commit_ && attempt(by_start) == found)) return true;
    if (by_commit_.size() > most_searched_transactions) {
      answer_.reason = fmt::format(
          "{} transactions committed; above {}, only the two likeliest serial orders are tried, and "
          "neither matches",
          by_commit_.size(), most_searched_transactions);
      return false;
    }
    SerialOrder order;
    return extend(order) == found;
  }

 private:
  static constexpr std::size_t found = SIZE_MAX;

  [[nodiscard]] int first_look(std::size_t transaction) const {
    const auto& steps = scenario_.transactions[transaction].steps;
    return history_->steps[steps[std::min<std::size_t>(1, steps.size() - 1)]].started;
  }

  /// Gives `found`, or the length of a prefix that no order need begin with (zero for none).
  std::size_t attempt(const SerialOrder& order) {
    Comparison comparison = replayer_.compare(*history_, answer_.observed, strategy_, order);
    const std::size_t doomed = comparison.doomed_prefix;
    if (comparison.kind == Comparison::Kind::undecided) answer_.reason = comparison.reason;
    const bool same = comparison.kind == Comparison::Kind::same;
    const bool nearer = comparison.kind == Comparison::Kind::different &&
                        (!answer_.nearest.replay || comparison.differing.size() < answer_.nearest.differing.size());
    if (same || nearer) {
      answer_.order = order;
      answer_.nearest = std::move(comparison);
    }
    return same ? found : doomed;
  }

  /// Tries every order that begins with `order`, the order of commits first.
  std::size_t extend(SerialOrder& order) {
    if (order.size() == by_commit_.size()) return attempt(order);
    SessionSet offered = 0;
    for (const std::size_t transaction : by_commit_) {
      const std::size_t session = scenario_.transactions[transaction].session;
      if (std::count(order.begin(), order.end(), transaction) > 0 || has(offered, session)) continue;
      offered |= only(session);
      order.push_back(transaction);
      const std::size_t outcome = extend(order);
      order.pop_back();
      if (outcome == found || (outcome > 0 && outcome <= order.size())) return outcome;
    }
    return 0;
  }

  const Scenario& scenario_;
  Replayer& replayer_;
  const Strategy& strategy_;
  SerialAnswer& answer_;
  const History* history_ = nullptr;
  SerialOrder by_commit_;
};

/// The committed transactions, if no two of any overlapped: the run is then its own serial replay.
std::optional<SerialOrder> own_order(const Scenario& scenario, const History& run, const Strategy& strategy) {
  std::map<int, std::size_t> by_start;
  for (std::size_t i = 0; i < run.transactions.size(); ++i)
    by_start[run.steps[scenario.transactions[i].steps.front()].started] = i;
  SerialOrder order;
  int last_end = 0;
  for (const auto& [start, transaction] : by_start) {
    const TransactionRecord& record = run.transactions[transaction];
    if (start < std::exchange(last_end, record.ended)) return std::nullopt;
    if (record.committed) order.push_back(transaction);
  }
  // Without transactions, nothing is undone.
  return strategy.transactions ? std::optional(order) : std::nullopt;
}

/// Moves on to the next way in which racing steps may have shared out their values. False after the last.
bool next_guess(std::vector<SequenceRace>& races) {
  return std::any_of(races.begin(), races.end(),
                     [](SequenceRace& race) { return std::next_permutation(race.steps.begin(), race.steps.end()); });
}

}  // namespace

SerialAnswer find_serial_order(const Scenario& scenario, const Observer& observer, Replayer& replayer,
                               const History& run, const Strategy& strategy) {
  SerialAnswer answer;
  if (auto order = own_order(scenario, run, strategy)) {
    answer.serializable = true;
    answer.order = std::move(*order);
    return answer;
  }
  answer.observed = observer.observe(run, committed_transactions(run));
  Search search(scenario, replayer, strategy, answer);
  bool matched = false;
  bool sequence_values_known = run.sequence_values_known;
  if (run.sequence_races.empty()) {
    matched = search.run(run);
  } else {
    History guess = run;
    for (SequenceRace& race : guess.sequence_races) std::sort(race.steps.begin(), race.steps.end());
    std::size_t guesses = 0;
    do {
      for (const SequenceRace& race : guess.sequence_races) {
        std::int64_t value = race.first_value;
        for (const std::size_t step : race.steps) guess.steps[step].sequence_values[race.sequence] = {value++, false};
      }
      matched = search.run(guess);
    } while (!matched && next_guess(guess.sequence_races) && ++guesses < most_sequence_guesses);
    sequence_values_known = sequence_values_known && guesses < most_sequence_guesses;
  }
  if (matched) {
    answer.reason.clear();
  } else if (answer.reason.empty() && !answer.nearest.replay) {
    answer.reason = "in every serial order, a step waits for a lock that another session holds between transactions";
  } else if (answer.reason.empty() && !sequence_values_known) {
    answer.reason = "steps that ran at the same time drew from one sequence, so a replay cannot be given their values";
  }
  if (answer.reason.empty()) answer.serializable = matched;
  return answer;
}

}  // namespace isoprobe
