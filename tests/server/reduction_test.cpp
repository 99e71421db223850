#include "runner/explore/workload.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "drivers/fault.hpp"
#include "runner/explore/fuzz/random_set.hpp"
#include "runner/explore/search/class_search.hpp"
#include "runner/explore/search/explorer.hpp"
#include "runner/explore/search/orders.hpp"
#include "tests/server/probing.hpp"
#include "tests/server/whole_search.hpp"

namespace isoprobe {
namespace {

constexpr const char* mixed_setup = R"(setup: |
  create table t (id int primary key, v int check (v < 40));
  create table u (id int primary key, name int unique, v int);
  create table child (id int primary key, t int references t on delete cascade);
  create table watched (id int primary key, v int);
  create table log (id serial primary key, what int);
  create table ticket (id serial primary key, v int);
  create view big as select * from t where v > 15;
  create function bump(k int) returns int language plpgsql as $$
    declare old int; begin select v into old from t where id = k; update t set v = old + 1 where id = k; return old; end $$;
  create function follow() returns trigger language plpgsql as $$ begin update u set v = v + 1 where id = 1; return new; end $$;
  insert into t values (1, 10), (2, 20); insert into u values (1, 1, 0), (2, 2, 0);
  insert into child values (1, 1); insert into watched values (1, 0), (2, 0);
  create trigger follow before update on watched for each row execute function follow();
)";

/// In these, # is a key from 1 to 3, of which 3 is absent, and a line break leads to the step's keys.
constexpr std::array mixed_statements{
    "select v from t where id = #",
    "select v from t where id = #",
    "select sum(v) from t",
    "select id from t limit 1",
    "select * from big",
    "select v from t where id = # for share",
    "select v from t where id = # for update",
    "select id from t order by id limit 1 for update skip locked",
    "update t set v = v + 1 where id = #",
    "update t set v = v + 15 where id = #",
    "update t set v = 0 where id = # and v > 10\nabort_if: ${rows} = 0",
    "update t set v = v - 1 where v > 10",
    "update t set id = 3 where id = #",
    "insert into t values (#, 1)",
    "insert into t values (#, 1) on conflict (id) do update set v = t.v + 1",
    "delete from t where id = #",
    "insert into child values (# + 1, #)",
    "select count(*) from child",
    "insert into u values (# + 10, # + 2, 0)",
    "update u set name = 3 where id = #",
    "select v from u where id = #",
    "update watched set v = v + 1 where id = #",
    "select bump(#)",
    "insert into log (what) values (#)",
    "insert into ticket (v) values (#) returning id",
    "select pg_try_advisory_xact_lock(1)",
    "lock table t in share mode",
};

std::string mixed_step(std::size_t session, Random& random, bool is_autocommit) {
  std::string sql = mixed_statements.at(random.below(mixed_statements.size() - (is_autocommit ? 1 : 0)));
  for (char& c : sql) {
    if (c == '#') c = static_cast<char>('1' + random.below(3));
  }
  if (const std::size_t keys = sql.find('\n'); keys != std::string::npos) sql.insert(keys + 1, "    ");
  return fmt::format("  - T{}: {}\n", session, sql);
}

/// Two sessions of up to `longest` statements, or three of fewer.
std::string mixed_yaml(std::uint64_t seed, std::uint64_t number, std::size_t longest) {
  Random random(seed, number);
  const std::size_t sessions = 2 + random.below(2);
  std::string yaml = std::string(mixed_setup) + (random.below(5) == 0 ? "retry: 1\n" : "") + "steps:\n";

  for (std::size_t session = 0; session < sessions; ++session) {
    const bool is_autocommit = random.below(5) == 0;
    const std::size_t most = sessions == 2 ? longest : (session == 0 ? longest - 1 : longest - 2);
    if (!is_autocommit) yaml += fmt::format("  - T{}: begin\n", session);
    for (std::size_t left = 1 + random.below(std::max<std::size_t>(most, 1)); left > 0; --left) {
      yaml += mixed_step(session, random, is_autocommit);
    }
    if (!is_autocommit) yaml += fmt::format("  - T{}: {}\n", session, random.below(8) == 0 ? "rollback" : "commit");
  }
  return yaml;
}

std::vector<std::uint64_t> figures(const OrderCounts& c) {
  return {c.judged, c.occurred, c.not_serializable, c.waited, c.aborted, c.aborted_needlessly, c.errors};
}

/// Whether two waiters may have been freed at once, after which the server decides what happens.
bool may_have_raced(const Trace& trace) {
  return std::any_of(trace.starts.begin(), trace.starts.end(), [](const TracedStart& start) {
    const auto waits = [](const SessionState& session) { return session.status == SessionState::Status::held; };
    return std::count_if(start.before.begin(), start.before.end(), waits) > 1;
  });
}

/// What running every order gives.
struct EveryOrder {
  OrderCounts counts;
  std::size_t classes = 0;
  bool may_have_raced = false;
};

/// Also checks that all the orders of a class show the same.
EveryOrder run_every_order(Judge& judge, const Strategy& strategy, const Dependence& dependence) {
  const Orders orders(judge.scenario());
  KnownRuns known(dependence);
  std::map<StateId, std::string> shown;
  EveryOrder all;

  for (const std::uint64_t number : orders.simplest_first(10'000)) {
    Trace trace;
    RunDirections directions{strategy, orders.at(number)};
    directions.trace = &trace;
    const Judgement run = judge.judge(directions);
    all.counts.add(counts_of(run));
    if (may_have_raced(trace)) {
      all.may_have_raced = true;
      continue;
    }

    INFO("order ", fmt::format("{}", fmt::join(directions.order, " ")));
    const std::optional<StateId> end = known.learn(trace).end;
    const std::string result = visible_result(judge.scenario(), run.history) + (run.occurred == true ? "!" : "");
    const bool drew_unseen = std::any_of(trace.starts.begin(), trace.starts.end(),
                                         [&](const TracedStart& start) { return dependence.is_refuted_by(start); });
    REQUIRE((end || drew_unseen));
    if (end) CHECK(shown.emplace(*end, result).first->second == result);
  }
  all.classes = shown.size();
  return all;
}

void check_explorer(Judge& judge, const Strategy& strategy, const Prediction& reduction, const EveryOrder& all) {
  ScenarioWorkload workload(judge);
  Explorer explorer(strategy, reduction, Reset::restored);
  const Orders orders(judge.scenario());
  OrderCounts counts;
  for (const std::uint64_t number : orders.simplest_first(10'000))
    counts.add(explorer.judge(workload, orders.at(number)).counts);

  CHECK_FALSE(explorer.is_refuted());
  CHECK(figures(counts) == figures(all.counts));
}

void check_class_search(Judge& judge, const Strategy& strategy, const Prediction& reduction, const EveryOrder& all) {
  ScenarioWorkload workload(judge);
  ClassSearch search(reduction, strategy, {.budget = 1'000'000});
  for (std::vector<Trial> batch = search.next_batch(); !batch.empty(); batch = search.next_batch()) {
    for (Trial& trial : batch) {
      search.run(workload, trial);
      search.add(std::move(trial));
    }
  }
  CHECK_FALSE((search.is_refuted() || search.has_diverged() || search.was_cut_short()));

  const std::optional<std::vector<std::uint64_t>> sizes = search.class_sizes();
  OrderCounts counts;
  for (std::size_t i = 0; i < search.classes().size(); ++i) {
    counts.add(search.classes()[i].findings.counts, sizes ? sizes->at(i) : 1);
  }
  CHECK((counts.occurred > 0) == (all.counts.occurred > 0));
  CHECK((counts.aborted > 0) == (all.counts.aborted > 0));
  CHECK((sizes || strategy.level == Level::serializable));
  if (sizes) CHECK(figures(counts) == figures(all.counts));
}

TEST_CASE("one run for each class gives what running every order gives") {
  std::uint64_t orders = 0;
  std::uint64_t classes = 0;
  OrderCounts seen;
  for (std::uint64_t number = 0; number < setting("ISOPROBE_RANDOM_SETS", 63); ++number) {
    const Strategy& strategy = all_strategies()[number % all_strategies().size()];
    const std::string yaml = mixed_yaml(setting("ISOPROBE_SEED", 1), number, 3);
    INFO(number, " under ", strategy.name, "\n", yaml.substr(std::string(mixed_setup).size()));

    const Scenario scenario = parse(yaml);
    with_worker([&](Worker& worker) {
      try {
        worker.with(scenario, [&](Judge& judge) {
          const Prediction reduction = ScenarioWorkload(judge).predict(strategy, {});
          const EveryOrder all = run_every_order(judge, strategy, *reduction.same_runs);
          orders += all.counts.judged;
          classes += all.classes;
          seen.add(all.counts);
          if (all.may_have_raced) return;

          check_explorer(judge, strategy, reduction, all);
          check_class_search(judge, strategy, reduction, all);
        });
      } catch (const NotApplicable&) {
        CHECK(strategy.name != "read-committed");
      }
    });
  }

  MESSAGE(orders, " orders in ", classes, " classes");
  CHECK(classes < orders / 3);
  CHECK(std::min({seen.occurred, seen.waited, seen.aborted}) > 0);
}

TEST_CASE("the reduction loses nothing that an interruption can show") {
  std::size_t with = 0;
  std::size_t without = 0;
  for (std::uint64_t number = 0; number < setting("ISOPROBE_RANDOM_SETS", 27); ++number) {
    const Strategy& strategy = all_strategies()[number % all_strategies().size()];
    const std::string yaml = mixed_yaml(setting("ISOPROBE_SEED", 1) + 1'000, number, 2);
    INFO(number, " under ", strategy.name, "\n", yaml.substr(std::string(mixed_setup).size()));
    if (probe(yaml, strategy.name).verdict == Verdict::not_applicable) continue;

    const WholeSearch all = search_wholly(yaml, strategy, {.reduces = false});
    if (all.too_large || all.diverged) continue;

    const WholeSearch some = search_wholly(yaml, strategy, {.reduces = true});
    CHECK_FALSE(some.refuted);
    CHECK(some.occurred == all.occurred);
    CHECK(some.causes == all.causes);
    CHECK(some.results_without_abort == all.results_without_abort);
    with += some.classes;
    without += all.classes;
  }

  MESSAGE(without, " orders in ", with, " classes");
  CHECK(with < without);
}

TEST_CASE("an insert that fails for the id that it drew makes the search do without footprints") {
  // Only the insert that comes first draws the id that is taken.
  const std::string yaml =
      "setup: create table log (id serial primary key, who int); insert into log values (1, 0)\n"
      "steps:\n  - a: insert into log (who) values (1)\n  - b: insert into log (who) values (2)\n"
      "occurs_if: not ${b.committed}";
  for (const std::uint64_t max_orders : {std::uint64_t{2}, std::uint64_t{20'000}}) {
    const Result result = explore_all(yaml, "read-committed", {max_orders, 1, true});
    CHECK(result.orders.value_or(OrderCounts()).occurred == 1);
  }
}

}  // namespace
}  // namespace isoprobe
