#include "drivers/place.hpp"

#include <doctest/doctest.h>

#include <vector>

namespace isoprobe {

TEST_CASE("a place reads back from its text") {
  struct Case {
    Place place;
    std::size_t passes;
    std::string text;
  };
  const std::vector<Case> cases{
      {{{Site::Kind::before_write, "doctor"}, 1}, 2, "before the first row in doctor"},
      {{{Site::Kind::before_write, "doctor"}, 2}, 2, "after row 1 of 2 in doctor"},
      {{{Site::Kind::before_write, "\"a in b\""}, 3}, 0, "after row 2 in \"a in b\""},
      {{{Site::Kind::after_lock, ""}, 1}, 3, "after locking row 1 of 3"},
      {{{Site::Kind::after_lock, "app.job"}, 2}, 0, "after locking row 2 in app.job"},
      {{{Site::Kind::line, "in f, before line 9"}, 1}, 4, "in f, before line 9"},
      {{{Site::Kind::line, "in f, before line 9"}, 3}, 4, "in f, before line 9, time 3"},
      {{{Site::Kind::other, "before commit"}, 1}, 1, "before commit"},
      {{{Site::Kind::other, "before the first row is locked"}, 2}, 2, "before the first row is locked, time 2"}};

  for (const Case& one : cases) {
    CAPTURE(one.text);
    CHECK(one.place.text(one.passes) == one.text);
    CHECK((Place::parse(one.text) == one.place));
  }
}

TEST_CASE("other text is no place") {
  for (const std::string text :
       {"", "soon", "after row 0 in t", "after row 1", "after row x in t", "after locking row 1 at t", "in f, time 0",
        "in f, time 2x", "after row 99999999999999999999 in t"}) {
    CAPTURE(text);
    CHECK_FALSE(Place::parse(text).has_value());
  }
}

}  // namespace isoprobe
