#include "runner/report/formats/json.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <nlohmann/json.hpp>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/report/disagreements.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/formats/json_fields.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Json = nlohmann::ordered_json;

constexpr int current_format = 1;

/// Far more than a report has, and little enough that no file can overflow the stack.
constexpr int deepest_nesting = 32;

/// A total of orders is a double. Below this it is exact, and is written as an integer.
constexpr double least_inexact_total = 1e15;

constexpr std::array all_verdicts{Verdict::prevented, Verdict::occurred, Verdict::error, Verdict::not_applicable};
constexpr std::array all_statuses{Expectation::Status::none, Expectation::Status::matches, Expectation::Status::differs,
                                  Expectation::Status::known_bug};

constexpr std::array all_pair_statuses{PairStatus::raced, PairStatus::safe, PairStatus::bounded,
                                       PairStatus::not_judged};

const char* json_name(Verdict verdict) { return name_of(verdict); }
const char* json_name(FailureKind kind) { return name_of(kind); }

const char* json_name(Expectation::Status status) {
  constexpr std::array names{"none", "matches", "differs", "known-bug"};
  return names.at(static_cast<std::size_t>(status));
}

const char* json_name(PairStatus status) {
  constexpr std::array names{"raced", "safe", "bounded", "not_judged"};
  return names.at(static_cast<std::size_t>(status));
}

/// Collects in `object` the fields that visit_fields shows it.
struct JsonWriter {
  bool sharded = false;
  Json object = Json::object();

  template <typename T>
  [[nodiscard]] Json write(const T& value) const {
    if constexpr (std::is_same_v<T, double>) {
      const bool is_count = value >= 0 && value < least_inexact_total && value == std::floor(value);
      return is_count ? Json(static_cast<std::uint64_t>(value)) : Json(value);
    } else if constexpr (std::is_enum_v<T>) {
      return json_name(value);
    } else if constexpr (Scalar<T>) {
      return value;
    } else if constexpr (Optional<T>) {
      return value ? write(*value) : Json();
    } else if constexpr (List<T>) {
      Json array = Json::array();
      for (const auto& item : value) array.push_back(write(item));
      return array;
    } else if constexpr (Dictionary<T>) {
      return Json(value);
    } else {
      JsonWriter inner{sharded};
      visit_fields(inner, value, &value);
      return std::move(inner.object);
    }
  }

  template <typename T>
  void always(const char* key, const T& value) {
    object[key] = write(value);
  }

  template <typename T>
  void operator()(const char* key, const T& value) {
    if constexpr (List<T>) {
      if (!value.empty()) always(key, value);
    } else if constexpr (Optional<T>) {
      if (value) always(key, value);
    } else if (value != T()) {
      always(key, value);
    }
  }
};

/// Fills from `object` the fields that visit_fields shows it. A missing key leaves its field alone.
struct JsonReader {
  const Json& object;
  bool sharded = true;  ///< A shard's fields are read wherever they are found.

  /// The one of `values` that `json` names.
  template <typename Values>
  static auto named(const Json& json, const Values& values) {
    for (const auto value : values) {
      if (json == json_name(value)) return value;
    }
    throw InputError("unknown value '" + json.get<std::string>() + "'");
  }

  template <typename T>
  static void read(const Json& json, T& value) {
    if constexpr (std::is_same_v<T, Verdict>) {
      value = named(json, all_verdicts);
    } else if constexpr (std::is_same_v<T, Expectation::Status>) {
      value = named(json, all_statuses);
    } else if constexpr (std::is_same_v<T, FailureKind>) {
      value = named(json, all_failure_kinds);
    } else if constexpr (std::is_same_v<T, PairStatus>) {
      value = named(json, all_pair_statuses);
    } else if constexpr (Scalar<T>) {
      const bool negative_or_fractional = json.is_number() && !json.is_number_unsigned();
      if (std::is_integral_v<T> && negative_or_fractional) throw InputError("expected a count");
      if (json.is_number() && json.get<double>() < 0) throw InputError("expected a number that is not negative");
      json.get_to(value);
    } else if constexpr (Optional<T>) {
      if (!json.is_null()) read(json, value.emplace());
    } else if constexpr (List<T>) {
      if (!json.is_array()) throw InputError("expected an array");
      for (const Json& item : json) {
        typename T::value_type element{};
        read(item, element);
        value.insert(value.end(), std::move(element));
      }
    } else if constexpr (Dictionary<T>) {
      if (!json.is_object()) throw InputError("expected an object");
      for (const auto& item : json.items()) read(item.value(), value[item.key()]);
    } else {
      if (!json.is_object()) throw InputError("expected an object");
      JsonReader inner{json};
      visit_fields(inner, value, &value);
    }
  }

  template <typename T>
  void always(const char* key, T& value) {
    (*this)(key, value);
  }

  template <typename T>
  void operator()(const char* key, T& value) {
    if (const auto found = object.find(key); found != object.end()) read(*found, value);
  }
};

/// ASCII only, so that no control character of any kind reaches a terminal.
std::string dump(const Json& json) {
  return json.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace);
}

Json parse_shallow(const std::string& text) {
  return Json::parse(text, [](int depth, Json::parse_event_t, const Json&) {
    if (depth > deepest_nesting) throw InputError("nested too deeply");
    return true;
  });
}

void check_format(const Json& json) {
  if (json["format"] == current_format) return;
  throw InputError(fmt::format("this isoprobe reads format {}; the file is from a newer one", current_format));
}

Report report_from(const Json& json) {
  if (!json.contains("format") || !json.contains("results")) throw InputError("it has no 'format' and 'results'");
  check_format(json);

  Report report;
  JsonReader reader{json};
  reader("shard", report.shard);
  reader("results", report.results);
  reader("scan", report.scan);

  if (const auto& shard = report.shard) {
    const bool in_range = shard->number >= 1 && shard->number <= shard->count;
    if (!in_range) throw InputError("its shard is out of range");
  }
  for (const Json& result : json["results"]) {
    const bool complete = result.contains("scenario") && result.contains("strategy") && result.contains("verdict");
    if (!complete) throw InputError("a result has no scenario, strategy or verdict");
  }
  return report;
}

/// The gist of each finding, and the counts. They follow from the rest of the file, so they are never read.
std::string scan_fields(const std::vector<Result>& results, const ScanCoverage& scan) {
  std::vector<std::string> findings;
  for (const Result& result : results) {
    if (!result.finding || !result.race) continue;
    JsonWriter finding;
    visit_fields(finding, *result.finding, &*result.finding);
    finding.always("kinds", result.kinds);
    finding.always("headline", result.headline);
    finding.always("locations", result.race->locations);
    finding.always("replay", result.race->replay);
    findings.push_back("\n" + dump(finding.object));
  }

  Json pairs{{"candidates", scan.candidates.size()}};
  for (const PairStatus status : all_pair_statuses) pairs[json_name(status)] = scan.count(status);
  return fmt::format(",\n\"findings\": [{}\n],\n\"pairs\": {},\n\"scan\": {}", fmt::join(findings, ","), dump(pairs),
                     dump(JsonWriter().write(scan)));
}

/// Drops the "[json.exception.…] " with which the JSON library's messages begin.
std::string_view without_exception_id(std::string_view message) {
  return message.starts_with('[') ? message.substr(message.find(' ') + 1) : message;
}

}  // namespace

std::string render_json(const Report& report, const RenderOptions& /*options*/) {
  const JsonWriter writer{report.shard.has_value()};

  // The outer object is put together here, so that each result has a line of its own.
  std::string text = fmt::format("{{\"format\": {},", current_format);
  if (report.shard) text += " \"shard\": " + dump(writer.write(report.shard)) + ",";
  text += " \"results\": [";

  const char* separator = "\n";
  for (const Result& result : report.results) {
    text += separator + dump(writer.write(result));
    separator = ",\n";
  }
  return text + "\n]" + (report.scan ? scan_fields(report.results, *report.scan) : "") + "}\n";
}

std::string baseline_json(const std::vector<RoutePair>& pairs) {
  std::vector<std::string> lines;
  for (const RoutePair& pair : pairs) lines.push_back("\n" + dump(JsonWriter().write(pair)));
  return fmt::format("{{\"format\": {}, \"findings\": [{}\n]}}\n", current_format, fmt::join(lines, ","));
}

std::vector<RoutePair> read_baseline(const std::string& name, const std::string& text) {
  try {
    const Json json = parse_shallow(text);
    if (!json.contains("format") || !json.contains("findings")) throw InputError("it has no 'format' and 'findings'");
    check_format(json);

    std::vector<ScanFinding> findings;
    JsonReader{json}("findings", findings);
    std::vector<RoutePair> pairs;
    for (const ScanFinding& finding : findings) {
      if (finding.pair.id.empty()) throw InputError("a finding has no id");
      pairs.push_back(finding.pair);
      pairs.insert(pairs.end(), finding.also.begin(), finding.also.end());
    }
    return pairs;
  } catch (const std::exception& error) {
    throw InputError(printable(fmt::format("{}: not a baseline: {}", name, without_exception_id(error.what()))));
  }
}

std::string differences_json(const std::vector<Disagreement>& differences) {
  Json changes = Json::array();
  for (const Disagreement& each : differences) {
    changes.push_back({{"scenario", each.title},
                       {"strategy", each.strategy},
                       {"before", each.outcomes.front().summary},
                       {"after", each.outcomes.back().summary}});
  }
  return dump({{"format", current_format}, {"changes", std::move(changes)}}) + "\n";
}

Report read_report(const std::string& name, const std::string& text) {
  try {
    return report_from(parse_shallow(text));
  } catch (const std::exception& error) {
    throw InputError(printable(fmt::format("{}: not a result file: {}", name, without_exception_id(error.what()))));
  }
}

}  // namespace isoprobe
