#include <optional>
#include <string>
#include <vector>

#include "runner/judge/expected.hpp"
#include "runner/judge/explain/explainer.hpp"
#include "runner/judge/values/renaming.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

using Kind = RenamingMatch::Kind;

/// Compares two versions of one table, from runs half a second apart. Any word but those below is generated.
Kind match(const std::vector<Row>& run, const std::vector<Row>& replay) {
  const PartSet stable{"a", "b", "n", "1", "2", "at"};
  const auto table_of = [](const std::vector<Row>& rows) { return Observation{{std::nullopt, "t", {}, rows, false}}; };
  return match_by_renaming(table_of(run), table_of(replay), {.stable = stable, .window = 0.5}).kind;
}

TEST_CASE("generated values may be renamed, one for one") {
  CHECK(match({{"a", "x7"}, {"b", "x7"}}, {{"b", "y3"}, {"a", "y3"}}) == Kind::same);
  CHECK(match({{"a", "x7"}, {"b", "x8"}}, {{"a", "y3"}, {"b", "y3"}}) == Kind::rearranged);
  CHECK(match({{"a", "x7"}, {"b", "x7"}}, {{"a", "y3"}, {"b", "y4"}}) == Kind::rearranged);
  CHECK(match({{"a", "1"}}, {{"a", "y3"}}) == Kind::different);
  CHECK(match({{"a", std::nullopt}}, {{"a", "y3"}}) == Kind::different);
}

TEST_CASE("a time inside a value hides neither its neighbours nor a shift of its own") {
  const auto doc = [](const char* n, const char* time) {
    return Row{std::string("{n: ") + n + ", at: 2030-01-" + time + "+00}"};
  };

  CHECK(match({doc("1", "01 10:00:00.123456")}, {doc("1", "01 10:00:00.234567")}) == Kind::same);
  CHECK(match({doc("1", "01 10:00:00.123456")}, {doc("2", "01 10:00:00.234567")}) == Kind::different);
  CHECK(match({doc("1", "01 10:00:00.123456")}, {doc("1", "02 10:00:00.234567")}) == Kind::different);
}

Edge edge(const char* from, const char* kind, const char* to, bool predicate = false) {
  return {from, to, kind, predicate, 0, 0, "", "", ""};
}

TEST_CASE("the shortest cycle with the strongest edges names the class") {
  const auto class_in = [](const std::vector<Edge>& edges) { return class_of(shortest_cycle(edges)); };

  CHECK(class_in({edge("A", "ww", "B"), edge("B", "ww", "A")}) == "G0");
  CHECK(class_in({edge("A", "ww", "B"), edge("B", "wr", "A")}) == "G1c");
  CHECK(class_in({edge("A", "rw", "B"), edge("A", "ww", "B"), edge("B", "rw", "A")}) == "G-single");
  CHECK(class_in({edge("A", "rw", "B"), edge("B", "rw", "A"), edge("B", "ww", "C"), edge("C", "ww", "A")}) ==
        "G2-item");
  CHECK(class_in({edge("A", "rw", "B", true), edge("B", "rw", "A")}) == "G2");
  CHECK(shortest_cycle({edge("A", "rw", "B"), edge("B", "wr", "C"), edge("A", "ww", "C")}).empty());
}

ServerIdentity postgres_at(Version version) { return {default_product, version.text(), version, {default_engine}}; }

/// Holds a prevented run at serializable, whose second step gave `step`, against the expected file `yaml`.
Expectation check(const std::string& yaml, Version server, const std::string& step) {
  return ExpectedFile(Source("e.yaml", yaml))
      .check("serializable", postgres_at(server), {{{"verdict", "prevented"}, {"step 2 T1", step}}});
}

TEST_CASE("an expected file can vary by version, and names the step that differs") {
  const std::string yaml = R"yaml(outcomes:
  - {strategies: [serializable], verdict: prevented, steps: {2 T1: "waits for T2, then (1)"}}
  - {strategies: SERIALIZABLE, servers: "<14", verdict: prevented, steps: {2 T1: (0)}}
)yaml";

  CHECK(check(yaml, {13, 9}, "(0)").status == Expectation::Status::matches);
  CHECK(check(yaml, {14, 0}, "waits, then (1)").status == Expectation::Status::matches);
  CHECK(check(yaml, {14, 0}, "waits for T3, then (1)").status == Expectation::Status::differs);

  const auto differences = check(yaml, {14, 0}, "(0)").differences;
  REQUIRE(differences.size() == 1);
  CHECK(differences[0].what + " / " + differences[0].expected + " / " + differences[0].actual ==
        "step 2 T1 / waits for T2, then (1) / (0)");
}

TEST_CASE("an expected file may state only the verdict, but must name real strategies") {
  CHECK(check("outcomes: [{strategies: serializable, verdict: prevented}]", {15, 0}, "(0)").status ==
        Expectation::Status::matches);
  CHECK(check("outcomes: [{strategies: for-share, verdict: occurred}]", {15, 0}, "(0)").status ==
        Expectation::Status::none);
  CHECK(first_line(refusal_of([] { check("outcomes: [{strategies: serialisable, verdict: occurred}]", {}, ""); })) ==
        "e.yaml:1:25: error: unknown strategy 'serialisable'; did you mean 'serializable'?");
}

TEST_CASE("an expected file reads back as it was written") {
  ExpectedFile file;
  const Outcome outcome{
      {{"verdict", "occurred"}, {"step 1 a: b", "('x: y # z\n\x1B\"')", "a\\n comment"}, {"table \"T\"", "no rows"}}};
  file.set("for-share", postgres_at({15, 0}), outcome);
  file.set("for-update", postgres_at({15, 0}), outcome);

  CHECK(mentions(file.yaml(), "strategies: [for-share, for-update]"));
  CHECK(ExpectedFile(Source("e.yaml", file.yaml())) == file);
}

}  // namespace
}  // namespace isoprobe
