#include "runner/report/merge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "drivers/fault.hpp"
#include "runner/report/matrix.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_faults = 20;

/// Of two shards' results for one cell, the lesser is the one to show.
std::vector<std::uint64_t> rank_of(const Result& result) {
  if (result.fuzz) return {result.fuzz->failing_set.value_or(UINT64_MAX), result.verdict == Verdict::error ? 0U : 1U};
  return result.orders ? result.orders->example_rank : std::vector<std::uint64_t>();
}

void combine(Result& kept, Result other) {
  if (rank_of(other) < rank_of(kept)) std::swap(kept, other);
  if (kept.orders && other.orders) {
    kept.orders->add(*other.orders);
    kept.sum_up_orders();
    if (other.verdict == Verdict::error && kept.verdict == Verdict::prevented) {
      kept.verdict = Verdict::error;
      kept.reason = other.reason;
    }
  }
  if (kept.fuzz && other.fuzz && !kept.fuzz->failing_set) {
    kept.fuzz->sets += other.fuzz->sets;
    kept.fuzz->orders += other.fuzz->orders;
  }
}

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

}  // namespace

void append_results(std::vector<Result>& results, std::vector<Result> more) {
  std::set<std::vector<std::string>> taken;
  for (const Result& result : results) taken.insert({result.server, result.title(), result.strategy});
  for (const std::string& server : servers_of(more)) {
    std::string label = server;
    const auto clashes = [&](const Result& result) {
      return result.server == server && taken.contains({label, result.title(), result.strategy});
    };
    for (int number = 2; std::any_of(more.begin(), more.end(), clashes); ++number)
      label = fmt::format("{} #{}", server, number);
    for (const Result& result : more) {
      if (result.server != server) continue;
      results.emplace_back(result).server = label;
      taken.insert({label, result.title(), result.strategy});
    }
  }
}

Report merge_reports(std::vector<NamedReport> reports) {
  const auto run_of = [](const NamedReport& named) {
    const auto& shard = named.report.shard;
    return shard ? fmt::format("{} {}", shard->count, shard->plan) : "";
  };
  Report merged;
  std::set<std::string> joined;
  for (NamedReport& named : reports) {
    const std::string run = run_of(named);
    if (run.empty()) append_results(merged.results, std::move(named.report.results));
    if (run.empty() || !joined.insert(run).second) continue;
    std::vector<NamedReport*> shards;
    for (NamedReport& other : reports) {
      if (run_of(other) == run) shards.push_back(&other);
    }
    append_results(merged.results, join_shards(shards));
  }
  return merged;
}

}  // namespace isoprobe
