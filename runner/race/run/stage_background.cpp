#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/system/activity.hpp"
#include "runner/race/run/stage.hpp"

// The part of the Stage that deals with statements outside any order.

namespace isoprobe {
namespace {

constexpr Duration free_turn = std::chrono::milliseconds(2);
/// A server that is busy for longer is taken to be so for good.
constexpr Duration longest_unrest = std::chrono::seconds(2);
constexpr Duration short_unrest = std::chrono::milliseconds(50);

/// Two show all that more would.
constexpr std::size_t most_pollers = 2;
constexpr std::size_t long_watches_after_study = 2;

bool is_own_work(const SentOperation* sent) {
  return sent != nullptr && sent->is_step && !sent->only_fixes_snapshot && touches_rows(sent->info.kind);
}

}  // namespace

std::optional<SentOperation> Stage::note(const ProxyEvent& event) {
  using Kind = ProxyEvent::Kind;
  Client& client = clients_.try_emplace(event.client, Client{StepRules(event.level)}).first->second;
  if (event.kind == Kind::reply) {
    client.is_running = false;
    client.in_transaction = event.in_transaction;
    if (!event.in_transaction) {
      client.has_stepped = client.is_unscheduled = false;
      client.touched.clear();
    }
  }
  if (event.kind == Kind::closed) {
    clients_.erase(event.client);
    std::erase_if(held_polls_, [&](const SentOperation& poll) { return poll.client == event.client; });
  }
  if (event.kind != Kind::operation) return std::nullopt;

  SentOperation sent{.client = event.client, .operation = event.operation, .info = {}};
  client.rules.classify(sent, {catalog(), dialect_, habits_.new_routines, habits_.changes_schema});
  if (!sent.info.routine.empty() && !catalog().functions.contains(sent.info.routine))
    habits_.new_routines.insert(sent.info.routine);
  if (sent.operation.callers.size() > 1 && is_own_work(&sent))
    call_sites_.note(sent.operation.callers, shape_of(sent.operation.sql));
  return sent;
}

void Stage::let_through(const SentOperation& sent) {
  Client& client = clients_.at(sent.client);
  client.session.reset();
  client.is_unscheduled = client.is_unscheduled || sent.is_step;
  client.is_running = true;

  // An earlier statement of the connection may have left it armed.
  Release how;
  if (habits_.has_pause_points && is_query(sent.info.kind) && sent.is_step) how.stops.emplace();
  proxy_->release(sent.client, how);
}

bool Stage::is_poll(const SentOperation& sent) const {
  const Client& client = clients_.at(sent.client);
  return sent.is_step && !client.has_stepped && !client.is_unscheduled && !habits_.timers.polls.empty() &&
         habits_.timers.polls.contains(shape_of(sent.operation.sql));
}

bool Stage::is_late(const SentOperation& sent) const {
  const Timers& timers = habits_.timers;
  return timers.holds_late_work() && sent.is_step && !clients_.at(sent.client).has_stepped &&
         timers.late_shapes.contains(shape_of(sent.operation.sql));
}

void Stage::drain_late_work() {
  const auto deadline = Clock::now() + application_.server.step_timeout;
  while (works_alone_before(Clock::now() + std::max(habits_.timers.longest_delay, Timers::long_watch)) &&
         Clock::now() < deadline) {
  }
}

bool Stage::serve_freely(const Watcher& watcher) {
  const std::size_t served = reactor_.served();
  for (const ProxyEvent& event : proxy_->poll(free_turn)) {
    const std::optional<SentOperation> sent = note(event);
    if (sent && is_poll(*sent)) {
      held_polls_.push_back(*sent);
      continue;
    }

    if (watcher) watcher(event, sent ? &*sent : nullptr);
    if (sent) let_through(*sent);
  }
  return reactor_.served() != served || proxy_->is_busy();
}

void Stage::await_rest(const Watcher& watcher) {
  const auto is_running = [](const auto& client) { return client.second.is_running; };
  const auto began = Clock::now();
  for (;;) {
    const bool slept = !server_ || server_->exit_code() || are_asleep({server_->id()});
    const bool was_busy = serve_freely(watcher);
    const bool is_restless = Clock::now() - began > (habits_.timers.never_sleeps ? short_unrest : longest_unrest);
    if ((is_restless || (slept && !was_busy)) && std::none_of(clients_.begin(), clients_.end(), is_running)) return;
    if (Clock::now() - began > application_.server.step_timeout) return;
  }
}

bool Stage::works_alone_before(Clock::time_point end) {
  bool works = false;
  const Watcher note_work = [&](const ProxyEvent&, const SentOperation* sent) { works = works || is_own_work(sent); };

  // Polls that are held for long would use up the pool.
  for (const SentOperation& poll : std::exchange(held_polls_, {})) let_through(poll);
  while (Clock::now() < end && !works) serve_freely(note_work);
  await_rest(note_work);
  return works;
}

std::map<std::string, Timers::Poll> Stage::watch_server(Clock::time_point end) {
  std::map<std::string, Timers::Poll> seen;
  std::map<ClientId, std::string> openers;  // The first statement of each open transaction.
  while (Clock::now() < end) {
    for (const ProxyEvent& event : proxy_->poll(free_turn)) {
      const std::optional<SentOperation> sent = note(event);
      if (is_own_work(sent ? &*sent : nullptr) && !openers.contains(event.client)) {
        openers[event.client] = shape_of(sent->operation.sql);
        seen[openers[event.client]].idle_writes.clear();
        clients_.at(event.client).is_running = true;
        // With its commit apart, the server can tell what it has touched.
        proxy_->release(event.client, {.commits_apart = is_query(sent->info.kind), .stops = std::nullopt});
      } else if (sent) {
        let_through(*sent);
      }
      if (event.kind != ProxyEvent::Kind::reply || !openers.contains(event.client)) continue;

      Timers::Poll& poll = seen[openers[event.client]];
      for (const auto& [table, writes] : proxy_->touched_tables(event.client)) {
        poll.tables.insert(table);
        if (writes && proxy_->has_written(event.client)) poll.idle_writes.insert(table);
      }
      if (!event.in_transaction) openers.erase(event.client);
    }
  }
  return seen;
}

bool Stage::shows_slow_timers() {
  return server_ && !habits_.timers.server_has_timers && works_alone_before(end_of_first_run_ + Timers::long_watch) &&
         study_timers();
}

bool Stage::study_timers() {
  Timers& timers = habits_.timers;
  if (!server_ || std::exchange(timers.server_has_timers, true)) return false;
  timers.lulls.clear();
  timers.long_watches_left = long_watches_after_study;

  // What a request has left for later comes once. A poll comes again, and is held then, so that pollers can be counted.
  timers.polls = watch_server(Clock::now() + Timers::long_watch);
  for (const auto end = Clock::now() + Timers::long_watch; !timers.polls.empty() && Clock::now() < end;) serve_freely();

  std::map<std::string, std::size_t> pollers;
  while (!held_polls_.empty()) {
    std::map<std::string, std::size_t> held;
    for (const SentOperation& poll : held_polls_) ++held[shape_of(poll.operation.sql)];
    const std::size_t known = pollers.size();
    pollers.merge(held);
    if (pollers.size() == known) break;

    // One poll may lead to the next.
    std::ignore = works_alone_before(Clock::now());
  }

  std::erase_if(timers.polls, [&](const auto& poll) { return !pollers.contains(poll.first); });
  for (auto& [shape, poll] : timers.polls) poll.pollers = std::min(pollers.at(shape), most_pollers);
  return true;
}

}  // namespace isoprobe
