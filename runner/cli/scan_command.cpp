#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/batch/cells.hpp"
#include "runner/cli/application.hpp"
#include "runner/cli/argument_rules.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/each_server.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/publish.hpp"
#include "runner/report/formats/json.hpp"
#include "runner/report/masking.hpp"
#include "runner/report/scan_report.hpp"
#include "runner/scan/scan.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The races that are accepted, by id.
using Baseline = std::map<std::string, RoutePair>;

/// Throws InputError.
Baseline baseline_of(const Arguments& arguments) {
  const std::string& path = arguments.race.baseline;
  if (path.empty()) return {};
  for (const Output& output : arguments.outputs) check_distinct(output.path, path);
  if (arguments.race.update_baseline) check_writable(path);

  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) {
    if (arguments.race.update_baseline) return {};
    throw InputError(printable("--baseline: there is no file " + path + "; --update-baseline writes it"));
  }

  Baseline baseline;
  for (const RoutePair& pair : read_baseline(path, Source::read(path, limits::result_file_bytes).text()))
    baseline[pair.id] = pair;
  return baseline;
}

/// A race that could not be looked for this time may still be there.
Baseline updated(const Baseline& old, const ScanCoverage& scan) {
  Baseline baseline;
  for (const PairReport& candidate : scan.candidates) {
    const std::string& id = candidate.pair.id;
    if (candidate.status == PairStatus::raced || (candidate.has_unjudged_requests && old.contains(id)))
      baseline[id] = old.contains(id) ? old.at(id) : candidate.pair;
  }
  return baseline;
}

FileToSave baseline_file(const std::string& path, const Baseline& baseline) {
  std::vector<RoutePair> pairs;
  for (const auto& [id, pair] : baseline) pairs.push_back(pair);
  return {path, baseline_json(pairs)};
}

std::string announcement_of(const Result& race) {
  const std::vector<Location> locations = race.race.value_or(RaceRuns()).locations;
  return (locations.empty() ? "" : locations.front().place.text() + ": ") + race.headline;
}

std::vector<std::string> replay_flags(const Arguments& arguments, const std::string& id) {
  std::vector<std::string> words{"--replay", id};
  if (arguments.max_orders != default_max_orders_per_pair)
    words.insert(words.end(), {"--max-orders", std::to_string(arguments.max_orders)});
  if (arguments.no_reduction) words.emplace_back("--no-reduction");
  return words;
}

}  // namespace

Exit scan_command(const Arguments& arguments, Console& console) {
  Baseline baseline = baseline_of(arguments);
  const Application application = application_of(arguments, console);
  console.warn(
      "requests are replayed many times, and what they do outside the database (mail, payments, files) happens each "
      "time");

  Secrets secrets;
  ScanOptions options{arguments.paths.front(), search_options(arguments), arguments.shard.value_or(Shard()),
                      arguments.race.replay};
  options.race.standard.confirmations = 2;
  options.race.awaits_slow_work = false;
  options.on_finding = [&](const Result& race) { console.remark(secrets.masked(announcement_of(race))); };

  Result initial_result;
  initial_result.scenario = initial_result.anomaly = "scan";
  initial_result.strategy = as_written_strategy;

  std::optional<ScanCoverage> coverage;
  const auto scan_traffic = [&](WorkerPool& workers, const Progress& progress) {
    Report found = scan(workers, application, options, initial_result, progress, secrets);
    blame_unfinished(found.results, workers.fault().value_or(""));
    coverage = std::move(found.scan);
    return found.results;
  };
  Report report = on_each_server(arguments, console, [&](const Target&) {
    return ServerWork{
        .progress_noun = "check", .workers = arguments.jobs, .initial_results = {initial_result}, .run = scan_traffic};
  });

  report.scan = std::move(coverage);
  for (Result& result : report.results) {
    if (result.finding && result.race)
      result.race->replay = replay_command(arguments, replay_flags(arguments, result.finding->pair.id));
  }
  mask_texts(report, [&](const std::string& text) { return secrets.masked(text); });

  Saved saved;
  if (arguments.race.update_baseline && report.scan) {
    baseline = updated(baseline, *report.scan);
    saved = save_all({baseline_file(arguments.race.baseline, baseline)}, "baseline");
  }
  for (Result& result : report.results) {
    // Whoever asks for one race again wants to see it fail.
    if (result.finding)
      result.finding->is_new = !baseline.contains(result.finding->pair.id) || !options.only_id.empty();
  }
  group_findings(report);
  return publish(report, arguments, console, saved);
}

}  // namespace isoprobe
