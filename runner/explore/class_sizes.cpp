#include "runner/explore/class_sizes.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "runner/explore/orders.hpp"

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

}  // namespace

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

}  // namespace isoprobe
