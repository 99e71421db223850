#include "tests/server/probing.hpp"

#include <algorithm>

#include "drivers/postgres/server.hpp"

namespace isoprobe {
namespace {

WorkerPool& workers() {
  static const ServerOptions options;
  static const std::unique_ptr<Server> server = postgres::Address().open(options);
  static WorkerPool instance(*server, postgres::dialect(), options, 1);
  return instance;
}

}  // namespace

Result explore_all(const std::string& yaml, const std::string& strategy, const ExploreOptions& options) {
  return explore_all(parse(yaml), strategy, options);
}

Result explore_all(const Scenario& scenario, const std::string& strategy, const ExploreOptions& options) {
  const std::vector<Scenario> scenarios{scenario};
  const std::vector<const Strategy*> strategies{find_strategy(strategy)};
  const auto no_progress = [](std::uint64_t, std::uint64_t) {};

  Result result = explore_cells(workers(), {scenarios, strategies}, Shard(), options, no_progress).front();
  with_worker([](Worker&) {});
  return result;
}

void with_worker(const std::function<void(Worker&)>& work) {
  std::exception_ptr failure;
  workers().run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
    try {
      work(worker);
    } catch (...) {
      failure = std::current_exception();
    }
    worker.unload();
    return true;
  });
  if (failure) std::rethrow_exception(failure);
}

Result probe(const std::string& yaml, const std::string& strategy) {
  const Scenario scenario = parse(yaml);
  Result result;
  with_worker([&](Worker& worker) {
    run_cell(worker, workers().server(), scenario, *find_strategy(strategy), scenario.written, result);
  });
  return result;
}

std::string outcome(const std::string& yaml, const std::string& strategy) {
  const Result result = probe(yaml, strategy);
  std::string text = name_of(result.verdict);
  for (const Abort& abort : result.aborts) text += " " + abort.session + ":" + abort.cause;
  return result.reason.empty() ? text : text + ": " + result.reason;
}

std::string sent_for(const Result& result, std::size_t step) {
  std::string text;
  for (const Sent& sent : result.steps.at(step - 1).sent) text += (text.empty() ? "" : " | ") + sent.sql;
  return text;
}

std::string in_turns(const std::string& setup, const std::vector<std::string>& steps) {
  std::string yaml = "setup: |\n  " + setup + "\nsteps:\n  - T1: begin\n  - T2: begin\n";
  for (const std::string& step : steps) {
    for (const char number : {'1', '2'}) {
      std::string text = "  - T@: " + step;
      std::replace(text.begin(), text.end(), '@', number);
      for (const char c : text) yaml += c == '\n' ? "\n    " : std::string(1, c);
      yaml += "\n";
    }
  }
  return yaml + "  - T1: commit\n  - T2: commit\n";
}

}  // namespace isoprobe
