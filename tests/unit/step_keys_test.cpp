#include <fmt/format.h>

#include "runner/scenario/chance.hpp"
#include "runner/scenario/draft.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

using Requests = std::vector<std::vector<std::size_t>>;

/// A scenario of these items of `steps`. In one, " / " leads to the next key.
std::string file_of(std::initializer_list<std::string> items) {
  std::string yaml = "steps:\n";
  for (std::string item : items) {
    for (std::size_t at = item.find(" / "); at != std::string::npos; at = item.find(" / "))
      item.replace(at, 3, "\n    ");
    yaml += "  - " + item + "\n";
  }
  return yaml;
}

/// The steps and pauses of a schedule, in words that do not depend on their numbers.
std::string spelled_out(const Scenario& scenario, const Schedule& schedule) {
  std::string text;
  for (const std::size_t position : schedule.order) {
    const Step& step = scenario.steps[position];
    const Transaction& transaction = scenario.transaction_of(position);
    text += fmt::format("{} in {} lone {} retry {}: {} into {} if {} shared {} abort_if {} dirty {}",
                        scenario.session_of(position), transaction.name, transaction.autocommit, transaction.retries,
                        step.sql.text, fmt::join(step.into, ","), step.condition.value_or(Template()).text,
                        step.shares_condition, step.abort_if.value_or(Template()).text, step.dirty);
    text += fmt::format(" effect {} after {} reply {} at once {} retry_on {}", step.effect, step.after, step.is_reply,
                        transaction.follows_at_once, transaction.is_retried_on("23505"));
    if (schedule.pauses.contains(position)) {
      for (const PausePoint& place : schedule.pauses.at(position)) text += " pause " + place.text();
    }
    text += "\n";
  }
  return text;
}

void check_reads_back(const Scenario& scenario, const Schedule& schedule) {
  const Scenario again = parse(draft_of(scenario, schedule, {}).yaml());
  CHECK(spelled_out(again, again.written) == spelled_out(scenario, schedule));
}

PausePoint before_commit() { return {{PauseSite::Kind::other, "before commit"}}; }

TEST_CASE("abort_if goes to the last plain statement, where ${rows} is its row count") {
  const Scenario scenario = parse(
      file_of({"A: select 1 / into: rows", "A: begin; select ${rows}; delete from t; commit / abort_if: ${rows} = 0"}));

  CHECK(scenario.steps.at(2).sql.placeholders.at(0).kind == Template::Placeholder::Kind::variable);
  CHECK_FALSE(scenario.steps.at(2).abort_if);
  CHECK(scenario.steps.at(3).abort_if.value_or(Template()).placeholders.at(0).kind ==
        Template::Placeholder::Kind::rows);
  CHECK(scenario.fixture.statements.at(4) == "null = 0");
}

TEST_CASE("a condition can ask whether a session waited or was notified") {
  const Scenario scenario =
      parse(file_of({"A: select 1", "B: select 2"}) + "occurs_if: ${b.Waited} or ${A.notified} > 0");
  const std::vector<Template::Placeholder> placeholders = scenario.occurs_if.value_or(Template()).placeholders;

  CHECK(placeholders.at(0).kind == Template::Placeholder::Kind::waited);
  CHECK(placeholders.at(0).session == 1);
  CHECK(placeholders.at(1).kind == Template::Placeholder::Kind::notified);
}

TEST_CASE("a step's retry goes before the file's, which leaves two-phase commit alone") {
  const Scenario scenario = parse("retry: 3\n" + file_of({"A: select 1", "A: begin", "A: commit / retry: 0",
                                                          "B: begin; prepare transaction 'x'; commit prepared 'x'"}));
  CHECK(scenario.transactions.at(0).retries == 3);
  CHECK(scenario.transactions.at(1).retries == 0);
  CHECK(scenario.transactions.at(2).retries == 0);
}

TEST_CASE("pause and resume give the written schedule") {
  const Scenario scenario =
      parse(file_of({"A: update t set v = 1 / pause: after row 1 of 2 in t", "B: select 1; select 2",
                     "pause: before commit / resume: a", "B: select 3", "resume: A"}));
  const PausePoint after_first_row{{PauseSite::Kind::before_write, "t"}, 2};
  CHECK(scenario.written == Schedule{{0, 1, 2, 3, 4, 0, 5, 0}, {{0, {after_first_row, before_commit()}}}});
  check_reads_back(scenario, scenario.written);
}

TEST_CASE("a session may be named like a key") {
  for (const std::string name :
       {"abort_if", "retry", "pause", "resume", "reply", "effect", "after", "later", "retry_on"}) {
    const Scenario scenario = parse("retry: 2\n" + file_of({name + ": select 1 / into: a", "B: select 2"}));
    CHECK(scenario.sessions.at(0) == name);
    CHECK(scenario.written == Schedule{{0, 1}});
    check_reads_back(scenario, {{0, 1, 0}, {{0, {before_commit()}}}});
  }
}

TEST_CASE("a file that is older than a key means a session by it") {
  const Scenario scenario = parse(file_of({"abort_if: false / after: select 1", "retry: 1 / reply: select 2"}));
  CHECK(scenario.sessions == std::vector<std::string>{"after", "reply"});
  CHECK(scenario.steps.at(0).abort_if);
}

TEST_CASE("the keys of what the application shows and does are saved") {
  const Scenario scenario = parse("retry: 1\nretry_on: [unique]\n" +
                                  file_of({"retry: select 1; select 2 / effect_: Mail / reply_: yes", "retry: select 3",
                                           "effect: select 4 / after: mail / effect_: log"}));
  CHECK(scenario.steps.at(2).is_reply);
  CHECK(scenario.steps.at(3).effect == "mail");
  CHECK(scenario.steps.at(5).after == "mail");
  CHECK(scenario.transactions.at(0).is_retried_on("1062"));
  CHECK_FALSE(scenario.transactions.at(0).is_retried_on("23503"));
  check_reads_back(scenario, scenario.written);
}

TEST_CASE("the second phase of a commit belongs to the prepared transaction, whoever sends it") {
  const Scenario scenario = parse(file_of({"A: begin; prepare transaction 'x'", "A: select 1",
                                           "B: rollback prepared 'x' / if: false", "B: commit prepared 'x'"}));

  REQUIRE(scenario.transactions.size() == 2);
  CHECK(scenario.transactions[0].steps == Order{0, 1, 3, 4});
  CHECK(scenario.steps[4].session == 1);
  CHECK(scenario.steps[4].info.prepared_name == "x");
  check_reads_back(scenario, {{0, 1, 3, 2, 4}});
}

TEST_CASE("an if that is decided once stays so when its statements are saved apart") {
  const Scenario scenario =
      parse(file_of({"A: select 1; select 2 / if: ${B.committed} / into: a / retry: 4 / abort_if: ${a} > ${rows}",
                     "B: select 3 / dirty: true"}));
  REQUIRE(scenario.steps.at(2).shares_condition);
  check_reads_back(scenario, {{0, 1, 4, 2, 2, 3}, {{2, {{{PauseSite::Kind::line, "in f, before line 9"}, 3}}}}});
}

TEST_CASE("each misuse of these keys is named") {
  const std::string paused = "A: select 1 / pause: before commit";
  const std::string prepared = "A: begin; prepare transaction 'x'";
  for (const auto& [yaml, message] : std::initializer_list<std::pair<std::string, const char*>>{
           {file_of({paused}), "never resumed"},
           {file_of({"A: select 1", "resume: A"}), "no step of 'A' is paused"},
           {file_of({paused, "A: select 2", "resume: A"}), "A is paused here"},
           {file_of({paused, "resume: A / if: true"}), "but no 'if'"},
           {file_of({paused, "resume: A / pause: before commit", "resume: A"}), "has passed this place"},
           {file_of({"A: select 1 / resume: A"}), "an item of its own"},
           {file_of({"A: select 1 / pause: soon", "resume: A"}), "must be a place"},
           {file_of({"A: select 1; select 2 / pause: before commit", "resume: A"}), "one statement"},
           {file_of({"A: select 1", "retry: 2"}), "'retry' is read as a session"},
           {file_of({"A: select 1 / retry: 101"}), "from 0 to 100"},
           {"retry: -1\n" + file_of({"A: select 1"}), "from 0 to 100"},
           {file_of({"A: begin / retry: 1", "A: commit / retry: 2"}), "'retry: 1' already"},
           {file_of({"A: begin", "A: commit / abort_if: true"}), "cannot have an 'abort_if'"},
           {file_of({"A: select 1 / if: ${rows} = 0"}), "only in that step's 'abort_if'"},
           {file_of({"A: select 1", "A: select 2 / if: as before"}), "must follow a step of A"},
           {file_of({prepared, "A: commit prepared 'y'"}), "no transaction is prepared as 'y'"},
           {file_of({prepared, "A: commit prepared 'x' / if: true"}), "'x' is left prepared"},
           {file_of({prepared, prepared}), "still prepared as 'x'"},
           {file_of({prepared, "B: begin; commit prepared 'x'"}), "while it has one open"},
           {file_of({prepared + " / if: true"}), "cannot have an 'if'"},
           {file_of({prepared, "B: commit prepared 'x' / retry: 1"}), "cannot have a 'retry'"},
           {"compare: rows\n" + file_of({"A: select 1"}), "must be all or tables"},
           {"retry_on: 23505\n" + file_of({"A: select 1"}), "needs a 'retry'"},
           {file_of({"A: select 1 / retry_on: 23505"}), "needs a 'retry'"},
           {file_of({"A: select 1 / retry: 1 / retry_on: uniqe"}), "'uniqe' is none of those"},
           {file_of({"A: begin", "A: commit / reply: true"}), "no rows to 'reply' with"},
           {file_of({"A: begin", "A: select 1 / later: true", "A: commit"}), "no transaction can span"},
           {file_of({"A: select 1 / effect: mail", "B: select 2 / after: mial"}), "no step has 'effect: mial'"},
           {file_of({"A: select 1 / after: x", "A: select 2 / effect: x"}), "could wait for ever"},
           {file_of({"A: select 1 / after: x / effect: y", "B: select 2 / after: y / effect: x"}),
            "could wait for ever"},
           {file_of({"A: prepare transaction 'x'"}), "no open transaction"}}) {
    const std::string refused = refusal_of([&text = yaml] { static_cast<void>(parse(text)); });
    CHECK_MESSAGE(mentions(refused, message), refused);
  }
}

TEST_CASE("steps in a row outside a transaction are one request") {
  const auto requests = [](std::initializer_list<std::string> items) { return parse(file_of(items)).requests; };

  CHECK(requests({"A: select 1", "B: select 2", "A: select 3; select 4", "A: select 5"}) == Requests{{0, 2, 3}, {1}});
  CHECK(requests({"A: select 1", "A: select 2 / later: true", "A: select 3"}) == Requests{{0}, {1, 2}});
  CHECK(requests({"A: select 1", "A: begin; select 2; commit", "A: select 3"}) == Requests{{0}, {1}, {2}});
  CHECK(requests({"A: select 1", "A: begin; select 2; commit / later: false"}) == Requests{{0, 1}});
  CHECK(requests({"A: select 1 / effect: x", "A: select 2 / after: x"}) == Requests{{0}, {1}});
}

TEST_CASE("variables link a session's transactions into requests, even in later calls") {
  const auto requests = [](std::initializer_list<std::string> items) {
    std::string yaml = "steps:\n";
    for (const std::string& item : items)
      yaml += file_of({item + " / later: true"}).substr(std::string("steps:\n").size());
    return parse(yaml).requests;
  };
  const std::string set = "A: select 1 / into: a";

  CHECK(requests({set, "B: select ${a}", "A: select 2", "A: select ${a}", "A: select 3"}) ==
        Requests{{0, 2, 3}, {1}, {4}});
  CHECK(requests({set, "A: select 2 / into: b", "A: select 3 / if: ${a} = 1", "A: select 4 / abort_if: ${b} = 1"}) ==
        Requests{{0, 1, 2, 3}});
  CHECK(requests({set, "A: select ${a}", set, "A: select ${a}"}) == Requests{{0, 1}, {2, 3}});
  CHECK(requests({set, set + " / abort_if: ${a} = 1"}) == Requests{{0}, {1}});
  CHECK(requests({set, set + " / if: false", "A: select ${a}"}) == Requests{{0, 1, 2}});
}

TEST_CASE("a choice by chance is told from values that are merely random") {
  const auto chooses = [](const std::string& setup, const std::string& step) {
    return !choices_by_chance(parse("setup: |\n  " + setup + "\n" + file_of({"A: " + step})), postgres::dialect(), {})
                .empty();
  };
  const std::string pick = "create or replace function Pick() returns float language sql as $$ select random() $$;";

  for (const char* step :
       {"select id from t order by random()", "select * from t tablesample system (5)",
        "select id from t order by md5(gen_random_uuid()::text)", "select gen_random_uuid() r, id from t order by r",
        "do $$ begin perform random(); end $$", "select 1 / if: random() < 0.5", "select 1 / abort_if: random() < 0.5",
        "select id from t order by md5(random()::text)", "delete from t where md5(random()::text) < '8'",
        "update t set v = (select id from t order by random() limit 1)"}) {
    CHECK_MESSAGE(chooses("select", step), step);
  }
  CHECK(chooses(pick + "insert into t values (pick())", "select pick()"));
  CHECK(chooses("create view v as select id from t order by random()", "select * from v"));

  CHECK_FALSE(chooses("create table t (v float default random()); insert into t select random()", "select 'random'"));
  CHECK_FALSE(chooses(pick + "create table t (v float default pick())", "insert into t default values"));
  CHECK_FALSE(chooses("select", "insert into t values (1, substr(md5(random()::text || now()), 1, 20))"));
  CHECK_FALSE(chooses("select", "insert into t select gen_random_uuid(), n from u order by n"));
}

TEST_CASE("a lock that is only tried is noted") {
  CHECK(postgres::dialect().analyse("select pg_catalog.pg_try_advisory_xact_lock_shared(1)").tries_lock);
  CHECK_FALSE(postgres::dialect().analyse("select pg_advisory_lock(1)").tries_lock);
}

}  // namespace
}  // namespace isoprobe
