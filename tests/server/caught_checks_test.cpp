#include "tests/server/every_order.hpp"
#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

/// A learns from `attempt` that B has not made its `change`, and from the flag that it has.
std::string attempt_and_flag(const std::string& child, const std::string& attempt, const std::string& change) {
  return "setup: |\n  create table parent (id int primary key); insert into parent values (1); " + child +
         " insert into child values (1, 1); create table flag (id int primary key, value int); "
         "insert into flag values (1, 0);\nsteps:\n  - A: begin\n  - A: " +
         attempt + "\n  - A: select value from flag where id = 1; commit\n  - B: begin; " + change +
         "; update flag set value = 1 where id = 1; commit\n";
}

TEST_CASE("advisory-lock covers the table that a caught foreign-key check reads") {
  const std::string child = "create table child (id int primary key, parent int references parent);";
  const std::string deferred =
      "create table child (id int primary key, parent int references parent deferrable initially deferred);";
  const auto caught = [](const std::string& sql) { return "savepoint s; " + sql + "; rollback to s"; };
  const std::string add_parent = "insert into parent values (7)";

  for (const std::string& yaml :
       {attempt_and_flag(child, caught("insert into child values (2, 7)"), add_parent),
        attempt_and_flag(child, caught("insert into child values (1, 1) on conflict (id) do update set parent = 7"),
                         add_parent),
        attempt_and_flag(child, caught("insert into child values (2, 7) on conflict do nothing"), add_parent),
        attempt_and_flag(child, caught("delete from parent where id = 1"), "delete from child where id = 1"),
        attempt_and_flag(deferred,
                         "insert into child values (2, 7); " + caught("set constraints all immediate") +
                             "; delete from child where id = 2",
                         add_parent),
        attempt_and_flag(child, "do 'begin insert into child values (2, 7); exception when others then null; end'",
                         add_parent)}) {
    INFO(yaml);
    CHECK(judge_every_order(yaml, "read-committed").occurred > 0);
    CHECK(judge_every_order(yaml, "advisory-lock").all_prevented());
  }
}

}  // namespace
}  // namespace isoprobe
