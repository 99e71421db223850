#include "runner/scenario/draft.hpp"

#include <fmt/format.h>

#include <cstddef>

#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

/// How far the lines of a block are indented: under a key of the scenario, and under a key of a step.
constexpr std::size_t field_indent = 2;
constexpr std::size_t step_indent = 6;

/// One name as it is, or several as [a, b].
std::string yaml_names(const std::vector<std::string>& names) {
  std::vector<std::string> items;
  for (const std::string& name : names) {
    const std::string scalar = yaml_scalar(name);
    // Inside [ ], more characters are special than yaml_scalar minds.
    const bool is_unquoted = scalar == name;
    const bool has_brackets = name.find_first_of("[]{}") != std::string::npos;
    items.push_back(is_unquoted && has_brackets ? "\"" + name + "\"" : scalar);
  }
  return items.size() == 1 ? items[0] : fmt::format("[{}]", fmt::join(items, ", "));
}

std::string yaml_step(const Draft::Step& step) {
  std::string text = fmt::format("  - {}: {}\n", yaml_scalar(step.session), yaml_block(step.sql, step_indent));
  if (!step.into.empty()) text += fmt::format("    into: {}\n", yaml_names(step.into));
  if (!step.condition.empty()) text += fmt::format("    if: {}\n", yaml_block(step.condition, step_indent));
  if (step.dirty) text += "    dirty: true\n";
  return text;
}

/// "column", "table.column" or "table.*".
std::string ignore_entry(const Ignored& ignored) {
  const std::string column = ignored.column.empty() ? "*" : ignored.column;
  return ignored.table.empty() ? column : ignored.table + "." + column;
}

}  // namespace

std::string Draft::yaml() const {
  std::string text;
  const auto field = [&](const char* key, const std::string& value) {
    if (!trim(value).empty()) text += fmt::format("{}: {}\n", key, yaml_block(value, field_indent));
  };

  for (const std::string& comment : comments) text += "# " + printable(comment) + "\n";
  field("anomaly", anomaly);
  field("description", description);
  if (!versions.empty()) text += fmt::format("requires: \"{}\"\n", versions);

  field("setup_file", setup_file);
  field("setup", setup);
  if (!bags.empty()) text += "bags:\n";
  for (const auto& [table, key] : bags) text += fmt::format("  {}: {}\n", yaml_scalar(table), yaml_names(key));
  if (!ignore.empty()) text += fmt::format("ignore: {}\n", yaml_names(ignore));

  text += "steps:\n";
  for (const Step& step : steps) text += yaml_step(step);
  field("occurs_if", occurs_if);
  return text;
}

Draft draft_of(const Scenario& scenario, const Order& order, const std::filesystem::path& folder) {
  Draft draft;
  if (scenario.anomaly != scenario.name) draft.anomaly = scenario.anomaly;
  draft.description = scenario.description;
  if (scenario.versions) draft.versions = scenario.versions->text;

  if (!scenario.setup_file.empty()) {
    draft.setup_file = std::filesystem::proximate(scenario.setup_file, folder.empty() ? "." : folder).string();
  }
  draft.setup = scenario.setup_text;
  draft.bags = scenario.bags;
  for (const Ignored& ignored : scenario.ignore) draft.ignore.push_back(ignore_entry(ignored));

  for (const std::size_t position : order) {
    const Step& step = scenario.steps[position];
    Draft::Step& written = draft.steps.emplace_back();
    written.session = scenario.sessions[step.session];
    written.sql = step.sql.text;
    written.into = step.into;
    if (step.condition) written.condition = step.condition->text;
    written.dirty = step.dirty;
  }
  if (scenario.occurs_if) draft.occurs_if = scenario.occurs_if->text;
  return draft;
}

}  // namespace isoprobe
