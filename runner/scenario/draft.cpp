#include "runner/scenario/draft.hpp"

#include <fmt/format.h>

#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

std::string yaml_names(const std::vector<std::string>& names) {
  std::vector<std::string> items;
  for (const std::string& name : names) {
    const std::string scalar = yaml_scalar(name);
    // Inside [ ], more characters are special than yaml_scalar minds.
    items.push_back(scalar == name && name.find_first_of("[]{}") != std::string::npos ? "\"" + name + "\"" : scalar);
  }
  return items.size() == 1 ? items[0] : fmt::format("[{}]", fmt::join(items, ", "));
}

}  // namespace

std::string Draft::yaml() const {
  std::string text;
  const auto field = [&](const char* key, const std::string& value) {
    if (!trim(value).empty()) text += fmt::format("{}: {}\n", key, yaml_block(value, 2));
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
  for (const Step& step : steps) {
    text += fmt::format("  - {}: {}\n", yaml_scalar(step.session), yaml_block(step.sql, 6));
    if (!step.into.empty()) text += fmt::format("    into: {}\n", yaml_names(step.into));
    if (!step.condition.empty()) text += fmt::format("    if: {}\n", yaml_block(step.condition, 6));
    if (step.dirty) text += "    dirty: true\n";
  }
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
  for (const auto& [table, column] : scenario.ignore) {
    draft.ignore.push_back((table.empty() ? "" : table + ".") + (column.empty() ? "*" : column));
  }
  for (const std::size_t position : order) {
    const Step& step = scenario.steps[position];
    draft.steps.push_back({scenario.sessions[step.session], step.sql.text, step.into,
                           step.condition ? step.condition->text : "", step.dirty});
  }
  if (scenario.occurs_if) draft.occurs_if = scenario.occurs_if->text;
  return draft;
}

}  // namespace isoprobe
