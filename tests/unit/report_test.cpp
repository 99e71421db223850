#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/cli/argument_rules.hpp"
#include "runner/report/disagreements.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/formats/json.hpp"
#include "runner/report/matrix.hpp"
#include "runner/report/merge.hpp"
#include "runner/text/unicode.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

Result result_of(const char* scenario, Verdict verdict, const char* server = "15.18") {
  Result result;
  result.engine = "SomeSQL";
  result.server = server;
  result.scenario = scenario;
  result.anomaly = "P4";
  result.strategy = "serializable";
  result.verdict = verdict;
  return result;
}

/// The text of a matrix cell whose anomaly has two scenarios.
std::string cell_of(Verdict first, Verdict second) {
  const std::vector results{result_of("a", first), result_of("b", second)};
  return matrices_of(results).at(0).cells.at(0).at(0).text;
}

TEST_CASE("a cell reads prevented only if every scenario of its anomaly is") {
  CHECK(cell_of(Verdict::prevented, Verdict::prevented) == "✓ snap");
  CHECK(cell_of(Verdict::prevented, Verdict::occurred) == "✗ 1/2");
  CHECK(cell_of(Verdict::prevented, Verdict::error) == "error");
  CHECK(cell_of(Verdict::prevented, Verdict::not_applicable) == "n/a 1/2");
}

TEST_CASE("servers that differ are pointed out, and two of one version are told apart") {
  std::vector results{result_of("a", Verdict::prevented), result_of("a", Verdict::not_applicable, "10.23")};
  CHECK(server_differences(results).empty());

  append_results(results, {result_of("a", Verdict::occurred)});
  CHECK(differences_table(server_differences(results)) ==
        "a under serializable\n  SomeSQL 15.18: prevented\n  SomeSQL 15.18 #2: occurred\n");
}

TEST_CASE("headings, the tally, JUnit and JSON name the engine") {
  const Report report{{result_of("a", Verdict::prevented), result_of("a", Verdict::prevented, "17.2")}, std::nullopt};

  CHECK(tally_of(report) == "2 results on SomeSQL 15.18, 17.2: 2 prevented.");
  CHECK(mentions(render_table(report, {}), "\nSomeSQL 17.2\n"));
  CHECK(mentions(render_markdown(report, {}), "### SomeSQL 17.2\n"));
  CHECK(mentions(render_junit(report, {}), "<testsuite name=\"SomeSQL 17.2\""));
  CHECK(read_report("saved", render_json(report, {})).results.front().engine == "SomeSQL");
}

TEST_CASE("a missing or doubled shard is named") {
  const auto shard = [](const char* name, std::size_t number) {
    return NamedReport{name, {{}, Shard{number, 3, "p"}}};
  };

  CHECK(refusal_of([&] {
          static_cast<void>(merge_reports({shard("a", 1), shard("b", 3), shard("c", 3)}));
        }) ==
        "of the run that a belongs to (the same arguments, files and servers), shard 2/3 is missing; shard 3/3 is "
        "doubled (b, c)");
}

TEST_CASE("a result file needs only its first fields, and anything else is refused by name") {
  const auto read = [](const std::string& text) {
    return refusal_of([&] { static_cast<void>(read_report("r.json", text)); });
  };

  CHECK(read(R"({"format": 1, "results": [{"scenario": "a", "strategy": "b", "verdict": "occurred", "later": 1}]})") ==
        "(accepted)");
  CHECK(read(R"({"format": 1, "results": [{"verdict": "fine"}]})") ==
        "r.json: not a result file: unknown value 'fine'");
  CHECK(mentions(read(R"({"format": 2, "results": []})"), "the file is from a newer one"));
  CHECK(mentions(read(std::string(5000, '[')), "nested too deeply"));
}

TEST_CASE("text for a terminal has no control characters and fits its width") {
  CHECK(printable("a\x1B[31m\xFF\xC2\x9B\xE2\x80\xAE\xE2\x80\xAC\n") == "a\\x1b[31m\\xff\\x9b\\u202e\\u202c\\n");
  CHECK(wrap("one two three", 8) == std::vector<std::string>{"one two", "three"});
  CHECK(wrap("日本語日本語", 5) == std::vector<std::string>{"日本", "語日", "本語"});
  CHECK(rows_text({{"a, b", "NULL", std::nullopt, ""}}) == "('a, b', 'NULL', NULL, '')");
}

TEST_CASE("the values of flags") {
  CHECK(parse_duration("--t", "250ms") == std::chrono::milliseconds(250));
  CHECK(parse_duration("--t", "1.5") == std::chrono::milliseconds(1500));
  for (const char* text : {"", "-1s", "nan", "5 parsecs", "0"})
    CHECK_THROWS_AS(static_cast<void>(parse_duration("--t", text)), InputError);

  for (const char* text : {"0/3", "4/3", "1", "1/x"}) CHECK_THROWS_AS(static_cast<void>(parse_shard(text)), InputError);
  CHECK(parse_strategies({"READ COMMITTED,for_share", "read-committed"}).size() == 2);

  const auto outputs = pair_outputs({"junit"}, {"a.out", "b.HTML"});
  CHECK(outputs.at(0).format->name + " " + outputs.at(1).format->name == "junit html");
}

}  // namespace
}  // namespace isoprobe
