// Holds `explore` to `stress` on random scenarios: whatever real clients meet, the search must find or name.

#include <fmt/format.h>

#include <array>
#include <random>

#include "runner/batch/stress.hpp"
#include "runner/explore/fuzz/random_set.hpp"
#include "runner/scenario/draft.hpp"
#include "tests/reading.hpp"
#include "tests/server/probing.hpp"
#include "tests/server/whole_search.hpp"

namespace isoprobe {
namespace {

/// A part of an application: its schema, and what requests do with it.
///
/// In a statement, {0} is 1 or 2, and {1} is the session's number. A statement before "=>" sets the variable x.
struct Feature {
  std::string setup;
  std::vector<std::vector<std::string>> actions;
};

const std::string counter_table =
    "create table counter (id int primary key, n int); insert into counter values (1, 0), (2, 0);";

const std::vector<std::vector<std::string>> counter_actions{
    {"update counter set n = n + 1 where id = {0} returning n"},
    {"select n from counter where id = {0} for update"},
    {"select n from counter where id = {0} =>", "update counter set n = ${{x}} + 1 where id = {0}"},
    {"select sum(n) from counter"}};

const std::vector<Feature> features{
    {"create table ticket (id serial primary key, who int, ahead int);",
     {{"insert into ticket (who) values ({1})"},
      {"insert into ticket (who) values ({1}) returning id =>",
       "update ticket set ahead = (select count(*) from ticket where id < ${{x}}) where id = ${{x}}"},
      {"insert into ticket (who) values ({1})", "select who from ticket order by id desc limit 1"},
      {"select who from ticket order by id"},
      {"insert into ticket (who, ahead) select {1}, count(*) from ticket"}}},
    {"create table entry (total int, at timestamptz default now()); insert into entry values (0, '2020-01-01');",
     {{"insert into entry (total) values ({1})"},
      {"insert into entry values ({1}, clock_timestamp())"},
      {"select total from entry order by at desc limit 1 =>", "insert into entry (total) values (${{x}} + 10)"},
      {"select count(*) from entry where at <= now()"}}},
    {"create table usr (id int primary key, email text unique, logins int);",
     {{"insert into usr values ({0}, 'a', 1) on conflict (id) do update set logins = usr.logins + 1"},
      {"insert into usr values (1, 'a', 1) on conflict (email) do nothing"},
      {"insert into usr values ({0}, '{0}', 1) on conflict do nothing"},
      {"update usr set email = 'b' where id = {0}"},
      {"delete from usr where id = {0}"},
      {"select count(*) from usr =>", "insert into usr select 1, 'a', 0 where ${{x}} = 0"}}},
    {"create table item (id serial primary key, amount int, total int); insert into item (amount, total) values (0, "
     "0); "
     "create function add_up() returns trigger language plpgsql as $$ begin "
     "if new.amount > 0 then perform from counter where id = 1 for update; end if; "
     "new.total = new.amount + (select total from item order by id desc limit 1); return new; end $$; "
     "create trigger t before insert on item for each row execute procedure add_up();",
     {{"insert into item (amount) values ({1})"},
      {"insert into item (amount) values (-{1})"},
      {"select sum(amount) from item"}}},
    {"create table log (id bigserial primary key, tx bigint default txid_current(), n int); "
     "create function audit() returns trigger language plpgsql as $$ begin insert into log (n) values (new.n); return "
     "new; end $$; "
     "create trigger t after update on counter for each row execute procedure audit();",
     {{"update counter set n = n + {1} where id = {0}"}, {"select count(*) from log"}}},
    {"create extension tablefunc;",
     {{"select a + b from crosstab('select 0, id, n from counter order by 2') as c(k int, a int, b int) =>",
       "update counter set n = ${{x}} + 1 where id = {0}"},
      {"select * from crosstab('select 0, id, n from counter order by 2') as c(k int, a int, b int)"}}},
    {"create extension moddatetime; create table doc (id int primary key, v int, at timestamptz); "
     "create trigger t before update on doc for each row execute procedure moddatetime(at); "
     "insert into doc values (1, 0, '2020-01-01'), (2, 0, '2020-01-02');",
     {{"update doc set v = v + 1 where id = {0}"},
      {"select id from doc order by at desc limit 1"},
      {"select count(*) from doc where at > now()"}}}};

/// Two or three sessions, each with one or two actions of one feature, in a transaction or not.
std::string application_yaml(std::uint64_t seed, std::uint64_t number) {
  std::mt19937_64 random(seed * 1'000'003 + number);
  const auto below = [&](std::size_t limit) { return static_cast<std::size_t>(random() % limit); };
  const Feature& feature = features[number % features.size()];

  Draft draft;
  draft.setup = counter_table + feature.setup;
  const std::size_t sessions = below(5) == 0 ? 3 : 2;
  for (std::size_t session = 1; session <= sessions; ++session) {
    const std::string name = fmt::format("T{}", session);
    const bool has_transaction = below(3) > 0;
    if (has_transaction) draft.steps.push_back({name, "begin"});

    for (std::size_t left = sessions == 3 ? 1 : 1 + below(2); left > 0; --left) {
      const auto& actions = below(4) == 0 ? counter_actions : feature.actions;
      const std::size_t key = 1 + below(2);
      for (const std::string& statement : actions[below(actions.size())]) {
        const std::size_t arrow = statement.find(" =>");
        draft.steps.push_back({name, fmt::format(fmt::runtime(statement.substr(0, arrow)), key, session)});
        if (arrow != std::string::npos) draft.steps.back().into = {"x"};
      }
    }
    if (has_transaction) draft.steps.push_back({name, "commit"});
  }
  return draft.yaml();
}

/// What `explore` must do about a race that real clients meet.
enum class Duty { find_it, not_call_it_safe };

/// Returns whether they met one.
bool check_against_real_clients(const std::string& yaml, const std::string& strategy, Duty duty) {
  INFO(strategy, "\n", yaml);
  Result stressed;
  const Scenario scenario = parse(yaml);
  with_worker([&](Worker& worker) {
    worker.with(scenario, [&](Judge& judge) {
      stress(
          judge, *find_strategy(strategy), setting("ISOPROBE_ROUNDS", 60), [] {}, stressed);
    });
  });
  if (stressed.verdict != Verdict::occurred && stressed.race_aborts.empty()) return false;

  const EarlyEnd early_end = duty == Duty::find_it ? EarlyEnd::never : EarlyEnd::at_anomaly;
  const Result explored =
      explore_all(yaml, strategy, {.max_orders = 4'000, .early_end = early_end, .shows_orders = false});
  if (duty == Duty::not_call_it_safe && explored.safe != true) {
    if (!explored.safe.has_value()) MESSAGE("raced, and not proven: ", explored.reason);
    return true;
  }

  if (stressed.verdict == Verdict::occurred) CHECK_MESSAGE(explored.safe == false, stressed.headline);
  for (const auto& entry : stressed.race_aborts) {
    // No pause gets between the locks that a transaction gives up as it ends; see docs/safety.md.
    const bool may_be_out_of_reach = entry.first == "restart" && !explored.race_aborts.empty();
    const bool is_named = explored.race_aborts.contains(entry.first) || explored.possible_aborts.contains(entry.first);
    CHECK_MESSAGE((may_be_out_of_reach || is_named), entry.first);
  }
  return true;
}

TEST_CASE("real clients of plain tables meet no anomaly and no race abort that explore has missed") {
  constexpr std::uint64_t small_sets = 30;
  const std::array strategies{"read-committed", "repeatable-read", "serializable", "advisory-lock", "for-share"};

  std::size_t with_race = 0;
  for (std::uint64_t number = 0; number < setting("ISOPROBE_RANDOM_SETS", small_sets); ++number) {
    const bool has_three_sessions = number >= small_sets && number % 3 == 0;
    const std::string yaml = random_yaml(setting("ISOPROBE_SEED", 11), number, has_three_sessions ? 3 : 2, 2);
    if (check_against_real_clients(yaml, strategies.at(number % strategies.size()), Duty::find_it)) ++with_race;
  }
  CHECK(with_race > 0);
}

TEST_CASE("nor do real clients of sequences and clocks and upserts and triggers and C functions") {
  const std::uint64_t sets = setting("ISOPROBE_RANDOM_SETS", 3 * features.size());
  const std::array strategies{"read-committed", "repeatable-read", "read-committed", "serializable", "read-committed"};

  std::size_t with_race = 0;
  for (std::uint64_t number = 0; number < sets; ++number) {
    CAPTURE(number);
    const std::string yaml = application_yaml(setting("ISOPROBE_SEED", 1), number);
    if (check_against_real_clients(yaml, strategies.at(number % strategies.size()), Duty::not_call_it_safe))
      ++with_race;
  }
  MESSAGE(with_race, " of ", sets, " scenarios raced");
  CHECK(with_race > 0);
}

}  // namespace
}  // namespace isoprobe
