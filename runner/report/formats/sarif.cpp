#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "runner/report/footers.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/transcript.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

// SARIF 2.1.0, for code scanning: a rule for each kind of race, and a result for each race.

namespace isoprobe {
namespace {

using Json = nlohmann::ordered_json;

/// In a message, brackets make a link and braces a placeholder.
Json sarif_message(std::string_view raw) {
  std::string text;
  for (const char c : printable(raw, true)) {
    if (c == '[' || c == ']' || c == '\\') text += '\\';
    text.append(c == '{' || c == '}' ? 2 : 1, c);
  }
  return {{"text", text}};
}

std::string uri_of(const std::string& path) {
  std::string uri = path.starts_with('/') ? "file://" : "";
  for (const char c : path) {
    const auto byte = static_cast<unsigned char>(c);
    const bool is_plain = std::isalnum(byte) != 0 || std::string_view("/-_.~").find(c) != std::string_view::npos;
    uri += is_plain ? std::string(1, c) : fmt::format("%{:02X}", byte);
  }
  return uri;
}

Json sarif_location(const Location& location) {
  const SourceLine& place = location.place;
  Json physical{{"artifactLocation", {{"uri", uri_of(place.file)}}}};
  if (place.line > 0) physical["region"] = {{"startLine", place.line}};
  return {{"physicalLocation", physical}, {"message", sarif_message(location_text(location))}};
}

std::string rule_id(FailureKind kind) { return std::string("race/") + name_of(kind); }

Json sarif_rules() {
  // In the order of FailureKind.
  constexpr std::array descriptions{"A race leaves data that no serial order does",
                                    "A race changes what is done outside the database",
                                    "A race makes a request or a program crash",
                                    "A deadlock reaches the caller",
                                    "A race gives callers answers that no serial order does",
                                    "A race changes the numbers in a reply"};
  Json rules = Json::array();
  for (const FailureKind kind : all_failure_kinds)
    rules.push_back(
        {{"id", rule_id(kind)}, {"shortDescription", {{"text", descriptions.at(static_cast<std::size_t>(kind))}}}});
  return rules;
}

Json sarif_result(const Result& result, const RaceRuns& race) {
  const bool is_known = result.finding && !result.finding->is_new;
  const std::string id =
      result.finding ? result.finding->pair.id : digest_of(fmt::format("{}", fmt::join(race.commands, "\n")));
  const std::string story = fmt::format("{}\n\n{}\nTo run it again: {}", result.headline,
                                        key_transcript_of(result, width_in_files), race.replay);
  Json json{{"ruleId", rule_id(result.kinds.empty() ? FailureKind::data : *result.kinds.begin())},
            {"level", is_known ? "note" : "error"},
            {"message", sarif_message(story)},
            {"partialFingerprints", {{"isoprobeRoutes/v1", id}}}};
  if (result.finding) json["baselineState"] = is_known ? "unchanged" : "new";

  for (const Location& location : race.locations) {
    Json place = sarif_location(location);
    const bool is_first = &location == race.locations.data();
    if (!is_first) place["id"] = &location - race.locations.data();
    json[is_first ? "locations" : "relatedLocations"].push_back(std::move(place));
  }
  // GitHub refuses a whole file for one result with no place.
  if (race.locations.empty()) json["locations"].push_back(sarif_location({{"."}}));
  return json;
}

}  // namespace

std::string render_sarif(const Report& report, const RenderOptions& options) {
  Json results = Json::array();
  for (const Result& result : report.results) {
    if (result.race && result.verdict == Verdict::occurred) results.push_back(sarif_result(result, *result.race));
  }

  Json notifications = Json::array();
  for (const Objection& objection : objections_to(report, options.gates)) {
    const std::string subject = objection.pair == nullptr ? "" : objection.pair->pair.label() + ": ";
    if (objection.unproven)
      notifications.push_back({{"level", "error"}, {"message", sarif_message(subject + objection.message)}});
  }

  const Json run{
      {"tool", {{"driver", {{"name", "isoprobe"}, {"version", ISOPROBE_VERSION}, {"rules", sarif_rules()}}}}},
      {"invocations",
       Json::array({{{"executionSuccessful", notifications.empty()}, {"toolExecutionNotifications", notifications}}})},
      {"results", results}};
  const Json log{
      {"$schema", "https://json.schemastore.org/sarif-2.1.0.json"}, {"version", "2.1.0"}, {"runs", Json::array({run})}};
  return log.dump(1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace) + "\n";
}

}  // namespace isoprobe
