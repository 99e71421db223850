#include "runner/schedule/scheduler.hpp"

#include <fmt/format.h>

#include <map>

#include "tests/reading.hpp"

namespace isoprobe {
namespace {

/// A server that knows "lock NAME", "free" (all of the session's locks), "slow" and "hang". No time passes in it.
class FakeSessions final : public Sessions {
 public:
  std::size_t fail_at_call = 0;

  [[nodiscard]] std::size_t size() const override { return pending_.size(); }

  void send(std::size_t session, const std::string& sql) override {
    count_call();
    REQUIRE(pending_[session].empty());
    pending_[session] = sql;
    slowness_ = 5;
    work();
  }

  [[nodiscard]] SessionSet running() const override {
    SessionSet set = 0;
    for (std::size_t session = 0; session < size(); ++session) set |= pending_[session].empty() ? 0 : only(session);
    return set;
  }

  bool wait(SessionSet sessions, Duration /*limit*/) override {
    count_call();
    --slowness_;
    work();
    return (sessions & ~running()) != 0;
  }

  [[nodiscard]] std::vector<Reply> take(std::size_t /*session*/) override { return {Reply()}; }

  [[nodiscard]] WaitGraph blockers(SessionSet sessions) override {
    count_call();
    WaitGraph graph(size());
    for (std::size_t session = 0; session < size(); ++session) {
      if (has(sessions, session) && holders_.contains(pending_[session]))
        graph[session] = only(holders_.at(pending_[session]));
    }
    return graph;
  }

  void cancel(std::size_t session) override { pending_[session].clear(); }

 private:
  void count_call() {
    if (++calls_ == fail_at_call) throw RunFault("injected");
  }

  void work() {
    for (int round = 0; round < 2; ++round) {
      for (std::size_t session = 0; session < size(); ++session) {
        std::string& sql = pending_[session];
        if (sql == "free") std::erase_if(holders_, [&](const auto& lock) { return lock.second == session; });
        const bool blocked = sql.starts_with("lock") && holders_.emplace(sql, session).first->second != session;
        if (!blocked && sql != "hang" && (sql != "slow" || slowness_ <= 0)) sql.clear();
      }
    }
  }

  std::vector<std::string> pending_{3};
  std::map<std::string, std::size_t> holders_;
  std::size_t calls_ = 0;
  int slowness_ = 0;
};

using Script = std::vector<std::pair<std::size_t, std::string>>;

/// Writes down "+2" when step 2 starts, "2?" when it first waits and "-2" when it is over.
class Diary final : public Policy {
 public:
  Diary(Script script, bool queues) : script_(std::move(script)), queues_(queues) {}

  bool impatient = false;

  std::string run(FakeSessions& sessions, Duration step_timeout = std::chrono::hours(1)) {
    std::vector<std::size_t> owners;
    for (const auto& [session, sql] : script_) owners.push_back(session);
    WaitOptions options;
    options.queues = queues_;
    options.step_timeout = step_timeout;
    if (impatient) options.cycle_patience = Duration::zero();
    schedule(sessions, owners, *this, options);
    return text_;
  }

  [[nodiscard]] bool waits_expire() const override { return false; }
  [[nodiscard]] std::string describe(std::size_t position) const override { return "step " + std::to_string(position); }

  Opening start(std::size_t position) override {
    text_ += "+" + std::to_string(position) + " ";
    return {script_[position].second};
  }

  std::optional<std::string> resume(std::size_t position, std::vector<Reply> /*replies*/) override {
    text_ += "-" + std::to_string(position) + " ";
    return std::nullopt;
  }

  void waiting(std::size_t position, SessionSet /*blockers*/) override {
    if (!mentions(text_, std::to_string(position) + "?")) text_ += std::to_string(position) + "? ";
  }

  bool deadlock(const Deadlock& deadlock) override {
    if (deadlock.stands) throw RunFault(fmt::format("stands with {}", fmt::join(deadlock.members, " ")));
    throw RunFault("closed by " + std::to_string(deadlock.closer));
  }
  void stalled(std::size_t position, SessionSet /*blockers*/) override {
    text_ += "stall" + std::to_string(position) + " ";
  }

 private:
  Script script_;
  bool queues_;
  std::string text_;
};

std::string play(const Script& script, bool queues = true) {
  FakeSessions sessions;
  return Diary(script, queues).run(sessions);
}

Script contention() { return {{0, "lock a"}, {1, "lock a"}, {1, "free"}, {2, "slow"}, {0, "free"}, {2, "free"}}; }

TEST_CASE("a step of a blocked session is queued and runs as soon as it is free; a slow step is not blocked") {
  CHECK(play(contention()) == "+0 -0 +1 1? +3 -3 +4 -4 -1 +2 -2 +5 -5 ");
}

TEST_CASE("without queues, a step that nothing can free is cancelled") {
  CHECK(play(contention(), false) == "+0 -0 +1 1? stall1 -1 +2 -2 +3 -3 +4 -4 +5 -5 ");
}

TEST_CASE("the step that closes a cycle is named") {
  CHECK_THROWS_WITH(play({{0, "lock a"}, {1, "lock b"}, {2, "lock c"}, {2, "lock a"}, {0, "lock b"}, {1, "lock c"}}),
                    "closed by 5");
  CHECK(cycle_in({only(1), only(0), only(0)}) == (only(0) | only(1)));
  CHECK(cycle_in({only(1), only(2), 0}) == 0);
}

TEST_CASE("a cycle that the server leaves standing is reported with all its steps, and not with a bystander") {
  FakeSessions sessions;
  Diary diary({{0, "lock a"}, {1, "lock b"}, {2, "lock a"}, {0, "lock b"}, {1, "lock a"}}, true);
  diary.impatient = true;
  CHECK_THROWS_WITH(diary.run(sessions), "stands with 3 4");
}

TEST_CASE("a step that neither ends nor blocks runs into the time-out") {
  FakeSessions sessions;
  CHECK_THROWS_WITH_AS(Diary({{0, "hang"}}, true).run(sessions, Duration(0)),
                       "step 0 did not finish within 0s (--step-timeout)", TimeoutFault);
}

TEST_CASE("a fault at any call ends the run, which otherwise goes as ever") {
  std::size_t faults = 0;
  for (std::size_t call = 1; call < 40; ++call) {
    FakeSessions sessions;
    sessions.fail_at_call = call;
    try {
      const std::string diary = Diary(contention(), true).run(sessions);
      CHECK(diary == play(contention()));
    } catch (const RunFault&) {
      CHECK(++faults == call);
    }
  }
  CHECK(faults > 10);
}

}  // namespace
}  // namespace isoprobe
