#include "runner/judge/replay/serial_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

namespace isoprobe {
namespace {

constexpr std::size_t most_sequence_guesses = 36;

/// All the orders of five transactions.
constexpr std::size_t most_attempts_for_kinds = 120;

SerialOrder flattened(const SerialUnits& units) {
  SerialOrder order;
  for (const SerialOrder& unit : units) order.insert(order.end(), unit.begin(), unit.end());
  return order;
}

/// Less for an order that comes nearer to the run.
auto distance(const Kinds& kinds, const Comparison& comparison) {
  const auto worst = kinds.empty() ? Kinds() : Kinds{*kinds.begin()};
  return std::tuple(severity_of(worst), comparison.out_of_turn.empty(), severity_of(kinds),
                    comparison.differing.size());
}

/// Tries the serial orders of some units of one run, and keeps the best in an answer.
class SerialSearch {
 public:
  SerialSearch(const Scenario& scenario, const History& run, SerialUnits units, const CompareWithOrder& compare,
               SerialAnswer& answer)
      : scenario_(scenario), run_(run), compare_(compare), answer_(answer), by_commit_(std::move(units)) {}

  /// True if an order matches.
  bool run() {
    // Locks make the order of commits the serial one, and snapshots the order of starts.
    SerialUnits by_start = by_commit_;
    std::sort(by_start.begin(), by_start.end(),
              [&](const SerialOrder& a, const SerialOrder& b) { return first_look(a) < first_look(b); });
    std::sort(by_commit_.begin(), by_commit_.end(), [&](const SerialOrder& a, const SerialOrder& b) {
      return run_.transactions[a.back()].ended < run_.transactions[b.back()].ended;
    });
    if (attempt(flattened(by_commit_)).matched) return true;
    if (by_start != by_commit_ && attempt(flattened(by_start)).matched) return true;

    if (by_commit_.size() > most_searched_transactions) {
      answer_.reason = fmt::format(
          "{} transactions committed; above {}, only the two likeliest serial orders are tried, and "
          "neither matches",
          by_commit_.size(), most_searched_transactions);
      return false;
    }

    SerialOrder prefix;
    if (extend(prefix).matched) return true;

    // An order that was ruled out by a reply may yet end with the right tables, and the race be a milder one.
    const bool looks_grave = answer_.kinds.contains(FailureKind::data) || answer_.kinds.contains(FailureKind::effect);
    if (has_pruned_ && looks_grave && !scenario_.occurs_if) {
      attempts_left_ = most_attempts_for_kinds;
      extend(prefix);
    }
    return false;
  }

 private:
  struct Attempt {
    bool matched = false;
    std::size_t doomed_prefix = 0;  ///< See Comparison::doomed_prefix.
  };

  /// When the unit's first step after a `begin` started.
  [[nodiscard]] int first_look(const SerialOrder& unit) const {
    const auto& steps = scenario_.transactions[unit.front()].steps;
    return run_.steps[steps[std::min<std::size_t>(1, steps.size() - 1)]].started;
  }

  Attempt attempt(const SerialOrder& order) {
    Comparison comparison = compare_(run_, answer_.observed, order);
    const Attempt outcome{comparison.kind == Comparison::Kind::same, comparison.doomed_prefix};
    if (attempts_left_ && comparison.kind != Comparison::Kind::different) return {};
    if (comparison.kind == Comparison::Kind::undecided) answer_.reason = comparison.reason;

    const Kinds kinds = kinds_of(scenario_, answer_.observed, comparison);
    const bool differs_less =
        !answer_.nearest.replay || distance(kinds, comparison) < distance(answer_.kinds, answer_.nearest);
    const bool is_nearest = comparison.kind == Comparison::Kind::different && differs_less;
    if (outcome.matched || is_nearest) {
      answer_.order = order;
      answer_.nearest = std::move(comparison);
      answer_.kinds = outcome.matched ? Kinds() : kinds;
    }
    return outcome;
  }

  /// Tries every order that begins with `prefix`, the order of commits first.
  Attempt extend(SerialOrder& prefix) {
    const std::size_t length = prefix.size();

    // A session's own order is kept, so only its earliest unit that is left can come next.
    SessionSet offered = 0;
    for (const SerialOrder& unit : by_commit_) {
      const std::size_t session = scenario_.transactions[unit.front()].session;
      if (std::count(prefix.begin(), prefix.end(), unit.front()) > 0 || has(offered, session)) continue;
      offered |= only(session);

      prefix.insert(prefix.end(), unit.begin(), unit.end());
      const Attempt outcome = extend(prefix);
      prefix.resize(length);

      const bool prefix_is_doomed = !attempts_left_ && outcome.doomed_prefix > 0 && outcome.doomed_prefix <= length;
      has_pruned_ = has_pruned_ || prefix_is_doomed;
      if (outcome.matched || prefix_is_doomed || attempts_left_ == 0U) return outcome;
    }

    const bool is_complete = offered == 0;
    if (is_complete && attempts_left_) --*attempts_left_;
    return is_complete ? attempt(prefix) : Attempt();
  }

  const Scenario& scenario_;
  const History& run_;
  const CompareWithOrder& compare_;
  SerialAnswer& answer_;
  SerialUnits by_commit_;
  bool has_pruned_ = false;
  std::optional<std::size_t> attempts_left_;  ///< Set once no order can match, and only the nearest is sought.
};

/// The judged transactions, if no two of any overlapped: the run is then its own serial replay.
std::optional<SerialOrder> own_order(const Scenario& scenario, const History& run, const Strategy& strategy) {
  // Without transactions, what an aborted one wrote stays, which no replay of the others would show.
  if (!strategy.transactions) return std::nullopt;
  // A try that is not in the history may have overlapped, and its effects stay.
  if (!run.failed_attempts.empty() && !scenario.effects().empty()) return std::nullopt;

  std::map<int, std::size_t> by_start;
  for (std::size_t i = 0; i < run.transactions.size(); ++i) {
    by_start[run.steps[scenario.transactions[i].steps.front()].started] = i;
  }

  SerialOrder order;
  int last_end = 0;
  for (const auto& [start, transaction] : by_start) {
    if (start < last_end) return std::nullopt;
    last_end = run.transactions[transaction].ended;
    if (run.transactions[transaction].is_judged()) order.push_back(transaction);
  }
  return order;
}

/// Gives the racing steps their values in the order in which each race lists them.
void share_out_values(History& guess) {
  for (const SequenceRace& race : guess.sequence_races) {
    std::int64_t value = race.first_value;
    for (const std::size_t step : race.steps) guess.steps[step].sequence_values[race.sequence] = {value++, false};
  }
}

/// Moves on to the next way in which racing steps may have shared out their values. False after the last.
bool next_guess(std::vector<SequenceRace>& races) {
  return std::any_of(races.begin(), races.end(),
                     [](SequenceRace& race) { return std::next_permutation(race.steps.begin(), race.steps.end()); });
}

enum class SearchEnd { matched, no_match, too_many_guesses };

/// Searches once for each way in which the run's steps may have drawn from the sequences.
SearchEnd search_each_guess(const Scenario& scenario, const History& run, const SerialUnits& units,
                            const CompareWithOrder& compare, SerialAnswer& answer) {
  if (run.sequence_races.empty()) {
    return SerialSearch(scenario, run, units, compare, answer).run() ? SearchEnd::matched : SearchEnd::no_match;
  }

  History guess = run;
  for (SequenceRace& race : guess.sequence_races) std::sort(race.steps.begin(), race.steps.end());
  for (std::size_t guesses = 0; guesses < most_sequence_guesses; ++guesses) {
    share_out_values(guess);
    if (SerialSearch(scenario, guess, units, compare, answer).run()) return SearchEnd::matched;
    if (!next_guess(guess.sequence_races)) return SearchEnd::no_match;
  }
  return SearchEnd::too_many_guesses;
}

/// Each more doubles the number of searches.
constexpr std::size_t most_optional_requests = 4;

/// The requests of a run, each with just the transactions that a replay needs.
struct RunRequests {
  SerialUnits kept;
  SerialUnits left_out;
};

RunRequests requests_of(const Scenario& scenario, const History& run, const std::set<std::size_t>& count) {
  RunRequests requests;
  for (const std::vector<std::size_t>& request : scenario.requests) {
    SerialOrder unit;
    for (const std::size_t transaction : request) {
      if (is_replayed(scenario, run, transaction)) unit.push_back(transaction);
    }
    if (unit.empty()) continue;

    const bool counts =
        std::any_of(unit.begin(), unit.end(), [&](std::size_t transaction) { return count.contains(transaction); });
    const bool is_plain_transaction = request.size() == 1;
    (counts || is_plain_transaction ? requests.kept : requests.left_out).push_back(std::move(unit));
  }
  return requests;
}

bool stays_together(const SerialOrder& unit, const SerialOrder& order) {
  return std::search(order.begin(), order.end(), unit.begin(), unit.end()) != order.end();
}

}  // namespace

SerialAnswer find_serial_order(const Scenario& scenario, const Observer& observer, const History& run,
                               const Strategy& strategy, const CompareWithOrder& compare) {
  std::optional<SerialOrder> order = own_order(scenario, run, strategy);
  if (!order) return find_order_of_units(scenario, observer, run, transaction_units(scenario, run), compare);

  SerialAnswer answer;
  answer.serializable = true;
  answer.order = std::move(*order);
  return answer;
}

SerialAnswer find_order_of_units(const Scenario& scenario, const Observer& observer, const History& run,
                                 const SerialUnits& units, const CompareWithOrder& compare) {
  SerialAnswer answer;
  answer.observed = observer.observe(run, judged_among(run, flattened(units)));
  SearchEnd end = search_each_guess(scenario, run, units, compare, answer);

  // One that aborted after its effect would mostly commit in a replay. Without it, the tables may well be right.
  SerialUnits without_aborted = units;
  std::erase_if(without_aborted, [&](const SerialOrder& unit) {
    return judged_among(run, unit).empty() && had_effects(scenario, run, unit.front());
  });
  if (end == SearchEnd::no_match && without_aborted != units)
    end = search_each_guess(scenario, run, without_aborted, compare, answer);
  std::erase_if(answer.order, [&](std::size_t transaction) { return !run.transactions[transaction].is_judged(); });
  if (end == SearchEnd::matched) {
    answer.serializable = true;
    answer.reason.clear();
    return answer;
  }

  // "Not serializable" needs every order to have been compared, and found different.
  if (!answer.reason.empty()) return answer;
  if (!answer.nearest.replay) {
    answer.reason = "in every serial order, a step waits for a lock that another session holds between transactions";
    if (scenario.awaits_effects()) answer.reason += ", or for an effect that comes later";
  } else if (!run.sequence_values_known || end == SearchEnd::too_many_guesses) {
    answer.reason =
        "steps that ran at the same time drew from one sequence, or a routine or trigger drew unseen, so a replay "
        "cannot be given their values; state the rule as occurs_if";
  } else {
    answer.serializable = false;
  }
  return answer;
}

std::optional<SerialAnswer> judge_requests(const Scenario& scenario, const History& run,
                                           const SerialOrder& transactions, const std::set<std::size_t>& count,
                                           const SearchUnits& search) {
  const RunRequests requests = requests_of(scenario, run, count);
  const auto is_whole = [&](const SerialOrder& unit) { return unit.size() == 1 || stays_together(unit, transactions); };
  const bool nothing_is_split = std::all_of(requests.kept.begin(), requests.kept.end(), is_whole);
  if (nothing_is_split) return std::nullopt;

  SerialAnswer answer = search(requests.kept);
  if (answer.serializable == true || !scenario.traits.holds_locks_between_transactions()) return answer;

  // A request that changed no row may still have taken a lock that a later step releases, so try it both ways.
  const std::size_t optional = std::min(requests.left_out.size(), most_optional_requests);
  for (SessionSet chosen = 1; chosen < only(optional); ++chosen) {
    SerialUnits units = requests.kept;
    for (std::size_t i = 0; i < optional; ++i) {
      if (has(chosen, i)) units.push_back(requests.left_out[i]);
    }

    SerialAnswer other = search(units);
    if (other.serializable == true) return other;
  }
  return answer;
}

}  // namespace isoprobe
