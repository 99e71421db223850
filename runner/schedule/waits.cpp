#include "runner/schedule/waits.hpp"

#include <algorithm>
#include <bit>

namespace isoprobe {
namespace {

using namespace std::chrono_literals;

/// The back-off between two questions to the server.
constexpr Duration shortest_delay = 100us;
constexpr Duration longest_delay = 20ms;

bool all_blocked(const WaitGraph& graph, SessionSet sessions) {
  for (std::size_t session = 0; session < graph.size(); ++session) {
    if (has(sessions, session) && graph[session] == 0) return false;
  }
  return true;
}

}  // namespace

std::optional<WaitGraph> WaitDetector::settle(SessionSet watched, Duration delay, const CycleHandler& on_cycle) {
  const auto deadline = Clock::now() + options_.step_timeout;

  while (const SessionSet running = sessions_.running() & watched) {
    if (options_.by_timeout) {
      if (sessions_.wait(running, options_.block_timeout)) continue;
      break;
    }

    if (delay > Duration::zero() && sessions_.wait(running, delay)) {
      delay = options_.next_question;
      continue;
    }

    std::optional<WaitGraph> graph = ask_server(running);
    const bool none_finished_meanwhile = (sessions_.running() & watched) == running;
    if (graph && none_finished_meanwhile) {
      const SessionSet cycle = cycle_in(*graph);
      if (cycle == 0 || !on_cycle(cycle, *graph)) return graph;
    }

    if (Clock::now() >= deadline) return std::nullopt;
    delay = std::clamp(delay * 2, shortest_delay, longest_delay);
  }
  return WaitGraph(sessions_.size());
}

std::optional<WaitGraph> WaitDetector::ask_server(SessionSet running) {
  WaitGraph graph = sessions_.blockers(running);
  const SessionSet names_no_blocker = sessions_.paused() | sessions_.behind_unnamed();
  if (!all_blocked(graph, running & ~names_no_blocker)) return std::nullopt;

  // The answers for several sessions are not of one instant: one may release a lock between two of them.
  if (std::has_single_bit(running)) return graph;
  const SessionSet unnamed = sessions_.behind_unnamed();
  const bool is_stable = sessions_.blockers(running) == graph && sessions_.behind_unnamed() == unnamed;
  return is_stable ? std::optional(std::move(graph)) : std::nullopt;
}

SessionSet cycle_in(const WaitGraph& graph) {
  // Warshall's transitive closure.
  WaitGraph closure = graph;
  for (std::size_t via = 0; via < closure.size(); ++via) {
    for (SessionSet& from : closure) {
      if (has(from, via)) from |= closure[via];
    }
  }

  SessionSet cycle = 0;
  for (std::size_t session = 0; session < closure.size(); ++session) cycle |= closure[session] & only(session);
  return cycle;
}

}  // namespace isoprobe
