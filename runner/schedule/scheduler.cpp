#include "runner/schedule/scheduler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

/// How often to look again at a wait that only the server can end.
constexpr Duration stall_check = std::chrono::milliseconds(10);

class Scheduler {
 public:
  Scheduler(Sessions& sessions, const std::vector<std::size_t>& owners, Policy& policy, const WaitOptions& options)
      : sessions_(sessions),
        owners_(owners),
        policy_(policy),
        options_(options),
        detector_(sessions, options),
        started_(owners.size()),
        current_(sessions.size()),
        graph_(sessions.size()) {}

  std::vector<StepStart> run() {
    std::vector<StepStart> starts;
    while (true) {
      const std::optional<std::size_t> next = pick();
      if (next && !has(busy_, owners_[*next])) {
        launch(*next);
        starts.push_back({*next, busy_});
      } else if (waiting_.empty()) {
        return starts;
      } else {
        await(next ? current_[owners_[*next]] : waiting_.front());
      }
    }
  }

 private:
  [[nodiscard]] bool is_past(std::size_t position) const {
    return started_[position] || policy_.standing(position) == Policy::Standing::dropped;
  }

  /// The earliest step that is still to start. With queues, it passes over those of busy sessions.
  std::optional<std::size_t> pick() {
    while (first_open_ < owners_.size() && is_past(first_open_)) ++first_open_;

    if (first_open_ == owners_.size()) return std::nullopt;
    if (!options_.queues) return first_open_;

    SessionSet looked_at = busy_;
    for (std::size_t position = first_open_; position < owners_.size(); ++position) {
      const std::size_t session = owners_[position];
      if (has(looked_at, session) || is_past(position)) continue;

      looked_at |= only(session);
      if (policy_.standing(position) == Policy::Standing::due) return position;
    }
    return std::nullopt;
  }

  void send(std::size_t position, const std::string& sql) {
    sessions_.send(owners_[position], sql);
    note_sent(position);
  }

  /// A statement has been sent or resumed, so nothing that was known of the waits holds any longer.
  void note_sent(std::size_t position) {
    last_sent_ = position;
    ++sends_;
    settled_ = false;
    first_question_ = options_.first_question;
  }

  /// Starts a step, and takes it and all that it frees as far as they can go.
  void launch(std::size_t position) {
    started_[position] = true;
    const Opening opening = policy_.start(position);
    if (!opening.sql && !opening.is_sent) return;

    current_[owners_[position]] = position;
    busy_ |= only(owners_[position]);
    if (opening.sql) sessions_.send(owners_[position], *opening.sql);
    note_sent(position);
    if (opening.may_well_wait) first_question_ = options_.early_question;

    bool over = false;
    if (opening.is_detached) {
      unwatched_ = only(owners_[position]);
      policy_.waiting(position, 0);
    } else {
      over = advance(position);
    }

    const std::size_t sends_before = sends_;
    advance_waiting_steps();
    if (unwatched_ != 0) settled_ = false;
    unwatched_ = 0;
    if (over) return;

    waiting_.push_back(position);
    // What the others went on to send may have freed it.
    if (sends_ != sends_before) advance_waiting_steps();
  }

  /// Takes a step as far as it can go. True if it is over, or has stopped until a later position.
  bool advance(std::size_t position) {
    const std::size_t session = owners_[position];
    while (true) {
      settle();
      if (has(sessions_.paused(), session)) {
        if (policy_.stops_at_pause(position)) break;
        note_sent(position);
        continue;
      }

      const Policy::Look look = policy_.examine(position);
      if (look.has_news) news_ = true;
      if (has(sessions_.running(), session) || look.is_held) {
        policy_.waiting(position, graph_[session]);
        return false;
      }

      const std::optional<std::string> sql = policy_.resume(position, sessions_.take(session));
      if (!sql) break;
      send(position, *sql);
    }

    busy_ &= ~only(session);
    std::erase(waiting_, position);
    news_ = true;
    return true;
  }

  /// Looks at the waiting steps, oldest first, until nothing more happens.
  void advance_waiting_steps() {
    for (bool again = !waiting_.empty(); again;) {
      const std::size_t sends_before = sends_;
      news_ = false;
      for (const std::size_t position : std::vector(waiting_)) advance(position);
      again = news_ || sends_ != sends_before;
    }
  }

  /// Waits until every busy session has finished its statement, is blocked or is at a pause.
  void settle() {
    if (settled_) return;

    std::optional<Clock::time_point> first_seen;
    const auto on_cycle = [&](SessionSet cycle, const WaitGraph& now) {
      if (!first_seen) first_seen = Clock::now();
      const bool stands = Clock::now() - *first_seen >= options_.cycle_patience;
      const std::size_t closer = closer_of(cycle, now);
      return policy_.deadlock({steps_of(cycle), closer, now[owners_[closer]] & cycle, last_sent_, stands});
    };
    auto graph =
        detector_.settle(busy_ & ~unwatched_, std::exchange(first_question_, options_.next_question), on_cycle);
    if (!graph) time_out(slow_step());

    graph_ = std::move(*graph);
    settled_ = true;
  }

  [[nodiscard]] std::vector<std::size_t> steps_of(SessionSet sessions) const {
    std::vector<std::size_t> positions;
    for (std::size_t session = 0; session < current_.size(); ++session) {
      if (has(sessions, session)) positions.push_back(current_[session]);
    }
    return positions;
  }

  /// The step in the cycle whose wait is newest: the one just sent, or one that was freed and has met another lock.
  [[nodiscard]] std::size_t closer_of(SessionSet cycle, const WaitGraph& now) const {
    if (has(cycle, owners_[last_sent_])) return last_sent_;

    std::optional<std::size_t> newest;
    for (const std::size_t position : waiting_) {
      const std::size_t session = owners_[position];
      const bool has_new_blocker = (now[session] & ~graph_[session]) != 0;
      if (has(cycle, session) && (!newest || has_new_blocker)) newest = position;
    }
    return newest.value_or(last_sent_);
  }

  /// The step to blame for a time-out: the last one sent if that still runs, and else the oldest that does.
  [[nodiscard]] std::size_t slow_step() const {
    const auto is_running = [&](std::size_t position) { return has(sessions_.running(), owners_[position]); };
    if (is_running(last_sent_)) return last_sent_;

    const auto oldest = std::find_if(waiting_.begin(), waiting_.end(), is_running);
    return oldest == waiting_.end() ? last_sent_ : *oldest;
  }

  [[noreturn]] void time_out(std::size_t position) const {
    throw TimeoutFault(fmt::format("{} did not finish within {:g}s (--step-timeout)", policy_.describe(position),
                                   std::chrono::duration<double>(options_.step_timeout).count()));
  }

  /// Whether the blocked sessions will stay so for ever: no time-out and no deadlock check is going to free one.
  [[nodiscard]] bool is_hopeless() const {
    return !options_.by_timeout && !policy_.waits_expire() && cycle_in(graph_) == 0;
  }

  /// No step may start before a waiting one is over: `target`, or with queues any.
  void await(std::size_t target) {
    const auto deadline = Clock::now() + options_.step_timeout;
    const std::size_t session = owners_[target];
    const SessionSet busy_before = busy_;
    const auto may_go_on = [&] { return options_.queues ? busy_ != busy_before : !has(busy_, session); };

    bool cancelled = false;
    while (!may_go_on()) {
      settled_ = false;
      settle();

      const SessionSet running = sessions_.running();
      // A spec reports the step that it waited for before any other.
      if (options_.queues || !has(running, session)) {
        advance(target);
        advance_waiting_steps();
        if (may_go_on()) return;
      }
      if (sessions_.running() != running) continue;

      if (running == 0) policy_.stalled(target, 0);
      if (!cancelled && is_hopeless()) {
        const std::size_t stuck = has(running, session) ? target : slow_step();
        policy_.stalled(stuck, graph_[owners_[stuck]]);
        sessions_.cancel(owners_[stuck]);
        cancelled = true;
      }

      if (Clock::now() >= deadline) time_out(target);
      sessions_.wait(running, stall_check);
    }
  }

  Sessions& sessions_;
  const std::vector<std::size_t>& owners_;
  Policy& policy_;
  const WaitOptions& options_;
  WaitDetector detector_;

  std::vector<bool> started_;
  std::size_t first_open_ = 0;        ///< Every step before it is past.
  std::vector<std::size_t> current_;  ///< Each busy session's step.
  std::vector<std::size_t> waiting_;  ///< Steps that are not over, oldest first.
  SessionSet busy_ = 0;               ///< Sessions with a step that is not over.
  SessionSet unwatched_ = 0;          ///< The session of a detached step, while that starts.

  WaitGraph graph_;
  bool settled_ = true;  ///< `graph_` is up to date.
  std::size_t last_sent_ = 0;
  std::size_t sends_ = 0;
  Duration first_question_ = options_.next_question;  ///< When the next `settle` first asks the server.
  bool news_ = false;                                 ///< Something has happened that may let a held step end.
};

}  // namespace

std::vector<StepStart> schedule(Sessions& sessions, const std::vector<std::size_t>& owners, Policy& policy,
                                const WaitOptions& options) {
  return Scheduler(sessions, owners, policy, options).run();
}

}  // namespace isoprobe
