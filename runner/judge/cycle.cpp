#include "runner/judge/cycle.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

namespace isoprobe {
namespace {

/// Length counts most, then the strength of each edge: the stronger the edges, the worse the anomaly that they prove.
int cost_of(const Edge& edge) {
  constexpr int length = 100'000;
  if (edge.kind == "rw") return length + (edge.predicate ? 1100 : 1000);
  if (edge.kind == "wr") return length + (edge.predicate ? 11 : 10);
  return length + (edge.kind == "ww" ? 0 : 1);
}

using Path = std::pair<int, std::vector<const Edge*>>;

/// The cheapest way from `start` back to itself.
Path round_trip(const std::vector<Edge>& edges, const std::string& start) {
  std::map<std::string, Path> best;
  for (bool improved = true; improved;) {
    improved = false;
    for (const Edge& edge : edges) {
      if (edge.from != start && !best.contains(edge.from)) continue;
      Path path = edge.from == start ? Path() : best.at(edge.from);
      path.first += cost_of(edge);
      path.second.push_back(&edge);
      if (best.contains(edge.to) && best.at(edge.to).first <= path.first) continue;
      best[edge.to] = std::move(path);
      improved = true;
    }
  }
  return best[start];
}

}  // namespace

std::vector<Edge> shortest_cycle(const std::vector<Edge>& edges) {
  std::set<std::string> transactions;
  for (const Edge& edge : edges) transactions.insert(edge.from);
  Path best;
  for (const std::string& start : transactions) {
    Path trip = round_trip(edges, start);
    if (!trip.second.empty() && (best.second.empty() || trip.first < best.first)) best = std::move(trip);
  }
  std::vector<Edge> cycle;
  for (const Edge* edge : best.second) cycle.push_back(*edge);
  return cycle;
}

std::string class_of(const std::vector<Edge>& cycle) {
  const auto count = [&](const char* kind, bool only_predicate) {
    return std::count_if(cycle.begin(), cycle.end(),
                         [&](const Edge& edge) { return edge.kind == kind && (edge.predicate || !only_predicate); });
  };
  if (count("rw", false) == 0) return count("wr", false) == 0 ? "G0" : "G1c";
  if (count("rw", false) == 1) return "G-single";
  return count("rw", true) == 0 ? "G2-item" : "G2";
}

std::vector<std::string> proof_of(const std::vector<Edge>& cycle) {
  std::vector<std::string> sentences;
  for (const Edge& edge : cycle) {
    sentences.push_back(fmt::format("{}{} comes before {}, because {}.", &edge == &cycle.back() ? "Yet " : "",
                                    edge.from, edge.to, edge.because));
  }
  sentences.emplace_back("So no order of these transactions, one at a time, gives this result.");
  return sentences;
}

}  // namespace isoprobe
