#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/judge/explain/dependencies.hpp"
#include "runner/judge/judgement.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// A shortest cycle with the fewest anti-dependencies, from its first transaction by name; empty if there is none.
[[nodiscard]] std::vector<Edge> shortest_cycle(const std::vector<Edge>& edges);

/// Adya's name for it: G0, G1c, G-single, G2-item or G2.
[[nodiscard]] std::string class_of(const std::vector<Edge>& cycle);

/// The sentences that prove that no serial order exists.
[[nodiscard]] std::vector<std::string> proof_of(const std::vector<Edge>& cycle);

/// Says why a run is not serializable: by a cycle where it can find one, and else by the nearest serial order.
class Explainer {
 public:
  Explainer(ScenarioRunner& runner, const Observer& observer) : runner_(runner), observer_(observer), finder_(runner) {}

  /// Fills in the edges, the cycle and the explanation of `result`.
  void explain(const Strategy& strategy, const Judgement& judgement, Result& result);
  /// The transactions that changed a row, as a repeat of the run shows. Nothing if there can be no such repeat.
  [[nodiscard]] std::optional<std::set<std::size_t>> writers(const Strategy& strategy, const History& run);

 private:
  [[nodiscard]] bool can_trace(const History& run) const;
  /// The same run again, with each step's view of the rows noted. Nothing if it does not go the same way.
  [[nodiscard]] std::optional<History> trace(const Strategy& strategy, const History& run);
  [[nodiscard]] bool went_alike(const History& traced, const History& run) const;

  ScenarioRunner& runner_;
  const Observer& observer_;
  DependencyFinder finder_;
};

}  // namespace isoprobe
