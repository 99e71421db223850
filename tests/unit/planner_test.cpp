#include "runner/strategy/planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "runner/strategy/plan.hpp"
#include "tests/reading.hpp"
#include "tests/unit/planning.hpp"

namespace isoprobe::planning {
namespace {

/// Checks what advisory-lock sends for the first statement of a transaction.
void advisory_sends(const std::string& sql, const RoundTrips& trips) {
  PlannedTransaction("advisory-lock", {sql}).sends(1, trips);
}

const std::string read_one = "select * from account where id = 1";
const std::string read_two = "select * from account where id in (1, 2)";
const std::string read_one_if_positive = read_one + " and balance > 0";
const std::string read_bag = "select * from tag where account_id = 1";
const std::string for_share = " for share";

RoundTrips read_one_absent() {
  return {
      {read_one + for_share, with_rows(0)}, {shared_key_lock(1), lock_granted()}, {read_one + for_share, with_rows(0)}};
}

RoundTrips read_two_second_absent() {
  return {{read_two + for_share, with_rows(1)},
          {account_probe(1), with_rows(1)},
          {account_probe(2), with_rows(0)},
          {shared_key_lock(2), lock_granted()},
          {read_two + for_share, with_rows(1)}};
}

RoundTrips read_one_if_positive_absent() {
  return {{account_probe(1), with_rows(0)},
          {shared_key_lock(1), lock_granted()},
          {account_probe(1), with_rows(0)},
          {read_one_if_positive, with_rows(0)}};
}

TEST_CASE("a plain level is set by the begin, unless that names its own") {
  PlannedTransaction plain("serializable", {read_one});
  plain.sends(0, {{"begin isolation level serializable"}});
  plain.sends(1, {{read_one}});
  plain.sends(2, {{"commit"}});

  const char* const named = "begin isolation level repeatable read";
  PlannedTransaction("serializable", {read_one}, named).sends(0, {{named}});
}

TEST_CASE("no-transaction sends no transaction control") {
  PlannedTransaction control("no-transaction", {"savepoint s", read_one, "rollback to s"});
  for (const std::size_t step : {0U, 1U, 3U, 4U}) CHECK(control.actions(step).empty());
  control.sends(2, {{read_one}});
}

TEST_CASE("for-share and for-update add their clause where it can go") {
  PlannedTransaction("for-share", {read_one}).sends(1, {{read_one + for_share}});
  PlannedTransaction("for-update", {read_one}).sends(1, {{read_one + " for update"}});
  PlannedTransaction("for-share", {read_one}, "begin read only").sends(1, {{read_one}});
  PlannedTransaction("for-share", {"delete from account where id in (select account_id from tag)"})
      .sends(1, {{"delete from account where id in (select account_id from tag for share)"}});

  const std::string sum = "select sum(balance) from account";
  PlannedTransaction aggregate("for-share", {sum});
  aggregate.forbid_row_locks(1);
  aggregate.sends(1, {{sum}});
}

TEST_CASE("a dirty step gets no lock") {
  for (const char* strategy : {"for-share", "for-update", "advisory-lock"}) {
    PlannedTransaction(strategy, {read_one + "\n    dirty: true"}).sends(1, {{read_one}});
  }
}

TEST_CASE("a read by key that finds its rows only locks them") {
  advisory_sends(read_one, {{read_one + for_share, with_rows(1)}});
  advisory_sends(read_two, {{read_two + for_share, with_rows(2)}});
  advisory_sends(read_one + " for update", {{read_one + " for update", with_rows(1)}});
}

TEST_CASE("an absent key is locked once, and read again") {
  PlannedTransaction twice("advisory-lock", {read_one, read_one});
  twice.sends(1, read_one_absent());
  twice.sends(2, {{read_one + for_share, with_rows(0)}});

  advisory_sends(read_two, read_two_second_absent());
}

TEST_CASE("a read by key with a further condition has its key locked first") {
  advisory_sends(read_one_if_positive, {{account_probe(1), with_rows(1)}, {read_one_if_positive, with_rows(0)}});
  advisory_sends(read_one_if_positive, read_one_if_positive_absent());
}

TEST_CASE("a read by key that cannot lock its rows locks the table") {
  PlannedTransaction("advisory-lock", {read_one}, "begin read only")
      .sends(1, {{shared_table_lock("account")}, {read_one}});

  for (const char* clause : {" for update skip locked", " for key share"}) {
    advisory_sends(read_one + clause, {{shared_table_lock("account")}, {read_one + clause}});
  }
}

TEST_CASE("a write by key takes the key's exclusive lock, once") {
  const std::string update = "update account set balance = 5 where id = 1";
  const std::string remove = "delete from account where id in (1, 2)";

  PlannedTransaction writes("advisory-lock", {update, remove});
  writes.sends(1, {{exclusive_key_lock(1), lock_granted()}, {update}});
  writes.sends(2, {{exclusive_key_lock(2), lock_granted()}, {remove}});
}

TEST_CASE("the lock of an absent key is upgraded for a write, though not in the article") {
  const std::string insert = "insert into account values (1, 5)";

  PlannedTransaction safe("advisory-lock", {read_one, insert});
  safe.sends(1, read_one_absent());
  safe.sends(2, {{exclusive_key_lock(1), lock_granted()}, {insert}});

  PlannedTransaction literal("advisory-lock-literal", {read_one, insert});
  literal.sends(1, read_one_absent());
  literal.sends(2, {{insert}});
}

TEST_CASE("any other filter locks its tables, once") {
  const std::string read = "select * from account where balance > 5";
  const std::string write = "delete from account where balance > 5";
  const std::string join = "select * from tag join account on id = account_id";

  PlannedTransaction filters("advisory-lock", {read, write});
  filters.sends(1, {{shared_table_lock("account")}, {read}});
  filters.sends(2, {{write}});

  advisory_sends(write, {{shared_table_lock("account")}, {write}});
  advisory_sends(join, {{shared_table_lock("account")}, {shared_table_lock("tag")}, {join}});
}

TEST_CASE("more than 64 keys count as a filter") {
  std::string keys = "1";
  for (int key = 2; key <= 64; ++key) keys += fmt::format(", {}", key);
  const std::string most = "select * from account where id in (" + keys + ")";
  const std::string more = "select * from account where id in (" + keys + ", 65)";

  advisory_sends(most, {{most + for_share, with_rows(64)}});
  advisory_sends(more, {{shared_table_lock("account")}, {more}});
}

TEST_CASE("a write that makes unknown keys has the table to itself, though not in the article") {
  const char* const move = "update account set id = 2 where id = 1";
  for (const char* sql : {move, "insert into account select 1, 5", "insert into account (balance) values (5)"}) {
    advisory_sends(sql, {{exclusive_table_lock("account")}, {sql}});
  }

  PlannedTransaction("advisory-lock-literal", {move}).sends(1, {{exclusive_key_lock(1), lock_granted()}, {move}});
}

TEST_CASE("a plain insert into a table with no key needs no lock") {
  const std::string insert = "insert into journal values (5)";
  advisory_sends(insert, {{insert}});
}

TEST_CASE("a bag's key is locked before it is used, whether or not it has rows") {
  const std::string insert = "insert into tag values (1, 5)";
  const std::string upsert = insert + " on conflict do nothing";

  advisory_sends(read_bag, {{shared_key_lock(1, "tag"), lock_granted()}, {read_bag + for_share, with_rows(3)}});
  advisory_sends(insert, {{exclusive_key_lock(1, "tag"), lock_granted()}, {insert}});
  advisory_sends(upsert, {{exclusive_table_lock("tag")}, {upsert}});
}

TEST_CASE("what a rollback to a savepoint undoes is locked before the savepoint") {
  PlannedTransaction("advisory-lock", {"savepoint s", read_one, "rollback to s", read_bag})
      .sends(1, {{exclusive_table_lock("account")}, {"savepoint s"}});
  PlannedTransaction("advisory-lock", {"savepoint s", read_one, "release s"}).sends(1, {{"savepoint s"}});
}

TEST_CASE("an opaque statement locks every table") {
  for (const char* sql : {"select * from rich", "select transfer(1, 2)", "call settle()"}) {
    advisory_sends(
        sql,
        {{exclusive_table_lock("account")}, {exclusive_table_lock("journal")}, {exclusive_table_lock("tag")}, {sql}});
  }
}

TEST_CASE("advisory-lock does not apply once the keys are no longer known") {
  CHECK(PlannedTransaction("advisory-lock", {read_one}).is_applicable());
  for (const char* sql : {"drop table account", "set search_path = other"}) {
    CHECK_FALSE(PlannedTransaction("advisory-lock", {sql}).is_applicable());
    CHECK(PlannedTransaction("for-share", {sql}).is_applicable());
  }
}

/// The replies, instead of the usual one, that must restart the transaction.
std::vector<Reply> restarting_replies(Action::Role role, const Reply& usual) {
  if (role == Action::Role::try_lock) return {with_value("f"), with_value(std::nullopt)};
  if (role != Action::Role::reread) return {};

  const std::size_t rows = usual.rows.size();
  if (rows == 0) return {with_rows(1)};
  return {with_rows(rows + 1), with_rows(rows - 1)};
}

/// Checks that of the locks in `trips`, just those before `fault` are remembered: the others would be asked for again.
void check_remembered_locks(PlannedTransaction& transaction, const RoundTrips& trips, std::size_t fault) {
  const std::vector<Action> again = transaction.actions(1);
  std::size_t granted = 0;

  for (std::size_t i = 0; i < trips.size(); ++i) {
    if (!asks_for_lock(trips[i].sql)) continue;
    const bool was_granted = i < fault;
    const bool is_asked_again =
        std::any_of(again.begin(), again.end(), [&](const Action& action) { return action.sql == trips[i].sql; });
    CHECK(is_asked_again != was_granted);
    if (was_granted) ++granted;
  }
  CHECK(transaction.held().size() == granted);
}

/// Makes each round trip of a statement go wrong, in every way that it can. Returns the number of restarts.
int inject_plan_faults(const std::string& sql, const RoundTrips& trips) {
  INFO(sql);
  advisory_sends(sql, trips);

  int restarts = 0;
  for (std::size_t fault = 0; fault < trips.size(); ++fault) {
    CAPTURE(fault);

    // Any statement can end in an SQL error, and then its plan is never advanced.
    PlannedTransaction failed("advisory-lock", {sql});
    const Action::Role role = failed.play(1, trips, fault).current().role;
    check_remembered_locks(failed, trips, fault);

    for (const Reply& reply : restarting_replies(role, trips[fault].reply)) {
      PlannedTransaction restarted("advisory-lock", {sql});
      Plan plan = restarted.play(1, trips, fault);
      CHECK_FALSE(restarted.answer(plan, reply));
      check_remembered_locks(restarted, trips, fault);
      ++restarts;
    }
  }
  return restarts;
}

// Each try-lock gives two restarts. A reread gives one, or two if it can also lose a row.

TEST_CASE("a fault at any action of a read leaves only the granted locks remembered") {
  CHECK(inject_plan_faults(read_one, read_one_absent()) == 3);
  CHECK(inject_plan_faults(read_two, read_two_second_absent()) == 4);
  CHECK(inject_plan_faults(read_one_if_positive, read_one_if_positive_absent()) == 3);

  const RoundTrips bag{{shared_key_lock(1, "tag"), lock_granted()}, {read_bag + for_share, with_rows(3)}};
  CHECK(inject_plan_faults(read_bag, bag) == 2);
}

TEST_CASE("a fault at any action of a write leaves only the granted locks remembered") {
  const std::string sql = "delete from account where id in (1, 2) and exists (select 1 from journal)";
  const RoundTrips trips{{shared_table_lock("journal")},
                         {exclusive_key_lock(1), lock_granted()},
                         {exclusive_key_lock(2), lock_granted()},
                         {sql}};
  CHECK(inject_plan_faults(sql, trips) == 4);
}

}  // namespace
}  // namespace isoprobe::planning
