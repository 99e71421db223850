#include "runner/schedule/waits.hpp"

#include <algorithm>
#include <bit>

namespace isoprobe {
namespace {

using namespace std::chrono_literals;

constexpr Duration first_pause = 100us;
constexpr Duration longest_pause = 20ms;

bool all_blocked(const WaitGraph& graph, SessionSet sessions) {
  for (std::size_t session = 0; session < graph.size(); ++session) {
    if (has(sessions, session) && graph[session] == 0) return false;
  }
  return true;
}

}  // namespace

std::optional<WaitGraph> WaitDetector::settle(SessionSet watched, bool fresh, const CycleHandler& on_cycle) {
  const auto deadline = Clock::now() + options_.step_timeout;
  Duration pause = fresh ? options_.first_question : options_.next_question;
  while (const SessionSet running = sessions_.running() & watched) {
    if (options_.by_timeout) {
      if (sessions_.wait(running, options_.block_timeout)) continue;
      break;
    }
    if (pause > Duration::zero() && sessions_.wait(running, pause)) {
      pause = options_.next_question;
      continue;
    }
    WaitGraph graph = sessions_.blockers(running);
    // The answers for several sessions are not of one instant: one may release a lock between two of them.
    const bool stable =
        all_blocked(graph, running) && (std::has_single_bit(running) || sessions_.blockers(running) == graph);
    if (stable && (sessions_.running() & watched) == running) {
      const SessionSet cycle = cycle_in(graph);
      if (cycle == 0 || !on_cycle(cycle, graph)) return graph;
    }
    if (Clock::now() >= deadline) return std::nullopt;
    pause = std::clamp(pause * 2, first_pause, longest_pause);
  }
  return WaitGraph(sessions_.size());
}

SessionSet cycle_in(const WaitGraph& graph) {
  WaitGraph reach = graph;
  for (std::size_t via = 0; via < reach.size(); ++via) {
    for (SessionSet& from : reach) {
      if (has(from, via)) from |= reach[via];
    }
  }
  SessionSet cycle = 0;
  for (std::size_t session = 0; session < reach.size(); ++session) cycle |= reach[session] & only(session);
  return cycle;
}

}  // namespace isoprobe
