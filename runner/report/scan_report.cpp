#include "runner/report/scan_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_listed_pairs = 8;

void add_pairs(const ScanCoverage& scan, PairStatus status, const char* topic, std::vector<Remark>& remarks) {
  std::map<std::string, std::vector<std::string>> labels;
  for (const PairReport& candidate : scan.candidates) {
    if (candidate.status == status) labels[candidate.reason].push_back(candidate.pair.label());
  }

  for (auto& [reason, pairs] : labels) {
    Remark& remark = remarks.emplace_back(
        Remark{fmt::format("{}: {}", topic, counted(pairs.size(), "pair")), {"Why: " + reason + "."}});
    for (std::size_t i = 0; i < std::min(pairs.size(), most_listed_pairs); ++i) remark.lines.push_back("- " + pairs[i]);
    if (pairs.size() > most_listed_pairs)
      remark.lines.push_back(fmt::format("- and {} more, which the JSON has", pairs.size() - most_listed_pairs));
  }
}

}  // namespace

void group_findings(Report& report) {
  if (!report.scan) return;
  std::vector<PairReport>& candidates = report.scan->candidates;
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const PairReport& a, const PairReport& b) { return a.pair.id < b.pair.id; });

  const auto rank = [](const Result& result) {
    const bool is_finding = result.finding && !result.kinds.empty();
    return is_finding ? std::tuple(true, *result.kinds.begin(), result.finding->pair.id)
                      : std::tuple(false, FailureKind(), std::string());
  };
  std::stable_sort(report.results.begin(), report.results.end(),
                   [&](const Result& a, const Result& b) { return rank(a) < rank(b); });

  std::vector<Result> grouped_results;
  for (Result& result : report.results) {
    const auto has_its_cause = [&](const Result& other) {
      return result.finding && other.finding && !other.finding->cause.empty() &&
             other.finding->cause == result.finding->cause && other.server == result.server;
    };
    const auto first = std::find_if(grouped_results.begin(), grouped_results.end(), has_its_cause);
    if (first == grouped_results.end() || !first->finding || !result.finding) {
      grouped_results.push_back(std::move(result));
      continue;
    }

    ScanFinding& group = *first->finding;
    group.is_new = group.is_new || result.finding->is_new;
    group.also.push_back(result.finding->pair);
    group.also.insert(group.also.end(), result.finding->also.begin(), result.finding->also.end());
    std::sort(group.also.begin(), group.also.end(), [](const RoutePair& a, const RoutePair& b) { return a.id < b.id; });
  }
  report.results = std::move(grouped_results);
}

std::string scan_tally(const std::vector<Result>& results, const ScanCoverage& scan) {
  std::uint64_t races = 0;
  std::uint64_t known = 0;
  for (const Result& result : results) {
    if (result.finding) ++races;
    if (result.finding && !result.finding->is_new) ++known;
  }

  std::string found = races == 0 ? "No race was found" : counted(races, "race");
  if (known > 0) found += fmt::format(" ({} new, {} in the baseline)", races - known, known);
  return fmt::format("{} in {} to {}. Of {} of routes: {} raced, {} safe, {} bounded, {} not judged.", found,
                     counted(scan.requests, "request"), counted(scan.routes, "route"),
                     counted(scan.candidates.size(), "pair"), scan.count(PairStatus::raced),
                     scan.count(PairStatus::safe), scan.count(PairStatus::bounded), scan.count(PairStatus::not_judged));
}

std::vector<Remark> scan_remarks(const ScanCoverage& scan) {
  std::vector<Remark> remarks;
  add_pairs(scan, PairStatus::not_judged, "Not judged", remarks);
  add_pairs(scan, PairStatus::bounded, "No race, but bounded", remarks);
  if (!scan.notes.empty()) remarks.push_back({"Note", scan.notes});
  return remarks;
}

}  // namespace isoprobe
