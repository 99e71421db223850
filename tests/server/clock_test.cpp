#include "tests/server/every_order.hpp"
#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

constexpr const char* timed_jobs =
    "create table job (id int primary key, started timestamptz, took text, total int default 0, spent interval "
    "default '0'); insert into job values (1), (2), (3);";
constexpr const char* start_job = "update job set started = clock_timestamp() where id = @";
constexpr const char* milliseconds_taken = "(extract(epoch from clock_timestamp() - started) * 1000)::int";

TEST_CASE("clock: a time taken is no anomaly") {
  const std::string yaml =
      in_turns(timed_jobs, {start_job, std::string("update job set took = ") + milliseconds_taken + " where id = @"});
  for (const char* strategy : {"no-transaction", "read-committed", "repeatable-read", "serializable"}) {
    INFO(strategy);
    CHECK(judge_every_order(yaml, strategy).all_prevented());
  }
}

TEST_CASE("clock: what is derived from it is no anomaly, beside a row that both lock") {
  for (const char* value : {milliseconds_taken, "clock_timestamp() - started", "to_char(now(), 'MI SS')",
                            "clock_timestamp() > started + interval '2 ms'", "extract(second from now())::int"}) {
    INFO(value);
    const std::string yaml =
        in_turns(timed_jobs, {start_job, std::string("update job set took = ") + value + " where id = @",
                              "update job set total = total + 1 where id = 3"});
    CHECK(judge_every_order(yaml, "read-committed").all_prevented());
  }
}

TEST_CASE("clock: a lost update beside a duration is found") {
  const std::string yaml = in_turns(
      timed_jobs, {start_job, std::string("update job set took = ") + milliseconds_taken + " where id = @",
                   "select total from job where id = 3\ninto: n", "update job set total = ${n} + 1 where id = 3"});
  CHECK(outcome(yaml, "read-committed") == "occurred");
}

TEST_CASE("clock: a lost update on a sum of durations is never prevented") {
  for (const auto& [sum, duration] :
       {std::pair("total", milliseconds_taken), std::pair("spent", "clock_timestamp() - started")}) {
    const std::string column = sum;
    INFO(column);
    const std::string yaml =
        in_turns(timed_jobs, {start_job, "select " + column + " from job where id = 3\ninto: before",
                              std::string("select ") + duration + " from job where id = @\ninto: mine",
                              "update job set " + column + " = ${before} + ${mine} where id = 3"});
    const std::string verdict = outcome(yaml, "read-committed");
    CHECK((verdict == "occurred" || mentions(verdict, "cannot tell")));
  }
}

TEST_CASE("clock: two spellings of one key are one row") {
  const std::string yaml = std::string("setup: ") + timed_jobs + R"(
steps:
  - A: begin; select total from job where id = 1
  - B: update job set total = 1, started = clock_timestamp() where id = '01'
  - A: select total from job where id = 1.0; commit)";
  CHECK(outcome(yaml, "read-committed") == "occurred");
}

}  // namespace
}  // namespace isoprobe
