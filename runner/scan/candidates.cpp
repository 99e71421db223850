#include "runner/scan/candidates.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// Each request is held against so many before it, and against the first of each shape.
constexpr std::size_t neighbourhood = 50;
constexpr std::size_t most_meetings = 16;

template <typename Item>
std::size_t in_common(const std::set<Item>& some, const std::set<Item>& others) {
  return static_cast<std::size_t>(
      std::count_if(some.begin(), some.end(), [&](const Item& item) { return others.contains(item); }));
}

/// Lower is likelier to race: one route with itself, writers of one table, any writers, and then a reader.
int rank_of(const Meeting& meeting) {
  const Conduct& host = meeting.host->conduct;
  const Conduct& guest = meeting.guest->conduct;
  if (meeting.host->route == meeting.guest->route) return 0;
  if (in_common(host.written_tables(), guest.written_tables()) > 0) return 1;
  return host.may_write() && guest.may_write() ? 2 : 3;
}

class Matchmaker {
 public:
  Matchmaker(const std::vector<RecordedRequest>& requests, const Dialect& dialect)
      : requests_(requests), dialect_(dialect) {
    // A loop over more rows is the same code.
    std::map<std::tuple<std::string, unsigned, std::set<Conduct::Statement>>, std::size_t> shapes;
    for (std::size_t i = 0; i < requests.size(); ++i) {
      const Conduct& conduct = requests[i].conduct;
      const std::set<Conduct::Statement> statements(conduct.statements.begin(), conduct.statements.end());
      first_of_shape_.push_back(shapes.try_emplace({requests[i].route, conduct.status, statements}, i).first->second);
      last_of_shape_[first_of_shape_.back()] = i;
      may_write_.push_back(conduct.may_write());
      epochs_.push_back((i == 0 ? 0 : epochs_.back()) + (requests[i].follows_other_write ? 1 : 0));
    }
  }

  /// Copies of the first of each shape; matches from the earlier checkpoint, then from the later; copies of the last.
  std::vector<Meeting> meetings() {
    find_matches();
    drop_repeated_matches();
    drop_needless_refusals();

    std::vector<Meeting> all;
    const auto add = [&](std::size_t host, std::size_t guest) { all.push_back({&requests_[host], &requests_[guest]}); };
    for (const auto& [first, last] : last_of_shape_) {
      if (may_write_[first]) add(first, first);
    }
    for (const auto& [kind, match] : matches_) {
      add(match.earlier, match.later);
      if (all.back().has_two_callers()) all.back().postponed = without_request(match.earlier, match.later);
    }
    for (const auto& [kind, match] : matches_) {
      if (requests_[match.earlier].before != requests_[match.later].before) add(match.later, match.earlier);
    }
    for (const auto& [first, last] : last_of_shape_) {
      if (may_write_[last] && last != first) add(last, last);
    }
    return all;
  }

 private:
  enum class Choice { one_caller, closest_callers, two_callers };

  struct Match {
    std::size_t earlier = 0;
    std::size_t later = 0;
    /// Whether the traffic has left the database alone between them, and so has not wiped their users; then the values
    /// in common, or the nearness.
    std::pair<bool, std::size_t> merit = {};
  };

  void find_matches() {
    for (std::size_t later = 0; later < requests_.size(); ++later) {
      const std::size_t nearest = later - std::min(later, neighbourhood);
      for (std::size_t earlier = later; earlier-- > nearest;) consider(earlier, later);
      for (const auto& [first, last] : last_of_shape_) {
        if (first < nearest) consider(first, later);
      }
    }
  }

  /// The two callers that are closest in time are often those with the most values in common.
  void drop_repeated_matches() {
    std::set<std::pair<std::size_t, std::size_t>> chosen;
    for (auto match = matches_.begin(); match != matches_.end();) {
      const bool is_new = chosen.emplace(match->second.earlier, match->second.later).second;
      match = is_new ? std::next(match) : matches_.erase(match);
    }
  }

  /// Beside another route, a request that was refused only stands in for its own route if none that was served does.
  void drop_needless_refusals() {
    const auto was_refused = [&](std::size_t i) {
      return requests_[i].exchange.is_refused() && !requests_[i].conduct.changes_rows;
    };
    const auto has_refusal = [&](const Match& match) { return was_refused(match.earlier) || was_refused(match.later); };
    const auto parties = [&](const Match& match) {
      const RecordedRequest& one = requests_[match.earlier];
      const RecordedRequest& other = requests_[match.later];
      return std::pair(std::set{one.route, other.route}, one.caller == other.caller);
    };

    std::set<std::pair<std::set<std::string>, bool>> served;
    for (const auto& [kind, match] : matches_) {
      if (!has_refusal(match) && parties(match).first.size() == 2) served.insert(parties(match));
    }
    std::erase_if(matches_, [&](const auto& entry) {
      return has_refusal(entry.second) && served.contains(parties(entry.second));
    });
  }

  /// The guest's checkpoint, with the tables that the host has changed put back; see Meeting::postponed. Checkpoints
  /// share a table that has not changed, so pointers tell which those are.
  [[nodiscard]] std::shared_ptr<const Checkpoint> without_request(std::size_t host, std::size_t guest) const {
    const Checkpoint& before = *requests_[host].before;
    const Checkpoint& after = *requests_[host + 1].before;
    Checkpoint state = *requests_[guest].before;

    std::set<std::string> changed;
    for (std::size_t table = 0; table < state.tables.size(); ++table) {
      if (before.tables[table] == after.tables[table]) continue;
      const bool has_changed_again = state.tables[table] != after.tables[table];
      if (has_changed_again) return nullptr;
      state.tables[table] = before.tables[table];
      changed.insert(before.tables[table]->name);
    }

    // A write in between may have gone by the host's rows, and would then leave a state that no real order has.
    const auto is_changed = [&](const RowAccess& access) { return changed.contains(access.table); };
    for (std::size_t i = host + 1; i <= guest; ++i) {
      const Footprint& work = requests_[i].conduct.footprint;
      const bool sees_change =
          work.touches_everything || std::any_of(work.accesses.begin(), work.accesses.end(), is_changed);
      if (requests_[i].follows_other_write || (i < guest && may_write_[i] && sees_change)) return nullptr;
    }
    const bool is_new = !changed.empty() && state.tables != before.tables;
    return is_new ? std::make_shared<const Checkpoint>(std::move(state)) : nullptr;
  }

  /// Keeps the two if they conflict, and are the best of their shapes so far for some Choice.
  void consider(std::size_t earlier, std::size_t later) {
    const RecordedRequest& one = requests_[earlier];
    const RecordedRequest& other = requests_[later];
    const bool is_copy = one.exchange.request_bytes == other.exchange.request_bytes && one.route == other.route;
    if (is_copy || (!may_write_[earlier] && !may_write_[later])) return;

    const auto [low, high] = std::minmax(first_of_shape_[earlier], first_of_shape_[later]);
    const auto offer = [&, low = low, high = high](Choice choice, std::size_t score) {
      const Match match{earlier, later, {epochs_[earlier] == epochs_[later], score}};
      const std::tuple kind(low, high, choice);
      const auto known = matches_.find(kind);
      const bool is_better = known == matches_.end() || match.merit > known->second.merit;
      if (is_better && one.conduct.conflicts_with(other.conduct, dialect_)) matches_[kind] = match;
    };

    const bool has_one_caller = one.caller == other.caller;
    offer(has_one_caller ? Choice::one_caller : Choice::two_callers, in_common(one.values, other.values));
    if (!has_one_caller) offer(Choice::closest_callers, requests_.size() - (later - earlier));
  }

  const std::vector<RecordedRequest>& requests_;
  const Dialect& dialect_;
  std::vector<std::size_t> first_of_shape_;           ///< For each request.
  std::map<std::size_t, std::size_t> last_of_shape_;  ///< By the first.
  std::vector<bool> may_write_;
  std::vector<std::size_t> epochs_;  ///< How often the traffic has written by itself so far.
  std::map<std::tuple<std::size_t, std::size_t, Choice>, Match> matches_;  ///< By shapes.
};

}  // namespace

std::vector<Candidate> candidates_of(const Recording& recording, const Dialect& dialect) {
  std::vector<Meeting> meetings = Matchmaker(recording.requests, dialect).meetings();
  std::stable_sort(meetings.begin(), meetings.end(),
                   [](const Meeting& a, const Meeting& b) { return rank_of(a) < rank_of(b); });

  std::vector<Candidate> candidates;
  std::map<std::string, std::size_t> positions;
  for (const Meeting& meeting : meetings) {
    const auto [low, high] = std::minmax(meeting.host->route, meeting.guest->route);
    const std::string routes = low + "\n" + high;
    const auto [position, is_new] = positions.try_emplace(routes, candidates.size());
    if (is_new) candidates.push_back({digest_of(routes), {}});

    Candidate& candidate = candidates[position->second];
    if (candidate.meetings.size() < most_meetings) {
      candidate.meetings.push_back(meeting);
    } else {
      ++candidate.left_out;
    }
  }
  return candidates;
}

}  // namespace isoprobe
