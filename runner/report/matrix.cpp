#include "runner/report/matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

std::size_t place_of(std::vector<std::string>& names, const std::string& name) {
  const auto place = static_cast<std::size_t>(std::find(names.begin(), names.end(), name) - names.begin());
  if (place == names.size()) names.push_back(name);
  return place;
}

void sum_up(MatrixCell& cell) {
  const auto count = [&](auto test) {
    return static_cast<std::size_t>(std::count_if(cell.results.begin(), cell.results.end(), test));
  };
  const auto with = [&](Verdict verdict) {
    return count([&](const Result* result) { return result->verdict == verdict; });
  };
  const std::size_t all = cell.results.size();
  const auto share = [&](std::size_t part) { return part == all ? "" : fmt::format(" {}/{}", part, all); };
  if (all == 0) return;
  cell.unexpected =
      count([](const Result* result) { return result->expected.status == Expectation::Status::differs; }) > 0;
  if (const std::size_t occurred = with(Verdict::occurred); occurred > 0) {
    cell.kind = MatrixCell::Kind::occurred;
    cell.text =
        count([](const Result* result) { return !result->known_bug.empty(); }) == all ? "✗ bug" : "✗" + share(occurred);
  } else if (with(Verdict::error) > 0) {
    cell.kind = MatrixCell::Kind::error;
    cell.text = "error";
  } else if (with(Verdict::not_applicable) > 0) {
    cell.kind = MatrixCell::Kind::not_applicable;
    cell.text = "n/a" + share(with(Verdict::not_applicable));
  } else {
    const std::size_t aborted = count(
        [](const Result* result) { return result->orders ? result->orders->aborted > 0 : !result->aborts.empty(); });
    const bool needless =
        count([](const Result* result) { return result->needless_abort && !result->orders; }) == aborted;
    cell.kind = MatrixCell::Kind::prevented;
    cell.text = count([](const Result* result) { return result->blocked; }) > 0 ? "✓ wait" : "✓ snap";
    if (aborted > 0) cell.text = needless ? "✓ abort*" : "✓ abort";
    if (count([](const Result* result) { return result->fuzz || (result->orders && result->orders->sampled); }) > 0)
      cell.text = "✓ sample";
  }
  if (cell.unexpected) cell.text += "!";
}

using Key = std::pair<std::string, std::string>;

/// The summary, and whatever else makes two results of one cell differ for a user.
std::string outcome_of(const Result& result) {
  const bool surprising =
      result.verdict <= Verdict::occurred && result.serializable == (result.verdict == Verdict::occurred);
  return summary_of(result) + (!surprising ? "" : (*result.serializable ? ", serializable" : ", not serializable"));
}

}  // namespace

std::vector<Matrix> matrices_of(const std::vector<Result>& results) {
  std::vector<Matrix> matrices;
  for (const Result& result : results) {
    auto matrix = std::find_if(matrices.begin(), matrices.end(), [&](const Matrix& each) {
      return each.server == result.server && each.group == result.group;
    });
    if (matrix == matrices.end()) matrix = matrices.insert(matrix, {result.server, result.group, {}, {}, {}});
    const std::size_t row = place_of(matrix->anomalies, result.anomaly);
    const std::size_t column = place_of(matrix->strategies, result.strategy);
    matrix->cells.resize(matrix->anomalies.size());
    matrix->cells[row].resize(matrix->strategies.size());
    matrix->cells[row][column].results.push_back(&result);
  }
  for (Matrix& matrix : matrices) {
    for (auto& row : matrix.cells) {
      row.resize(matrix.strategies.size());
      for (MatrixCell& cell : row) sum_up(cell);
    }
  }
  return matrices;
}

std::vector<std::string> servers_of(const std::vector<Result>& results) {
  std::vector<std::string> servers;
  for (const Result& result : results) place_of(servers, result.server);
  return servers;
}

std::string summary_of(const Result& result) {
  std::vector<std::string> details;
  if (result.orders) {
    details.push_back(fmt::format("{} of {}{}", grouped(result.orders->occurred),
                                  result.orders->sampled ? "a sample of " : "",
                                  counted(result.orders->judged, "order")));
  } else {
    for (const Abort& abort : result.aborts)
      details.push_back(fmt::format("{} aborts with {}", abort.session, abort.cause));
    if (result.blocked) details.emplace_back("a step waits");
  }
  return name_of(result.verdict) + (details.empty() ? "" : fmt::format(" ({})", fmt::join(details, "; ")));
}

std::string label_of(const Result& result, bool name_server) {
  return fmt::format("{} under {}{}", result.title(), result.strategy, name_server ? " on " + result.server : "");
}

std::vector<Disagreement> server_differences(const std::vector<Result>& results) {
  std::vector<Disagreement> all;
  std::map<Key, std::size_t> places;
  for (const Result& result : results) {
    if (result.verdict >= Verdict::error) continue;
    const auto [place, is_new] =
        places.emplace(Key(result.title(), result.strategy + (result.orders ? " explored" : "")), all.size());
    if (is_new) all.push_back({result.title(), result.strategy, {}});
    auto& outcomes = all[place->second].outcomes;
    const std::string outcome = outcome_of(result);
    auto same = std::find_if(outcomes.begin(), outcomes.end(), [&](const auto& each) { return each.first == outcome; });
    if (same == outcomes.end()) same = outcomes.insert(same, {outcome, {}});
    same->second.push_back(result.server);
  }
  std::erase_if(all, [](const Disagreement& each) { return each.outcomes.size() < 2; });
  return all;
}

std::vector<Disagreement> run_differences(const std::vector<Result>& before, const std::vector<Result>& after) {
  // With several servers in a run, the first is held to the first, and so on.
  using Place = std::pair<std::size_t, Key>;
  std::vector<Place> order;
  std::map<Place, std::pair<const Result*, const Result*>> pairs;
  for (const std::vector<Result>* run : {&before, &after}) {
    std::vector<std::string> servers;
    for (const Result& result : *run) {
      const Place place{place_of(servers, result.server), {result.title(), result.strategy}};
      if (!pairs.contains(place)) order.push_back(place);
      (run == &before ? pairs[place].first : pairs[place].second) = &result;
    }
  }
  const auto side = [](const Result* result, const std::string& name) {
    return result == nullptr ? std::pair(std::string("not run"), std::vector{name})
                             : std::pair(outcome_of(*result), std::vector{name + ", " + result->server});
  };
  std::vector<Disagreement> changed;
  for (const Place& place : order) {
    const auto was = side(pairs[place].first, "before");
    const auto is = side(pairs[place].second, "after");
    if (was.first != is.first) changed.push_back({place.second.first, place.second.second, {was, is}});
  }
  return changed;
}

std::vector<std::pair<std::string, std::string>> legend_of(const std::vector<Matrix>& matrices) {
  std::string used;
  for (const Matrix& matrix : matrices) {
    for (const auto& row : matrix.cells) {
      for (const MatrixCell& cell : row) used += cell.text + "|";
    }
  }
  std::vector<std::pair<std::string, std::string>> legend{
      {"✓ snap", "prevented with no wait and no abort: the snapshot is enough"},
      {"✓ wait", "prevented, and a step waits for a lock"},
      {"✓ abort", "prevented, and a transaction is aborted"},
      {"✗", "occurs (✗ 1/2: in one of the anomaly's two scenarios)"}};
  for (const auto& [symbol, meaning] :
       {std::pair("✓ abort*", "a needless abort: at repeatable read all commit, serializably"),
        std::pair("✓ sample", "not seen in a sample, which proves nothing of the other orders"),
        std::pair("✗ bug", "occurs through a known bug of this server version"), std::pair("n/a", "not applicable"),
        std::pair("error", "could not be judged"), std::pair("!", "differs from the expected outcome")}) {
    if (used.find(symbol) != std::string::npos) legend.emplace_back(symbol, meaning);
  }
  return legend;
}

}  // namespace isoprobe
