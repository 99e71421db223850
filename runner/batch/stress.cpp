#include "runner/batch/stress.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>

namespace isoprobe {
namespace {

/// What the rounds of one cell come to.
class RoundTally {
 public:
  void add(Judgement judgement, const std::set<std::string>& race_aborts) {
    ++counts_.rounds;
    if (judgement.occurred == true) ++counts_.occurred;
    if (!judgement.occurred.has_value()) ++counts_.undecided;
    for (const std::string& cause : race_aborts) ++race_aborts_[cause];

    const History& run = judgement.history;
    racing_ += run.free_running.value_or(Duration::zero());
    commits_ += std::count_if(run.transactions.begin(), run.transactions.end(),
                              [](const TransactionRecord& record) { return record.committed; });

    if (counts_.rounds == 1 || interest_of(judgement) > interest_of(shown_)) shown_ = std::move(judgement);
  }

  void report(Judge& judge, const Strategy& strategy, Result& result) {
    judge.report(strategy, shown_, result);
    counts_.commits_per_second = static_cast<double>(commits_) / std::chrono::duration<double>(racing_).count();
    result.stress = counts_;
    result.race_aborts = race_aborts_;
  }

 private:
  /// A round with no verdict is shown only if no round has one.
  static int interest_of(const Judgement& judgement) {
    if (!judgement.occurred) return 0;
    return *judgement.occurred ? 2 : 1;
  }

  StressCounts counts_;
  std::map<std::string, std::uint64_t> race_aborts_;
  Duration racing_{1};
  std::int64_t commits_ = 0;
  Judgement shown_;
};

}  // namespace

void stress(Judge& judge, const Strategy& strategy, std::uint64_t rounds, const std::function<void()>& round_done,
            Result& result) {
  std::vector<std::size_t> sessions(judge.scenario().sessions.size());
  std::iota(sessions.begin(), sessions.end(), 0);

  RoundTally tally;
  for (std::uint64_t round = 0; round < rounds; ++round) {
    // Whoever is released first has a head start, so the rounds go through every order.
    RunDirections directions{strategy, one_at_a_time(judge.scenario(), sessions)};
    directions.free_running = true;
    std::next_permutation(sessions.begin(), sessions.end());

    Judgement judgement = judge.judge(directions);
    const std::set<std::string> race_aborts = judge.race_aborts(judgement.history);
    tally.add(std::move(judgement), race_aborts);
    round_done();
  }
  tally.report(judge, strategy, result);
}

std::vector<Result> stress_cells(WorkerPool& workers, const Grid& grid, const Shard& shard, std::uint64_t rounds,
                                 const Progress& progress) {
  std::atomic<std::uint64_t> done{0};
  const auto round_done = [&] { progress(++done, shard.share_of(grid.size()) * rounds); };

  return for_each_cell(workers, grid, shard, [&](Worker& worker, Result& initial_result) {
    work_on_cell(
        worker, workers.server(), grid.scenario(initial_result.index), initial_result,
        [&](Judge& judge, Result& result) { stress(judge, grid.strategy(result.index), rounds, round_done, result); });
  });
}

}  // namespace isoprobe
