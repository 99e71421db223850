#include <fmt/format.h>

#include <algorithm>

#include "runner/schedule/scenario_runner.hpp"
#include "tests/fakes/fake_workspace.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

const SqlError conflict{ErrorKind::serialization, "40001", "conflict", "ERROR"};
const SqlError duplicate{ErrorKind::refusal, "23505", "duplicate", "ERROR"};

const char* const two_transactions = R"(steps:
  - a: begin
  - a: select 1
    into: n
  - b: begin
  - b: select 2
  - a: select ${n} + 2
    if: ${n} > 0
  - a: commit
  - b: commit
  - a: select ${n} + 4
)";

const char* const with_savepoint = R"(steps:
  - a: begin
  - a: savepoint s
  - a: select 1
  - a: select 2
  - a: rollback to s
  - a: select 3
  - a: commit
)";

/// A scenario on a fake workspace.
struct FakeRun {
  explicit FakeRun(const std::string& yaml) : scenario(parse(yaml)) {}

  History run(const char* strategy = "read-committed") {
    ScenarioRunner runner(scenario, postgres::dialect(), workspace, ServerOptions());
    return runner.run({*find_strategy(strategy), scenario.written.order, Reset::restored, scenario.written.pauses});
  }

  [[nodiscard]] std::string log() const { return fmt::format("{}", fmt::join(workspace.log, " | ")); }

  Scenario scenario;
  FakeWorkspace workspace;
};

TEST_CASE("steps are sent in order, at the strategy's level, with their variables") {
  FakeRun fake(two_transactions);
  const History history = fake.run("serializable");

  CHECK(fake.log() ==
        "1: begin isolation level serializable | 1: select 1 | 2: begin isolation level serializable | 2: select 2 | "
        "1: select 1 + 2 | 1: commit | 2: commit | 1: select 1 + 4");
  for (const TransactionRecord& transaction : history.transactions) CHECK(transaction.committed);
}

TEST_CASE("without transactions, only the statements are sent") {
  FakeRun fake(two_transactions);
  const History history = fake.run("no-transaction");

  CHECK(fake.log() == "1: select 1 | 2: select 2 | 1: select 1 + 2 | 1: select 1 + 4");
  CHECK(history.steps[0].status == StepStatus::unsent);
}

TEST_CASE("an error at any step aborts that transaction and no other") {
  // Each step sends one statement, so the log counts steps. A begin does not fail.
  for (const std::size_t failing : {1U, 3U, 4U, 5U, 6U, 7U}) {
    CAPTURE(failing);
    FakeRun fake(two_transactions);
    fake.workspace.errors[failing + 1] = conflict;
    const History history = fake.run();

    const Step& step = fake.scenario.steps[failing];
    CHECK(history.steps[failing].status == StepStatus::failed);
    for (std::size_t i = 0; i < history.transactions.size(); ++i) {
      CHECK(history.transactions[i].committed == (i != step.transaction));
      CHECK(history.transactions[i].cause == (i == step.transaction ? "40001" : ""));
    }
    for (const std::size_t later : fake.scenario.transaction_of(failing).steps) {
      if (later > failing) CHECK(history.steps[later].status == StepStatus::skipped);
    }

    const bool leaves_it_open =
        step.info.kind != StatementKind::commit && !fake.scenario.transaction_of(failing).autocommit;
    CHECK(mentions(fake.log(), "rollback") == leaves_it_open);
  }
}

TEST_CASE("a fault at any statement ends the run, and names the step") {
  for (const ErrorKind kind : {ErrorKind::lost, ErrorKind::broken, ErrorKind::mistake}) {
    for (const std::size_t statement : {2U, 4U, 5U, 6U, 7U, 8U}) {
      FakeRun fake(two_transactions);
      fake.workspace.errors[statement] = {kind, "XX000", "injected", "ERROR"};

      const std::string step = fmt::format("step {} ", statement);
      CHECK_THROWS_WITH_AS(fake.run(), doctest::Contains(step.c_str()), RunFault);
      CHECK(fake.workspace.log.size() == statement);
    }
  }
}

TEST_CASE("a variable whose step failed is NULL") {
  FakeRun fake(two_transactions);
  fake.workspace.errors[2] = conflict;
  fake.run();

  CHECK(fake.workspace.log.back() == "1: select null + 4");
}

TEST_CASE("only an error between a savepoint and the rollback to it is survived") {
  for (std::size_t failing = 1; failing < 7; ++failing) {
    CAPTURE(failing);
    FakeRun fake(with_savepoint);
    fake.workspace.errors[failing + 1] = duplicate;
    const History history = fake.run();

    const bool is_guarded = failing == 2 || failing == 3;
    CHECK(history.transactions[0].committed == is_guarded);
    CHECK(history.steps[2].undone == (is_guarded || failing > 4));
    if (failing == 2) CHECK(history.steps[3].status == StepStatus::skipped);
  }
}

TEST_CASE("a failure that no rollback to a savepoint takes up aborts at the commit") {
  FakeRun fake("steps:\n  - a: begin; savepoint s; select 1\n  - a: rollback to s\n    if: 'false'\n  - a: commit");
  fake.workspace.errors[3] = duplicate;
  const History history = fake.run();

  CHECK(history.transactions[0].cause == "23505");
  CHECK(fake.workspace.log.back() == "1: rollback");
}

TEST_CASE("a conflict at any step is retried from the begin, with fresh variables") {
  for (const std::size_t failing : {2U, 5U, 6U}) {
    CAPTURE(failing);
    FakeRun fake(std::string("retry: 1\n") + two_transactions);
    fake.workspace.errors[failing] = conflict;
    const History history = fake.run();

    REQUIRE(history.failed_attempts.size() == 1);
    CHECK(history.failed_attempts[0].end.cause == "40001");
    for (const TransactionRecord& transaction : history.transactions) CHECK(transaction.committed);
    CHECK(std::count(fake.workspace.log.begin(), fake.workspace.log.end(), "1: select 1") == 2);
    CHECK(fake.workspace.log.back() == "1: select 1 + 4");
  }
}

TEST_CASE("retries run out, and an error that would come again is not retried") {
  FakeRun stubborn("retry: 2\nsteps:\n  - a: select 1");
  stubborn.workspace.errors = {{1, conflict}, {2, conflict}, {3, conflict}};
  CHECK(stubborn.run().transactions[0].cause == "40001");
  CHECK(stubborn.workspace.log.size() == 3);

  FakeRun refused("retry: 2\nsteps:\n  - a: select 1");
  refused.workspace.errors[1] = duplicate;
  CHECK(refused.run().failed_attempts.empty());
}

TEST_CASE("abort_if rolls back, and puts a transaction around a lone step for that") {
  FakeRun fake("steps:\n  - a: select 1\n    abort_if: ${rows} = 1\n  - b: select 2\n    abort_if: 'false'");
  const History history = fake.run();

  CHECK(fake.log() ==
        "1: begin isolation level read committed | 1: select 1 | 1: rollback | "
        "2: begin isolation level read committed | 2: select 2 | 2: commit");
  CHECK(history.transactions[0].cause == "gave-up");
}

TEST_CASE("a lone step that pauses before its commit is split on the wire, and whole in the history") {
  const std::string yaml = "steps:\n  - a: select 1\n    pause: before its commit\n  - b: listen x\n  - resume: a";
  FakeRun fake(yaml);
  const History history = fake.run();
  CHECK(fake.log() == "1: begin | 1: select 1 | 2: listen x | 1: commit");
  CHECK(history.steps[0].exchanges.size() == 1);
  CHECK(history.steps[0].interruptions.size() == 1);

  // Whichever part fails, the step has that error as its own, and leaves nothing open.
  for (const std::size_t failing : {2U, 4U}) {
    FakeRun faulty(yaml);
    faulty.workspace.errors[failing] = conflict;
    const History failed = faulty.run();
    CHECK(failed.steps[0].exchanges.size() == 1);
    CHECK(failed.steps[0].exchanges[0].reply.error.has_value());
    CHECK(mentions(faulty.log(), "rollback") == (failing == 2));
  }
}

TEST_CASE("a run starts again only for a deadlock that is new") {
  const WaitSupport support{true, Duration::zero(), "at once", "as usual"};
  DeadlockPlan plan(support);
  CHECK(plan.learn(3, 3));
  CHECK_FALSE(plan.learn(3, 3));
  CHECK_FALSE(plan.learn_from_victim(3, 4));
  CHECK(plan.learn_from_victim(2, 4));

  StatementQueue statements(Plan({{Action::Role::own, "step"}}));
  plan.hasten_check(3, statements);
  CHECK(statements.next() == "at once");
  CHECK(statements.next() == "step");
  statements.keep_only_settings();
  CHECK(statements.next() == "as usual");
  CHECK_FALSE(statements.next());
}

}  // namespace
}  // namespace isoprobe
