#include "runner/explore/fuzz/random_set.hpp"
#include "runner/spec/comparison.hpp"
#include "runner/spec/import.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

Spec spec_of(const std::string& text) { return read_spec(Source("t.spec", text)); }

std::string spec_refusal(const std::string& text) {
  return refusal_of([&] { spec_of(text); });
}

constexpr const char* sample = R"(# a comment
setup { create table t (v int) } setup { insert into t values (1); }
teardown { drop table t; }
session "one ""1"""
setup { begin isolation level serializable; }
step r1 {	select v from t;  }
step "step" { commit; }
step spare { }
session two
step w2 { begin; set transaction isolation level serializable; update t set v = 2; }
permutation r1 w2(*, r1 notices 2) "step"(w2)
)";

TEST_CASE("a spec's names, blocks and markers are read") {
  const Spec spec = spec_of(sample);
  CHECK(spec.setups.size() == 2);
  CHECK(spec.sessions.at(0).name == "one \"1\"");
  CHECK(spec.steps.at(0).sql == "select v from t;");
  CHECK(spec.permutations.at(0).at(1).markers.at(1).notices == 2);
  CHECK(spec.unused_steps() == std::vector<std::string>{"spare"});
}

TEST_CASE("a bad spec gets its place and a caret") {
  CHECK(spec_refusal("session a\nstep read1 { }\npermutation raed1\n") ==
        "t.spec:3:13: error: undefined step 'raed1'; did you mean 'read1'?\n  permutation raed1\n              ^");
  CHECK(first_line(spec_refusal("sesion a")) ==
        "t.spec:1:1: error: expected 'setup', 'teardown' or 'session'; did you mean 'session'?");
  CHECK(first_line(spec_refusal("session a step x { select")) == "t.spec:1:18: error: this SQL block has no closing }");
  CHECK(first_line(spec_refusal("session a step x {} step x {}")) == "t.spec:1:26: error: duplicate step name 'x'");
  CHECK(mentions(spec_refusal("session a step x {} step y {} permutation x(y) y"), "a step of its own session"));
  CHECK(mentions(spec_refusal("session a step x {} session b step y {} permutation x(y)"), "not in the permutation"));
}

TEST_CASE("a damaged spec is imported or refused, and nothing else") {
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Random random(seed, 2);
    std::string text = sample;
    text.replace(random.below(text.size()), random.below(9), 1,
                 std::string_view("{}\"#()*, \n9;").at(random.below(12)));
    const std::string message = refusal_of([&] { static_cast<void>(import_spec(spec_of(text), postgres::dialect())); });
    CHECK((message == "(accepted)" || message.starts_with("t.spec:")));
  }
}

TEST_CASE("import lifts a shared level and names what it leaves out") {
  const Imported imported = import_spec(spec_of(sample), postgres::dialect());
  REQUIRE(imported.files.size() == 1);
  CHECK_FALSE(mentions(imported.files[0].yaml, "serializable"));
  CHECK(parse(imported.files[0].yaml).steps.size() == 6);
  CHECK(imported.losses ==
        std::vector<std::string>{"step spare is in no permutation, so it is left out",
                                 "markers are left out: a scenario waits until every session is idle or blocked",
                                 "session two leaves a transaction open, so a rollback is added"});
}

TEST_CASE("import keeps levels that differ") {
  const Spec spec =
      spec_of("session a step x { begin isolation level serializable; commit; } session b step y { begin; commit; }");
  CHECK(mentions(import_spec(spec, postgres::dialect()).files.at(0).yaml, "begin isolation level serializable"));
}

TEST_CASE("import carries two-phase commit over, unless a transaction stays prepared") {
  const Spec spec = spec_of(
      "session a step p { begin isolation level serializable; select 1; prepare transaction 'x'; } "
      "session b step c { commit prepared 'x'; } permutation p c permutation p");
  const Imported imported = import_spec(spec, postgres::dialect());

  REQUIRE(imported.files.size() == 1);
  CHECK(parse(imported.files[0].yaml).transactions.at(0).steps == Order{0, 1, 2, 3});
  CHECK_FALSE(mentions(imported.files[0].yaml, "serializable"));
  REQUIRE(imported.losses.size() == 1);
  CHECK(mentions(imported.losses[0], "'x' is left prepared"));
}

TEST_CASE("a transcript is held to the nearest of its expected files") {
  const std::vector<ExpectedTranscript> expected{{"t.out", "x\nstarting permutation: a\n1\n2\n"},
                                                 {"t_1.out", "y\nstarting permutation: a\n1\n3\n"}};
  CHECK(transcript_difference(expected, expected[1].text).empty());
  CHECK(transcript_difference(expected, "y\nstarting permutation: a\n1\n4\n") ==
        "--- t_1.out\n+++ this run\n@@ line 4 @@ \n starting permutation: a\n 1\n-3\n+4\n");
}

}  // namespace
}  // namespace isoprobe
