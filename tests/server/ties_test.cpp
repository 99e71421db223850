#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

constexpr const char* players =
    "setup: create table player (id int primary key, score int, profile json, place point, seen int default 0); "
    "insert into player values (1, 10, '[1]', '(1,1)'), (2, 20, '[2]', '(2,2)'), (3, 5, '[1]', '(1,1)')\n";

/// R asks twice, and in between the first two players change places.
std::string asked_around_a_swap(const std::string& query) {
  return std::string(players) + "steps:\n  - R: begin\n  - R: " + query +
         "\n  - W: update player set score = 30 where id = 1\n  - R: " + query + "\n  - R: commit\n";
}

/// All scores are equal, and the rows lie in another order than in the only serial order that fits.
std::string asked_of_tied_rows(const std::string& query) {
  return std::string(players) +
         "steps:\n  - A: update player set score = 0\n  - A: begin; update player set seen = 1 where id = 1\n"
         "  - B: update player set seen = 1 where id = 2\n  - A: select seen from player where id = 2; commit\n"
         "  - A: " +
         query + "\n";
}

TEST_CASE("ties are told from a wrong order, in types that have no order too") {
  for (const char* query :
       {"select profile from player order by score", "select place, id from player order by score desc limit 3",
        "select profile from player order by score for key share", "(select profile from player order by score)",
        "select profile, score is distinct from 0 as from from player p order by p.score",
        "with p as (select * from player) select profile from p order by score fetch first 9 rows only"}) {
    INFO(query);
    CHECK(outcome(asked_around_a_swap(query), "read-committed") == "occurred");
    CHECK(outcome(asked_of_tied_rows(query), "read-committed") == "prevented");
  }
}

TEST_CASE("an offset hides no wrong order") {
  CHECK(outcome(asked_around_a_swap("select profile from player order by score offset 1"), "read-committed") ==
        "occurred");
}

TEST_CASE("ties are found in queries that can take no further column") {
  for (const char* query : {"select profile, score from player union all select '[]', 1 order by 2",
                            "select distinct id, score + 1 from player order by score + 1"}) {
    INFO(query);
    CHECK(outcome(asked_of_tied_rows(query), "read-committed") == "prevented");
  }
}

TEST_CASE("where no ties can be broken, another order of rows gets no answer") {
  const std::string query = "with p as (table player) (select profile from p order by score)";
  CHECK(mentions(outcome(asked_around_a_swap(query), "read-committed"), "no telling whether its ORDER BY"));
}

}  // namespace
}  // namespace isoprobe
