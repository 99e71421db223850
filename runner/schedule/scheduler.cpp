#include "runner/schedule/scheduler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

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
        steps_(sessions.size()),
        graph_(sessions.size()) {}

  std::vector<StepStart> run() {
    std::vector<StepStart> turns;
    while (true) {
      const std::optional<std::size_t> next = pick();
      if (next && !has(busy_, owners_[*next])) {
        launch(*next);
        turns.push_back({*next, busy_});
      } else if (waiting_.empty()) {
        return turns;
      } else {
        await(next ? steps_[owners_[*next]] : waiting_.front());
      }
    }
  }

 private:
  std::optional<std::size_t> pick() {
    const auto is_past = [&](std::size_t position) { return started_[position] || policy_.dropped(position); };
    while (first_open_ < owners_.size() && is_past(first_open_)) ++first_open_;
    for (std::size_t position = first_open_; position < owners_.size(); ++position) {
      if (!is_past(position) && (!policy_.queues() || !has(busy_, owners_[position]))) return position;
    }
    return std::nullopt;
  }

  void send(std::size_t position, const std::string& sql) {
    sessions_.send(owners_[position], sql);
    last_sent_ = position;
    ++sends_;
    settled_ = false;
    fresh_ = true;
  }

  void launch(std::size_t position) {
    started_[position] = true;
    const std::optional<std::string> sql = policy_.start(position);
    if (!sql) return;
    steps_[owners_[position]] = position;
    busy_ |= only(owners_[position]);
    send(position, *sql);
    bool over = false;
    if (policy_.detached(position)) {
      unwatched_ = only(owners_[position]);
      policy_.waiting(position, 0);
    } else {
      over = advance(position);
    }
    const std::size_t sends = sends_;
    sweep();
    if (std::exchange(unwatched_, 0) != 0) settled_ = false;
    if (over) return;
    waiting_.push_back(position);
    // What the others went on to send may have freed it.
    if (sends != sends_) sweep();
  }

  /// Takes a step as far as it can go. True if it is over.
  bool advance(std::size_t position) {
    const std::size_t session = owners_[position];
    while (true) {
      settle();
      news_ = policy_.examine(position) || news_;
      if (has(sessions_.running(), session) || policy_.held(position)) {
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
  void sweep() {
    for (bool again = !waiting_.empty(); again;) {
      const std::size_t sends = sends_;
      news_ = false;
      for (const std::size_t position : std::vector(waiting_)) advance(position);
      again = news_ || sends != sends_;
    }
  }

  void settle() {
    if (settled_) return;
    auto graph = detector_.settle(
        busy_ & ~unwatched_, std::exchange(fresh_, false),
        [this](SessionSet cycle, const WaitGraph& now) { return policy_.deadlock(closer(cycle, now), last_sent_); });
    if (!graph) time_out(slow_step());
    graph_ = std::move(*graph);
    settled_ = true;
  }

  /// The step in the cycle whose wait is newest: the one just sent, or one that was freed and has met another lock.
  [[nodiscard]] std::size_t closer(SessionSet cycle, const WaitGraph& now) const {
    if (has(cycle, owners_[last_sent_])) return last_sent_;
    std::optional<std::size_t> newest;
    for (const std::size_t position : waiting_) {
      const std::size_t session = owners_[position];
      if (has(cycle, session) && (!newest || (now[session] & ~graph_[session]) != 0)) newest = position;
    }
    return newest.value_or(last_sent_);
  }

  [[nodiscard]] std::size_t slow_step() const {
    const SessionSet running = sessions_.running();
    const auto found = std::find_if(waiting_.begin(), waiting_.end(),
                                    [&](std::size_t position) { return has(running, owners_[position]); });
    return has(running, owners_[last_sent_]) || found == waiting_.end() ? last_sent_ : *found;
  }

  [[noreturn]] void time_out(std::size_t position) const {
    throw TimeoutFault(fmt::format("{} did not finish within {:g}s (--step-timeout)", policy_.describe(position),
                                   std::chrono::duration<double>(options_.step_timeout).count()));
  }

  /// No step may start before a waiting one is over: `target`, or with queues any.
  void await(std::size_t target) {
    const auto deadline = Clock::now() + options_.step_timeout;
    const std::size_t session = owners_[target];
    const SessionSet before = busy_;
    for (bool cancelled = false; policy_.queues() ? busy_ == before : has(busy_, session);) {
      settled_ = false;
      settle();
      const SessionSet running = sessions_.running();
      // A spec reports the step that it waited for before any other.
      if (policy_.queues() || !has(running, session)) {
        advance(target);
        sweep();
        if (policy_.queues() ? busy_ != before : !has(busy_, session)) return;
      }
      if (sessions_.running() != running) continue;
      if (running == 0) policy_.stalled(target, 0);
      if (!cancelled && !options_.by_timeout && !policy_.waits_expire() && cycle_in(graph_) == 0) {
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
  std::vector<std::size_t> steps_;    ///< Each busy session's step.
  std::vector<std::size_t> waiting_;  ///< Steps that are not over, oldest first.
  WaitGraph graph_;
  SessionSet busy_ = 0;
  SessionSet unwatched_ = 0;
  std::size_t first_open_ = 0;
  std::size_t last_sent_ = 0;
  std::size_t sends_ = 0;
  bool settled_ = true;
  bool fresh_ = false;
  bool news_ = false;
};

}  // namespace

std::vector<StepStart> schedule(Sessions& sessions, const std::vector<std::size_t>& owners, Policy& policy,
                                const WaitOptions& options) {
  return Scheduler(sessions, owners, policy, options).run();
}

}  // namespace isoprobe
