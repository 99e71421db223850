#include "runner/scenario/draft.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>

#include "runner/scenario/fields.hpp"
#include "runner/scenario/step_outline.hpp"
#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

/// How far the lines of a block are indented: under a key of the scenario, and under a key of a step.
constexpr std::size_t field_indent = 2;
constexpr std::size_t step_indent = 6;

/// A name that may stand inside [ ], where more characters are special than yaml_scalar minds.
std::string yaml_list_item(const std::string& name) {
  std::string scalar = yaml_scalar(name);
  const bool is_unquoted = scalar == name;
  const bool is_special = name.find_first_of("[]{},?") != std::string::npos;
  if (!is_unquoted || !is_special) return scalar;

  std::string quoted = "\"";
  for (const char c : name) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return quoted + "\"";
}

/// One name as it is, or several as [a, b].
std::string yaml_names(const std::vector<std::string>& names) {
  std::vector<std::string> items;
  items.reserve(names.size());
  for (const std::string& name : names) items.push_back(yaml_list_item(name));
  return items.size() == 1 ? items[0] : fmt::format("[{}]", fmt::join(items, ", "));
}

std::string yaml_step(const Draft::Step& step) {
  const std::string session = yaml_scalar(step.session);
  std::string text = step.resumes ? fmt::format("  - resume: {}\n", session)
                                  : fmt::format("  - {}: {}\n", session, yaml_block(step.sql, step_indent));

  const auto add = [&](std::string key, const std::string& value) {
    if (!step.resumes && needs_underscore(key, canonical_key(step.session))) key += '_';
    text += fmt::format("    {}: {}\n", key, value);
  };

  if (!step.into.empty()) add("into", yaml_names(step.into));
  if (!step.condition.empty()) add("if", yaml_block(step.condition, step_indent));
  if (!step.abort_if.empty()) add("abort_if", yaml_block(step.abort_if, step_indent));
  if (step.retries > 0) add("retry", std::to_string(step.retries));
  if (!step.retry_on.empty()) add("retry_on", yaml_names(step.retry_on));
  if (step.is_reply) add("reply", "true");
  if (!step.effect.empty()) add("effect", yaml_scalar(step.effect));
  if (!step.after.empty()) add("after", yaml_scalar(step.after));
  if (step.later) add("later", *step.later ? "true" : "false");
  if (step.dirty) add("dirty", "true");
  if (!step.pause.empty()) add("pause", yaml_scalar(step.pause));
  return text;
}

/// The item that starts a step.
Draft::Step starting_item(const Scenario& scenario, std::size_t position) {
  const Step& step = scenario.steps[position];
  Draft::Step item{scenario.session_of(position), step.sql.text, step.into};
  if (step.condition) item.condition = step.shares_condition ? shared_condition : step.condition->text;
  if (step.abort_if) item.abort_if = step.abort_if->text;
  item.dirty = step.dirty;

  const Transaction& transaction = scenario.transaction_of(position);
  item.is_reply = step.is_reply;
  item.effect = step.effect;
  item.after = step.after;
  item.later = step.later;
  if (position != transaction.steps.front()) return item;

  item.retries = transaction.retries;
  for (const CausePattern& cause : transaction.retry_on) item.retry_on.push_back(cause.text());
  // An implied begin is spelt out here, which would part the request.
  const auto is_implied = [&](const Step& other) { return other.session == step.session && !other.offset_in_item; };
  if (transaction.follows_at_once && std::any_of(scenario.steps.begin(), scenario.steps.end(), is_implied))
    item.later = false;
  return item;
}

std::vector<Draft::Step> items_in_order(const Scenario& scenario, const Schedule& schedule) {
  std::vector<Draft::Step> items;
  std::map<std::size_t, std::size_t> turns;  // How often each step has stood in the order.
  for (const std::size_t position : schedule.order) {
    const std::size_t turn = turns[position]++;
    const Draft::Step resume{.session = scenario.session_of(position), .sql = "", .resumes = true};
    Draft::Step& item = items.emplace_back(turn == 0 ? starting_item(scenario, position) : resume);

    const auto pauses = schedule.pauses.find(position);
    if (pauses != schedule.pauses.end() && turn < pauses->second.size()) item.pause = pauses->second[turn].text();
  }
  return items;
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
  if (!engines.empty()) text += fmt::format("engines: [{}]\n", fmt::join(engines, ", "));
  if (!versions.empty()) text += fmt::format("requires: \"{}\"\n", versions);

  if (!setup_files.empty()) text += fmt::format("setup_file: {}\n", yaml_names(setup_files));
  field("setup", setup);
  if (!bags.empty()) text += "bags:\n";
  for (const auto& [table, key] : bags) text += fmt::format("  {}: {}\n", yaml_scalar(table), yaml_names(key));
  if (!ignore.empty()) text += fmt::format("ignore: {}\n", yaml_names(ignore));

  if (!compares_all) text += "compare: tables\n";
  text += "steps:\n";
  for (const Step& step : steps) text += yaml_step(step);
  field("occurs_if", occurs_if);
  return text;
}

Draft draft_of(const Scenario& scenario, const Schedule& schedule, const std::filesystem::path& folder) {
  Draft draft;
  if (scenario.anomaly != scenario.name) draft.anomaly = scenario.anomaly;
  draft.description = scenario.description;
  draft.engines = scenario.engines;
  if (scenario.versions) draft.versions = scenario.versions->text;

  for (const std::filesystem::path& path : scenario.setup_paths) {
    draft.setup_files.push_back(std::filesystem::proximate(path, folder.empty() ? "." : folder).string());
  }
  draft.setup = scenario.setup_text;
  draft.bags = scenario.bags;
  draft.compares_all = scenario.compares_all;
  for (const Ignored& ignored : scenario.ignore) draft.ignore.push_back(ignore_entry(ignored));

  draft.steps = items_in_order(scenario, schedule);
  if (scenario.occurs_if) draft.occurs_if = scenario.occurs_if->text;
  return draft;
}

}  // namespace isoprobe
