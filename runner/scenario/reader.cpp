#include "runner/scenario/reader.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <filesystem>
#include <functional>
#include <set>
#include <system_error>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/scenario/migrations/folder.hpp"
#include "runner/scenario/migrations/sections.hpp"
#include "runner/scenario/notes.hpp"
#include "runner/scenario/requests.hpp"
#include "runner/scenario/sql_text.hpp"
#include "runner/scenario/steps.hpp"
#include "runner/scenario/transaction_grouper.hpp"
#include "runner/scenario/yaml_damage.hpp"
#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

/// Finding a statement's line takes a walk from the start of the setup. Past this many, all get the setup's first.
constexpr std::size_t most_located_statements = limits::steps / 10;

/// Reads the keys of one scenario file.
class ScenarioReader {
 public:
  ScenarioReader(const Source& source, const Dialect& dialect)
      : source_(source), dialect_(dialect), root_(parse_yaml(source)) {}

  Scenario read() {
    check_keys(source_, root_, scenario_keys(), "a scenario");
    read_labels();
    read_versions();
    check_lookalikes();

    // The setup comes before the steps, which are checked against its words.
    if (const Node* file = find_field(root_, "setup_file")) {
      for (const Node* path : items_of(*file)) read_setup_path(*path);
    }
    if (const Node* setup = find_field(root_, "setup")) {
      for (const Node* part : items_of(*setup)) read_setup(*part);
    }

    const Node* steps = find_field(root_, "steps");
    if (steps == nullptr) source_.fail(root_.offset, "a scenario needs 'steps'");
    const Names names = read_steps(source_, *steps, dialect_, words_, read_retry_keys(), scenario_);
    check_retry_on();
    read_compare();

    read_occurs_if(names);
    if (const Node* ignore = find_field(root_, "ignore")) read_ignore(*ignore);
    if (const Node* bags = find_field(root_, "bags")) read_bags(*bags);

    complete_fixture();
    group_requests(scenario_);
    scenario_.traits = dialect_.traits(words_);
    // The generator may stand anywhere, as in the default of a column.
    for (Step& step : scenario_.steps)
      step.may_hide_reads = step.may_hide_reads && scenario_.traits.has_generated_values();
    scenario_.notes = notes_for(scenario_, dialect_);
    return std::move(scenario_);
  }

 private:
  void read_labels() {
    scenario_.path = source_.name();
    scenario_.name = text_or("name", scenario_.path.stem().string());
    scenario_.anomaly = text_or("anomaly", scenario_.name);
    scenario_.description = text_or("description", "");
  }

  void read_versions() {
    scenario_.engines = engines_of(source_, root_);
    if (const Node* range = find_field(root_, "requires")) scenario_.versions = range_of(source_, *range, "'requires'");
    if (const Node* ranges = find_field(root_, "known_bug")) {
      for (const Node* range : items_of(*ranges)) {
        scenario_.known_bug.push_back(range_of(source_, *range, "'known_bug'"));
      }
    }
  }

  [[nodiscard]] RetryKeys read_retry_keys() const {
    RetryKeys keys;
    if (const Node* retry = find_field(root_, "retry")) keys.retries = retries_of(source_, *retry);
    if (const Node* causes = find_field(root_, "retry_on")) keys.causes = causes_of(source_, *causes);
    return keys;
  }

  void check_retry_on() const {
    const Node* causes = find_field(root_, "retry_on");
    const auto can_retry = [](const Transaction& transaction) { return transaction.retries > 0; };
    if (causes == nullptr || std::any_of(scenario_.transactions.begin(), scenario_.transactions.end(), can_retry))
      return;
    source_.fail(causes->offset, "'retry_on' needs a 'retry', which says how often to start again");
  }

  void read_compare() {
    const Node* node = find_field(root_, "compare");
    if (node == nullptr) return;

    const std::string what = lower(text_of(source_, *node, "'compare'"));
    if (what != "all" && what != "tables") source_.fail(node->offset, "'compare' must be all or tables");
    scenario_.compares_all = what == "all";
  }

  void check_lookalikes() const {
    Lookalikes lookalikes(source_, dialect_);
    for (const char* key : {"setup", "steps", "occurs_if"}) {
      if (const Node* node = find_field(root_, key)) lookalikes.check(*node);
    }
  }

  /// The text under `key`, unless it is missing or empty.
  [[nodiscard]] std::string text_or(const std::string& key, const std::string& otherwise) const {
    const Node* node = find_field(root_, key);
    const std::string value = node == nullptr ? "" : text_of(source_, *node, "'" + key + "'");
    return value.empty() ? otherwise : value;
  }

  /// Adds the words of `sql` to those of the scenario, and returns the traits of `sql` alone.
  Traits note_words(const std::string& sql) {
    std::set<std::string> words = dialect_.words(sql);
    const Traits traits = dialect_.traits(words);
    words_.merge(words);
    return traits;
  }

  /// Appends to the setup. `origin` gives "file:line" for an offset in the script.
  void add_script(Script script, const std::function<std::string(std::size_t)>& origin) {
    for (ScriptStatement& statement : script.statements) {
      statement.origin = origin(statement.offset);

      // Any step may call a routine that hides reads, unlike a statement that only fills a table.
      const Traits traits = dialect_.traits(statement.words);
      const bool only_concerns_roles = statement.need == ScriptStatement::Need::for_roles;
      if (!only_concerns_roles) words_.insert(statement.words.begin(), statement.words.end());
      const bool may_be_routine = !lower(statement.sql).starts_with("insert");
      if (may_be_routine && traits.folds_values()) setup_folds_values_ = true;

      scenario_.fixture.setup.push_back(std::move(statement));
    }
  }

  void read_setup_path(const Node& node) {
    const std::filesystem::path path = scenario_.path.parent_path() / text_of(source_, node, "'setup_file'");
    scenario_.setup_paths.push_back(path);

    std::error_code error;
    const bool is_folder = std::filesystem::is_directory(path, error) && !node.text.empty();
    if (!is_folder && !std::filesystem::is_regular_file(path, error)) {
      source_.fail(node.offset, fmt::format("there is no file {}", path.string()));
    }

    for (const std::filesystem::path& file : is_folder ? migrations_in(path) : std::vector{path}) {
      const Source dump = Source::of_file(file, dialect_.dump_as_text(read_bytes(file, limits::setup_file_bytes)));
      setup_bytes_ += dump.text().size();
      if (setup_bytes_ > limits::setup_file_bytes) {
        source_.fail(node.offset, fmt::format("the setup files have more than {} MB", limits::setup_file_bytes >> 20U));
      }
      scenario_.setup_files.push_back(file);
      read_setup_file(dump);
    }
  }

  void read_setup_file(const Source& dump) {
    add_script(read_forward_script(dump, dialect_), [&](std::size_t offset) { return dump.origin(offset); });
  }

  void read_setup(const Node& node) {
    if (node.kind != Node::Kind::scalar) source_.fail(node.offset, "'setup' must be SQL, as text");
    check_yaml_damage(source_, node, dialect_, words_);

    Script script = dialect_.read_script(node.text, /*dump=*/false);
    if (script.error) source_.fail(locate(source_, node, script.error->offset), script.error->message);

    const bool is_long = script.statements.size() > most_located_statements;
    add_script(std::move(script),
               [&](std::size_t offset) { return source_.origin(locate(source_, node, is_long ? 0 : offset)); });

    // The semicolon has its own line, for the part before may end in a comment.
    if (!scenario_.setup_text.empty()) scenario_.setup_text += "\n;\n";
    scenario_.setup_text += node.text;
  }

  /// An empty `occurs_if` is an error, which find_field would take for a missing one.
  void read_occurs_if(const Names& names) {
    for (std::size_t i = 0; i < root_.keys.size(); ++i) {
      if (canonical_key(root_.keys[i].text) != "occurs_if") continue;
      scenario_.occurs_if = read_condition(source_, root_.items[i], dialect_, names, words_);
    }
  }

  void read_ignore(const Node& node) {
    for (const std::string& name : names_of(source_, node, "'ignore'")) {
      const std::size_t dot = name.rfind('.');
      const std::string column = name.substr(dot + 1);
      if (name == "*" || column.empty()) source_.fail(node.offset, "'ignore' takes column, table.column or table.*");

      Ignored& ignored = scenario_.ignore.emplace_back();
      if (dot != std::string::npos) ignored.table = name.substr(0, dot);
      if (column != "*") ignored.column = column;
    }
  }

  void read_bags(const Node& node) {
    if (node.kind != Node::Kind::map) source_.fail(node.offset, "'bags' must be a map, like {tag: post_id}");
    for (std::size_t i = 0; i < node.keys.size(); ++i) {
      scenario_.bags[node.keys[i].text] = names_of(source_, node.items[i], "a bag's key");
    }
  }

  /// Tells the fixture of all SQL that will run after the setup, and marks each step with what its words imply.
  void complete_fixture() {
    Fixture& fixture = scenario_.fixture;
    fixture.sessions = scenario_.sessions.size();

    // So far, the words are the setup's alone.
    const bool setup_sees_sequences = dialect_.traits(words_).peeks_at_sequences();
    for (Step& step : scenario_.steps) {
      const Traits traits = add_to_fixture(step.sql);
      step.sees_sequences = traits.peeks_at_sequences() || setup_sees_sequences;
      step.may_hide_reads = may_fold_values(step.info, traits);

      if (step.condition && !step.shares_condition) add_to_fixture(*step.condition);
      if (step.abort_if) add_to_fixture(*step.abort_if);
      fixture.kinds.insert(step.info.kind);
      fixture.functions.insert(step.info.functions.begin(), step.info.functions.end());
    }

    if (scenario_.occurs_if) add_to_fixture(*scenario_.occurs_if);
  }

  /// Returns the traits of `sql` alone.
  Traits add_to_fixture(const Template& sql) {
    scenario_.fixture.statements.push_back(with_null_variables(sql, dialect_));
    return note_words(scenario_.fixture.statements.back());
  }

  /// Whether a statement may fold what it reads into one value, by its own `traits` or through a routine of the setup.
  [[nodiscard]] bool may_fold_values(const StatementInfo& info, const Traits& traits) const {
    if (!touches_rows(info.kind)) return false;

    const bool may_use_tables = !info.accesses.empty() || is_command(info.kind);
    return setup_folds_values_ || (may_use_tables && traits.folds_values());
  }

  const Source& source_;
  const Dialect& dialect_;
  Node root_;
  Scenario scenario_;
  std::set<std::string> words_;  ///< Of all SQL noted so far.
  std::size_t setup_bytes_ = 0;  ///< Of the setup files so far.
  bool setup_folds_values_ = false;
};

}  // namespace

const std::vector<std::string>& scenario_keys() {
  static const std::vector<std::string> keys{"name",      "anomaly",   "description", "setup",   "setup_file",
                                             "steps",     "occurs_if", "requires",    "ignore",  "bags",
                                             "known_bug", "retry",     "engines",     "compare", "retry_on"};
  return keys;
}

std::vector<std::string> read_engines(const Source& source) {
  const Node root = parse_yaml(source);
  check_keys(source, root, scenario_keys(), "a scenario");
  return engines_of(source, root);
}

Scenario read_scenario(const Source& source, const Dialect& dialect) { return ScenarioReader(source, dialect).read(); }

}  // namespace isoprobe
