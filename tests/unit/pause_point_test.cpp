#include "drivers/pause_point.hpp"

#include <doctest/doctest.h>

#include <vector>

namespace isoprobe {

TEST_CASE("a place reads back from its text") {
  struct Case {
    PausePoint place;
    std::size_t passes;
    std::string text;
  };
  const std::vector<Case> cases{
      {{{PauseSite::Kind::before_write, "doctor"}, 1}, 2, "before the first row in doctor"},
      {{{PauseSite::Kind::before_write, "doctor"}, 2}, 2, "after row 1 of 2 in doctor"},
      {{{PauseSite::Kind::before_write, "\"a in b\""}, 3}, 0, "after row 2 in \"a in b\""},
      {{{PauseSite::Kind::after_lock, ""}, 1}, 3, "after locking row 1 of 3"},
      {{{PauseSite::Kind::after_lock, "app.job"}, 2}, 0, "after locking row 2 in app.job"},
      {{{PauseSite::Kind::line, "in f, before line 9"}, 1}, 4, "in f, before line 9"},
      {{{PauseSite::Kind::line, "in f, before line 9"}, 3}, 4, "in f, before line 9, time 3"},
      {{{PauseSite::Kind::other, "before commit"}, 1}, 1, "before commit"},
      {{{PauseSite::Kind::other, "before the first row is locked"}, 2}, 2, "before the first row is locked, time 2"}};

  for (const Case& one : cases) {
    CAPTURE(one.text);
    CHECK(one.place.text(one.passes) == one.text);
    CHECK((PausePoint::parse(one.text) == one.place));
  }
}

TEST_CASE("other text is no place") {
  for (const std::string text :
       {"", "soon", "after row 0 in t", "after row 1", "after row x in t", "after locking row 1 at t", "in f, time 0",
        "in f, time 2x", "after row 99999999999999999999 in t"}) {
    CAPTURE(text);
    CHECK_FALSE(PausePoint::parse(text).has_value());
  }
}

}  // namespace isoprobe
