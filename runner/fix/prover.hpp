#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runner/explore/exploration.hpp"
#include "runner/fix/patch.hpp"

namespace isoprobe {

/// Whether a fix may have deadlocks that it retries. Each keeps the sessions waiting until the server notices it.
enum class Deadlocks { refused, accepted };

/// What came of trying one edited file.
struct Proof {
  enum class Outcome {
    holds,
    unsafe,
    aborts,        ///< A race ends some transaction for good, or in a deadlock that is refused.
    unproven,      ///< No flaw was found, but that proves nothing.
    changes_work,  ///< Run one at a time, the sessions no longer do what they did.
    invalid,       ///< It cannot be run.
  };

  Outcome outcome = Outcome::invalid;
  std::string reason = {};  ///< For `unproven` and `invalid`.
  OrderCounts orders = {};  ///< For `holds`.
};

/// Runs edited forms of one scenario.
class Prover {
 public:
  Prover(WorkerPool& workers, const Scenario& original, const Strategy& strategy, std::uint64_t max_orders,
         std::optional<std::uint64_t> preemptions);

  /// Takes an order of the original's steps in which it, or an edited form, has the anomaly. Each edited form is tried
  /// in the latest few before any search.
  void remember(Order counterexample);

  /// Whether `occurs_if` holds even if the sessions run one at a time, in some order.
  [[nodiscard]] bool fails_serially() const { return fails_serially_; }
  [[nodiscard]] Proof prove(const PatchedScenario& patched, Deadlocks deadlocks, bool is_spare);
  /// What becomes of a proven scenario at each level.
  [[nodiscard]] std::vector<FixLevel> levels(const Scenario& scenario);
  [[nodiscard]] double commits_per_second(const Scenario& scenario, std::uint64_t rounds);

 private:
  /// What the steps and tables show in each serial order of the sessions; nothing for one that cannot be run.
  using SerialRuns = std::vector<std::optional<Observation>>;

  [[nodiscard]] SerialRuns run_serially(const Scenario& scenario, bool* fails = nullptr);
  [[nodiscard]] bool fails_as_before(const PatchedScenario& patched);
  [[nodiscard]] bool keeps_work(const PatchedScenario& patched);
  [[nodiscard]] std::vector<Result> explore(const Scenario& scenario, const std::vector<const Strategy*>& strategies,
                                            const ExploreOptions& options);

  WorkerPool& workers_;
  const Strategy& strategy_;
  std::uint64_t max_orders_;
  std::optional<std::uint64_t> preemptions_;
  std::vector<Order> counterexamples_;  ///< The latest first.
  bool fails_serially_ = false;
  SerialRuns original_runs_;
};

}  // namespace isoprobe
