#include "runner/explore/fuzz/random_set.hpp"
#include "runner/scenario/draft.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

std::string refusal(const std::string& yaml) {
  return refusal_of([&] { static_cast<void>(parse(yaml)); });
}

/// All of a scenario that decides how it runs.
std::string meaning(const Scenario& scenario) {
  std::string text;
  for (const Step& step : scenario.steps) {
    text += scenario.transactions[step.transaction].name + " " +
            (controls_transaction(step.info.kind) ? std::to_string(static_cast<int>(step.info.kind)) : step.sql.text);
    for (const std::string& name : step.into) text += " into " + name;
    text += step.condition ? " if " + step.condition->text + "\n" : "\n";
  }
  return text;
}

constexpr const char* clean = R"(setup: create table t (id int, v text)
steps:
  - T1: begin
  - T1: select v from t where v = 'é'
    into: a
  - T1: update t set v = ${a}
    if: ${a} is not null
  - T1: commit
)";

TEST_CASE("a diagnostic has the place, the line, a caret and a suggestion") {
  CHECK(refusal("steps:\n  - T1: select 1\noccurs-fi: true\n") ==
        "s.yaml:3:1: error: unknown key 'occurs-fi'; did you mean 'occurs_if'?\n  occurs-fi: true\n  ^");
  CHECK(refusal("steps:\n  - T1: select 1\n    into: total\n  - T1: |\n      select 'é',\n        ${totl}\n") ==
        "s.yaml:6:9: error: unknown variable 'totl'; did you mean 'total'?\n          ${totl}\n          ^");
}

TEST_CASE("each of YAML's traps, and each slip, is named") {
  for (const auto& [yaml, message] : std::initializer_list<std::pair<const char*, const char*>>{
           {"steps:\n\t- T1: select 1\n", "s.yaml:2:1: error: a tab"},
           {"steps:\n  - T1: select 'a: b'\n", "s.yaml:2:18: error: YAML reads this \": \""},
           {"steps:\n  - T1: select 'room #1'\n", "s.yaml:2:22: error: YAML reads \" #\""},
           {"steps:\n  - T1: select doc #>> '{a}' from t\n", "s.yaml:2:20: error: YAML reads \" #\""},
           {"steps:\n  - T1: update t set v = v # 4 where id = 1\n", "s.yaml:2:28: error: YAML reads \" #\""},
           {"setup: create table t (mask int)\nsteps:\n  - T1: update t set v = v # mask\n",
            "s.yaml:3:28: error: YAML reads \" #\""},
           {"steps:\n  - T1: delete from t -- old ones\n      where id = 1\n",
            "s.yaml:2:23: error: YAML joins these lines"},
           {"setup: >\n  create table t (); -- first\n  insert into t select;\nsteps: [T1: select]\n",
            "s.yaml:2:22: error: YAML joins"},
           {"steps: [T1: select 1]\nsteps: [T2: select 2]\n", "s.yaml:2:1: error: duplicate key 'steps'"},
           {"steps:\n  - T1: select 1\n    T1: select 2\n", "s.yaml:3:5: error: duplicate key 'T1'"},
           {"steps:\n  - T1: begin\n  - T1: select 1\n", "s.yaml:2:9: error: this transaction of T1 is left open"},
           {"steps:\n  - T1: commit\n", "s.yaml:2:9: error: T1 has no open transaction here"},
           {"steps:\n  - T1: select 1\n    inot: a\n",
            "s.yaml:3:5: error: unknown step key 'inot'; did you mean 'into'?"},
           {"steps:\n  - T1: select 1\n  - inot: a\n", "s.yaml:3:5: error: 'inot' is read as a session"},
           {"steps:\n  - T1: select 1\n  - into: a\n", "s.yaml:3:5: error: this step has no \"SESSION: SQL\""},
           {"steps:\n  - T1:select 1\n", "s.yaml:2:5: error: a step is \"SESSION: SQL\""},
           {"steps:\n  - T1: select 1\n    into: a\n  - T1: select '${a}'\n",
            "s.yaml:4:17: error: a variable inside quotes"},
           {"steps:\n  - T1: begin; rollback to x; commit\n",
            "s.yaml:2:16: error: this transaction has no savepoint 'x'"},
           {"steps:\n  - T1: begin; commit and chain\n", "s.yaml:2:16: error: a scenario cannot follow AND CHAIN"},
           {"requires: >=12\nsteps: [T1: select]\n",
            "s.yaml:1:12: error: a value that begins with > or | needs quotes"},
           {"steps: [T1: select]\noccurs_if:\n", "s.yaml:2:1: error: a condition must be an SQL boolean"},
           {"steps: [T1: select]\n---\nsteps: [T1: select]\n", "s.yaml:3:1: error: a second YAML document"},
           {"steps:\n  - T1: select 'caf\xE9'\n", "s.yaml:2:20: error: this is not UTF-8"},
           {"steps:\n  - T1: begni\n  - T1: commit\n", "s.yaml:2:9: error: syntax error at or near \"begni\""},
           {"steps:\n  - T1:\u00A0select 1\n", "s.yaml:2:8: error: a no-break space"},
           {"steps:\n  - T1: select 'a\u00A0b',\u00A01\n", "s.yaml:2:22: error: a no-break space"},
           {"setup: select 'Zo\u00EB'\nsteps: [T1: select 'Zoe\u0308']",
            "s.yaml:2:21: error: this word is written in two ways"},
           {"```yaml\nsteps: [T1: select]\n```", "s.yaml:1:1: error: a Markdown code fence"},
           {"", "s.yaml:1:1: error: a scenario is a map"}}) {
    CHECK(refusal(yaml).substr(0, std::string(message).size()) == message);
  }
}

TEST_CASE("comments after SQL are comments") {
  for (const char* line : {"select v from t # the old value", "select v from t where id = 1  # 10",
                           "select v from t -- see #1", "commit # done"}) {
    CHECK(refusal(std::string("steps:\n  - T1: begin\n  - T1: ") + line + "\n  - T2: select 1\n" +
                  (line[0] == 'c' ? "" : "  - T1: commit\n")) == "(accepted)");
  }
}

TEST_CASE("the forms in which people save and type a file mean the same") {
  const std::string wanted = meaning(parse(clean));
  std::string crlf;
  std::string utf16 = "\xFF\xFE";
  for (const char c : std::string(clean)) crlf += c == '\n' ? "\r\n" : std::string(1, c);
  for (const char16_t c : std::u16string(u"steps:\n- T1: begin\n- {T1: \"select v from t where v = 'é'\", into: a}\n"
                                         u"- {T1: 'update t set v = ${a}', if: '${a} is not null'}\n- T1: commit")) {
    utf16 += {static_cast<char>(c & 0xFFU), static_cast<char>(c >> 8U)};
  }
  for (const std::string& form :
       {"\xEF\xBB\xBF" + std::string(clean), crlf, utf16, utf16.substr(2),
        std::string(
            R"({"steps": [{"T1": "START TRANSACTION;"}, {"T1": "select v from t where v = '\u00e9'", "into": ["a"]},
                                    {"T1": "update t set v = ${a}", "if": "${a} is not null"}, {"T1": "END"}]})"),
        std::string("STEPS:\n  - T1: BEGIN; /* go */ select v from t where v = 'é'; -- read\n    Into: A\n"
                    "  - t1: update t set v = ${a}; Commit;\n    IF: ${a} is not null;\n")}) {
    CHECK(meaning(parse(form)) == wanted);
  }
  CHECK(parse(R"({"steps": [{"T1": "select '\ud83d\ude00'"}]})").steps[0].sql.text == "select '😀'");
}

TEST_CASE("statements written as one step outside a transaction are one transaction") {
  const Scenario scenario = parse("steps:\n  - T1: select 1; select 2\n  - T1: select 3\n");
  CHECK(meaning(scenario) == "T1#1 0\nT1#1 select 1\nT1#1 select 2\nT1#1 1\nT1#2 select 3\n");
}

TEST_CASE("variables are found in code and in DO bodies, not in text") {
  const Scenario scenario = parse(
      "steps:\n  - T1: select 1\n    into: a\n  - T1: select ${a}, '${HOME}', $${x}$$ /* ${a} */, ${a}[1]\n"
      "  - T1: do $$ begin perform ${a}; end $$\n");
  const auto filled = [&](std::size_t step) {
    return scenario.steps[step].sql.fill([](const Template::Placeholder&) { return "7"; });
  };
  CHECK(filled(1) == "select 7, '${HOME}', $${x}$$ /* ${a} */, (7)[1]");
  CHECK(filled(2) == "do $$ begin perform 7; end $$");
}

TEST_CASE("what is legal but misleading gets a caution") {
  CHECK(parse("steps: [bob: begin, bbo: select 1, bob: commit]").notes.at(0).text ==
        "Step 2 is the only step of session bbo, so it is a transaction of its own. Was it meant for bob?");
  CHECK(parse("steps: [user1: begin, user2: select 1, user1: commit]").notes.empty());
  CHECK(mentions(parse("steps:\n  - T1: select 1\n    if: exists (select from t)").notes.at(0).text,
                 "outside the transaction"));

  const ScenarioNote note = parse("steps: [{T1: select 1, abort_if: exists (select from t)}]").notes.at(0);
  CHECK(mentions(note.text, "The 'abort_if' of step 1 reads a table"));
  CHECK(note.casts_doubt);
}

TEST_CASE("a brace after the tag of a dollar quote is text, whatever the tag's letters") {
  for (const std::string tag : {"Body", "j1", "é"}) {
    const std::string sql = "select $" + tag + "${a}$" + tag + "$";
    const Scenario scenario = parse("steps:\n  - T1: select 1\n    into: a\n  - T1: " + sql);
    CHECK(scenario.steps.at(1).sql.placeholders.empty());
    CHECK(scenario.steps.at(1).info.kind == StatementKind::read);
  }
}

TEST_CASE("names with brackets, quotes and backslashes survive being written in a list") {
  Draft draft;
  draft.steps = {{"T1", "select 1"}};
  draft.bags["t"] = {R"(a["b"])", R"(c{\n})"};
  CHECK(parse(draft.yaml()).bags == draft.bags);
}

TEST_CASE("files beyond the limits are refused") {
  CHECK(mentions(refusal("steps: " + std::string(100, '[') + std::string(100, ']')),
                 "nested deeper than the limit of 32"));
  std::string bomb = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n";
  std::string sessions = "steps:\n";
  std::string steps = "steps:\n";
  for (int i = 1; i < 12; ++i) {
    bomb += "a" + std::to_string(i) + ": &a" + std::to_string(i) + " [";
    for (int j = 0; j < 10; ++j) bomb += "*a" + std::to_string(i - 1) + (j < 9 ? ", " : "]\n");
  }
  for (int i = 0; i < 65; ++i) sessions += "  - s" + std::to_string(i) + ": select\n";
  for (int i = 0; i < 2001; ++i) steps += "  - s: select\n";
  CHECK(mentions(refusal(bomb), "over the limit of 200000 values"));
  CHECK(mentions(refusal(sessions), "more than the limit of 64 sessions"));
  CHECK(mentions(refusal(steps), "more than the limit of 2000 steps"));
}

TEST_CASE("any text survives being written to a scenario file and read back") {
  const std::vector<std::string> pieces{"a", " ",  ": ", " #",   "''", "\"", "\n",   "\t", "-",
                                        "é", "\\", "{",  "\x1B", "|",  "\r", "null", "--"};
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Random random(seed, 0);
    std::string text;
    for (std::uint64_t left = random.below(8); left > 0; --left) text += pieces[random.below(pieces.size())];
    Draft draft;
    draft.steps = {{"T1", "select '" + text + "'"}};
    CHECK(parse(draft.yaml()).steps.at(0).sql.text == draft.steps[0].sql);
  }
}

TEST_CASE("a damaged file is read or refused, and nothing else") {
  std::size_t refused = 0;
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    Random random(seed, 1);
    std::string text = clean;
    for (int edit = 0; edit < 3; ++edit) {
      text.replace(random.below(text.size()), random.below(3), 1,
                   std::string_view("\n\t :#-[]{}&*'\"$;|>\xFF").at(random.below(19)));
    }
    const std::string message = refusal(text);
    refused += message == "(accepted)" ? 0U : 1U;
    CHECK((message == "(accepted)" || message.starts_with("s.yaml:")));
  }
  CHECK(refused > 500);
}

TEST_CASE("version ranges") {
  const auto admits = [](const char* text, Version version) {
    return VersionRange::parse(text).value_or(VersionRange{{99, 0}, {}, ""}).contains(version);
  };
  CHECK(admits("12", {15, 2}));
  CHECK(admits("12+", {12, 0}));
  CHECK(admits("12..14", {14, 9}));
  CHECK(admits(">=15 <15.3", {15, 2}));
  CHECK_FALSE(admits(">=15, <15.3", {15, 3}));
  CHECK_FALSE(admits(">14", {14, 9}));
  CHECK_FALSE(admits("=17", {18, 0}));
  CHECK_FALSE(VersionRange::parse(">=15 <14"));
  CHECK_FALSE(VersionRange::parse("new"));
}

}  // namespace
}  // namespace isoprobe
