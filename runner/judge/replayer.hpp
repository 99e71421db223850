#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "runner/judge/renaming.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Transactions, as positions in Scenario::transactions, in the order in which they run one at a time.
using SerialOrder = std::vector<std::size_t>;

/// How a run compares with one serial order.
struct Comparison {
  enum class Kind { same, different, undecided, impossible };

  Kind kind = Kind::same;
  std::string reason;                  ///< Why it is undecided.
  std::vector<std::size_t> differing;  ///< Relations of the observation.
  std::shared_ptr<const Observation> replay;
  /// Every order that begins with this many of the same transactions differs too; zero if that is not known.
  std::size_t doomed_prefix = 0;
};

/// Replays serial orders on the server, remembers them, and holds runs against them.
class Replayer {
 public:
  Replayer(ScenarioRunner& runner, const Observer& observer) : runner_(runner), observer_(observer) {}

  /// `observed` is the observation of `run`, which used `strategy`.
  [[nodiscard]] Comparison compare(const History& run, const Observation& observed, const Strategy& strategy,
                                   const SerialOrder& order);

  void forget() { cache_.clear(); }

 private:
  struct Replay {
    std::shared_ptr<const Observation> observation;
    std::optional<std::size_t> stuck_step;
    Clock::time_point began;
    Clock::time_point ended;
    int pace = 0;
    bool twinned = false;
    bool generates = false;
    bool repeats = true;
    PartSet stable;
    std::set<std::string> random_columns;  ///< How their values sort is luck,
    std::set<std::string> clock_columns;   ///< or depends on the order of the transactions that wrote them.
    std::map<std::size_t, std::pair<Relation, Relation>> tie_breaks;
  };
  struct Job {
    const History& run;
    const Strategy& strategy;
    const SerialOrder& order;
  };

  [[nodiscard]] RunRequest request_for(const Job& job, int pace) const;
  [[nodiscard]] Replay play(const Job& job, int pace);
  [[nodiscard]] std::string key_of(const Job& job) const;
  void twin(const Job& job, Replay& replay);
  [[nodiscard]] bool differs_by_ties(const Job& job, Replay& replay, const Relation& ran, const Relation& replayed);
  [[nodiscard]] Comparison compare_generated(const Job& job, const Observation& observed, Replay& replay);
  [[nodiscard]] std::size_t prefix_through(const Job& job, std::size_t step) const;

  ScenarioRunner& runner_;
  const Observer& observer_;
  std::map<std::string, Replay> cache_;
  std::size_t cached_rows_ = 0;
  int identical_twins_ = 0;  ///< Negative once any have differed.
};

}  // namespace isoprobe
