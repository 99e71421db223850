#include "runner/report/merge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/model/safety.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/scan_report.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// A file can claim any number of shards, so the search for missing ones stops here.
constexpr std::size_t most_faults = 20;

/// Of two shards' results for one cell, the lesser is the one to show.
std::vector<std::uint64_t> rank_of(const Result& result) {
  if (result.fuzz) {
    // The earliest failing set comes first. Where none failed, an error comes before a clean run.
    const std::uint64_t failing_set = result.fuzz->failing_set.value_or(UINT64_MAX);
    return {failing_set, result.verdict == Verdict::error ? 0U : 1U};
  }
  return result.orders ? result.orders->example_rank : std::vector<std::uint64_t>();
}

/// Makes `kept` the result of both shards: the better example, with the counts of both.
void combine(Result& kept, Result other) {
  if (rank_of(other) < rank_of(kept)) std::swap(kept, other);

  merge_explorations(kept, other);

  if (kept.fuzz && other.fuzz && !kept.fuzz->failing_set) {
    kept.fuzz->sets += other.fuzz->sets;
    kept.fuzz->orders += other.fuzz->orders;
  }
}

/// Throws InputError unless each shard of the run is there exactly once.
void check_complete(const std::vector<NamedReport*>& shards) {
  const std::size_t count = shards.front()->report.shard.value_or(Shard()).count;
  std::map<std::size_t, std::vector<std::string>> files;
  for (const NamedReport* shard : shards) files[shard->report.shard.value_or(Shard()).number].push_back(shard->name);

  std::vector<std::string> faults;
  for (std::size_t number = 1; number <= count && faults.size() < most_faults; ++number) {
    const std::vector<std::string>& names = files[number];
    if (names.empty()) faults.push_back(fmt::format("shard {}/{} is missing", number, count));
    if (names.size() > 1)
      faults.push_back(fmt::format("shard {}/{} is doubled ({})", number, count, fmt::join(names, ", ")));
  }

  if (faults.empty()) return;
  throw InputError(printable(fmt::format("of the run that {} belongs to (the same arguments, files and servers), {}",
                                         shards.front()->name, fmt::join(faults, "; "))));
}

/// The results of one whole run, in the order that it would have had without shards.
std::vector<Result> join_shards(const std::vector<NamedReport*>& shards) {
  check_complete(shards);

  std::map<std::size_t, Result> cells;
  for (NamedReport* shard : shards) {
    for (Result& result : shard->report.results) {
      const std::size_t index = result.index;
      if (cells.contains(index)) {
        combine(cells.at(index), std::move(result));
      } else {
        cells.emplace(index, std::move(result));
      }
    }
  }

  std::vector<Result> results;
  results.reserve(cells.size());
  for (auto& [index, result] : cells) results.push_back(std::move(result));
  return results;
}

/// The same for the shards of one run, and empty for a report that is not a shard.
std::string sharded_run_of(const NamedReport& named) {
  const auto& shard = named.report.shard;
  return shard ? fmt::format("{} {}", shard->count, shard->plan) : "";
}

std::vector<NamedReport*> shards_of(const std::string& run, std::vector<NamedReport>& reports) {
  std::vector<NamedReport*> shards;
  for (NamedReport& named : reports) {
    if (sharded_run_of(named) == run) shards.push_back(&named);
  }
  return shards;
}

/// Each shard has recorded the same traffic.
void add_coverage(ScanCoverage& all, const ScanCoverage& part) {
  all.requests = std::max(all.requests, part.requests);
  all.routes = std::max(all.routes, part.routes);
  all.candidates.insert(all.candidates.end(), part.candidates.begin(), part.candidates.end());
  for (const std::string& note : part.notes) {
    if (std::count(all.notes.begin(), all.notes.end(), note) == 0) all.notes.push_back(note);
  }
}

/// Each is a server's label, a title and a strategy.
using TakenCells = std::set<std::vector<std::string>>;

/// The first of "15.18", "15.18 #2", … under which none of the server's results falls on a taken cell.
std::string free_label(const std::string& server, const std::vector<Result>& results, const TakenCells& taken) {
  std::string label = server;
  const auto clashes = [&](const Result& result) {
    return result.server == server && taken.contains({label, result.title(), result.strategy});
  };

  for (int number = 2; std::any_of(results.begin(), results.end(), clashes); ++number) {
    label = fmt::format("{} #{}", server, number);
  }
  return label;
}

}  // namespace

void append_results(std::vector<Result>& results, const std::vector<Result>& more) {
  TakenCells taken;
  for (const Result& result : results) taken.insert({result.server, result.title(), result.strategy});

  for (const std::string& server : servers_of(more)) {
    const std::string label = free_label(server, more, taken);
    for (const Result& result : more) {
      if (result.server != server) continue;

      results.push_back(result);
      results.back().server = label;
      taken.insert({label, result.title(), result.strategy});
    }
  }
}

Report merge_reports(std::vector<NamedReport> reports) {
  Report merged;
  std::set<std::string> joined_runs;
  for (NamedReport& named : reports) {
    if (named.report.scan) add_coverage(merged.scan ? *merged.scan : merged.scan.emplace(), *named.report.scan);

    const std::string run = sharded_run_of(named);
    if (run.empty()) {
      append_results(merged.results, named.report.results);
    } else if (!joined_runs.contains(run)) {
      joined_runs.insert(run);
      append_results(merged.results, join_shards(shards_of(run, reports)));
    }
  }
  group_findings(merged);
  return merged;
}

}  // namespace isoprobe
