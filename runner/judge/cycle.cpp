#include "runner/judge/cycle.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace isoprobe {
namespace {

/// The stronger the edges of a cycle, the worse the anomaly that they prove. Each kind outweighs many of the next.
int weakness_of(const Edge& edge) {
  if (edge.kind == "rw") return edge.predicate ? 1100 : 1000;
  if (edge.kind == "wr") return edge.predicate ? 11 : 10;
  return edge.kind == "ww" ? 0 : 1;
}

/// Length counts most, then the strength of each edge.
int cost_of(const Edge& edge) {
  constexpr int cost_of_any_edge = 100'000;
  return cost_of_any_edge + weakness_of(edge);
}

struct Path {
  int cost = 0;
  std::vector<const Edge*> edges;
};

/// The cheapest way from `start` back to itself, by Bellman-Ford. It has no edges if there is none.
Path round_trip(const std::vector<Edge>& edges, const std::string& start) {
  std::map<std::string, Path> best_to;
  for (bool improved = true; improved;) {
    improved = false;
    for (const Edge& edge : edges) {
      if (edge.from != start && !best_to.contains(edge.from)) continue;

      Path path = edge.from == start ? Path() : best_to.at(edge.from);
      path.cost += cost_of(edge);
      path.edges.push_back(&edge);
      if (best_to.contains(edge.to) && best_to.at(edge.to).cost <= path.cost) continue;

      best_to[edge.to] = std::move(path);
      improved = true;
    }
  }
  return best_to[start];
}

}  // namespace

std::vector<Edge> shortest_cycle(const std::vector<Edge>& edges) {
  std::set<std::string> transactions;
  for (const Edge& edge : edges) transactions.insert(edge.from);

  Path best;
  for (const std::string& start : transactions) {
    Path trip = round_trip(edges, start);
    if (trip.edges.empty()) continue;
    if (best.edges.empty() || trip.cost < best.cost) best = std::move(trip);
  }

  std::vector<Edge> cycle;
  for (const Edge* edge : best.edges) cycle.push_back(*edge);
  return cycle;
}

std::string class_of(const std::vector<Edge>& cycle) {
  const auto is_wr = [](const Edge& edge) { return edge.kind == "wr"; };
  const auto is_rw = [](const Edge& edge) { return edge.kind == "rw"; };
  const auto is_predicate_rw = [&](const Edge& edge) { return is_rw(edge) && edge.predicate; };

  const auto anti_dependencies = std::count_if(cycle.begin(), cycle.end(), is_rw);
  if (anti_dependencies == 0) return std::any_of(cycle.begin(), cycle.end(), is_wr) ? "G1c" : "G0";
  if (anti_dependencies == 1) return "G-single";
  return std::any_of(cycle.begin(), cycle.end(), is_predicate_rw) ? "G2" : "G2-item";
}

std::vector<std::string> proof_of(const std::vector<Edge>& cycle) {
  std::vector<std::string> sentences;
  for (const Edge& edge : cycle) {
    const char* opening = &edge == &cycle.back() ? "Yet " : "";
    sentences.push_back(fmt::format("{}{} comes before {}, because {}.", opening, edge.from, edge.to, edge.because));
  }
  sentences.emplace_back("So no order of these transactions, one at a time, gives this result.");
  return sentences;
}

}  // namespace isoprobe
