#include "drivers/causes.hpp"

#include "tests/reading.hpp"

namespace isoprobe {
namespace {

bool pattern_matches(const char* word, const char* cause) {
  const auto pattern = CausePattern::parse(word);
  return pattern && pattern->matches(cause);
}

TEST_CASE("a cause is named by itself, or else by its class") {
  CHECK(cause_label("23505") == "unique violations (23505)");
  CHECK(cause_in_words("23001") == "constraint violations");
  CHECK(cause_in_words("U0001") == "errors");
}

TEST_CASE("of class 40, only a deadlock calls for more than a retry") {
  for (const char* cause : {"40001", "40000", "restart"}) CHECK(kind_of_cause(cause) == CauseKind::retryable);
  for (const char* cause : {"40P01", "23505", "P0001", ""}) CHECK(kind_of_cause(cause) == CauseKind::fault);
  CHECK(kind_of_cause("gave-up") == CauseKind::gave_up);
}

TEST_CASE("a pattern is a cause, a class or a word") {
  CHECK(pattern_matches("p0", "P0001"));
  CHECK(pattern_matches("xx", "XX000"));
  CHECK(pattern_matches("Gave-Up", "gave-up"));
  CHECK(pattern_matches("any", "restart"));
  CHECK_FALSE(pattern_matches("40", "restart"));
  CHECK_FALSE(pattern_matches("unique", "23503"));
  for (const char* word : {"", "re", "bogus", "400011", "4%"}) CHECK_FALSE(CausePattern::parse(word).has_value());
}

}  // namespace
}  // namespace isoprobe
