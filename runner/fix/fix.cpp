#include "runner/fix/fix.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cctype>
#include <functional>

#include "drivers/fault.hpp"
#include "runner/fix/edit_search.hpp"
#include "runner/fix/proposals.hpp"
#include "runner/scenario/draft.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/diff.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

bool writes_capitals(const Scenario& scenario) {
  const std::string& sql = scenario.steps.front().sql.text;
  return sql.size() > 1 && std::isupper(static_cast<unsigned char>(sql[1])) != 0;
}

/// The tables of the cycle, and of the steps that waited or failed in the orders shown.
std::set<std::string> suspect_tables(const FixSubject& subject, const Result& result) {
  std::set<std::string> tables;
  for (const Edge& edge : result.cycle) tables.insert(edge.table);

  for (const AbortExample& example : result.race_abort_examples) {
    for (const StepResult& step : example.steps) {
      for (const Table* table : subject.contended()) {
        const bool took_part = step.waited || !step.error_code.empty();
        if (took_part && subject.touches(step.number - 1, *table)) tables.insert(table->sql_name);
      }
    }
  }
  return tables;
}

/// Looks for the fixes of one file under one strategy.
class FixFinder {
 public:
  FixFinder(WorkerPool& workers, const Source& source, const Scenario& scenario, const Strategy& strategy,
            const Editor& editor, const FixOptions& options)
      : workers_(workers),
        source_(source),
        scenario_(scenario),
        strategy_(strategy),
        editor_(editor),
        options_(options),
        programs_(programs_of(scenario, editor)),
        prover_(workers, scenario, strategy, options.max_orders, options.preemptions) {}

  void find(FixSearch& summary, Result& result) {
    if (prover_.fails_serially()) {
      summary.tried = {
          "nothing: the anomaly occurs even if the sessions run one at a time, so no lock or level can help"};
      return;
    }

    if (result.verdict == Verdict::occurred) prover_.remember(result.schedule.order);
    const std::set<std::string> suspects = propose(result);
    EditSearch search(edits_, suspects, std::bind_front(&FixFinder::prove, this));
    for (const Choice& choice : search.find()) result.fixes.push_back(describe(choice, search.proof_of(choice)));
    summary.tried = search.failures();
    if (!result.fixes.empty()) summary.commits_per_second = prover_.commits_per_second(scenario_, options_.rounds);
  }

 private:
  /// Fills `edits_`, and returns the tables under suspicion.
  std::set<std::string> propose(const Result& result) {
    std::set<std::string> suspects;
    workers_.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
      worker.with(scenario_, [&](Judge& judge) {
        const FixSubject subject(judge.runner(), editor_);
        edits_ = propose_edits(subject, programs_, strategy_);
        suspects = suspect_tables(subject, result);
      });
      return true;
    });
    workers_.unload();
    return suspects;
  }

  /// A file whose layout defeats the edits is written anew.
  [[nodiscard]] std::optional<PatchedScenario> apply(const Choice& choice) const {
    const Dialect& dialect = workers_.dialect();
    const StepChanges changes = changes_of(scenario_, editor_, programs_, edits_, choice);
    if (std::optional<PatchedScenario> patched = patch(source_, scenario_, changes, dialect)) return patched;

    const Source plain(source_.name(), draft_of(scenario_, scenario_.written, scenario_.path.parent_path()).yaml());
    return patch(plain, read_scenario(plain, dialect), changes, dialect);
  }

  Proof prove(const Choice& choice, Deadlocks deadlocks, bool is_spare) {
    options_.on_attempt();
    try {
      std::optional<PatchedScenario> patched = apply(choice);
      if (!patched) return {Proof::Outcome::invalid, "the edited file is no scenario"};

      Proof proof = prover_.prove(*patched, deadlocks, is_spare);
      if (proof.outcome == Proof::Outcome::holds) proven_[choice] = std::move(*patched);
      return proof;
    } catch (const ServerFault& interruption) {
      // The search then runs out at once, and keeps the fixes that it has.
      return {Proof::Outcome::invalid, interruption.what()};
    }
  }

  Fix describe(const Choice& choice, const Proof& proof) {
    const PatchedScenario& patched = proven_.at(choice);
    Fix fix;
    for (const auto& [edit, form] : choice) fix.edits.push_back(edits_[edit].forms[form].description);
    fix.why = why_it_works(edits_, choice);
    if (options_.preemptions)
      fix.why +=
          fmt::format(" It is proven only for orders with at most {}.", counted(*options_.preemptions, "preemption"));
    fix.scenario = patched.text;
    fix.diff = unified_diff(source_.name(), source_.text(), patched.text);

    fix.orders = proof.orders;
    fix.levels = prover_.levels(patched.scenario);
    fix.commits_per_second = prover_.commits_per_second(patched.scenario, options_.rounds);
    return fix;
  }

  WorkerPool& workers_;
  const Source& source_;
  const Scenario& scenario_;
  const Strategy& strategy_;
  const Editor& editor_;
  const FixOptions& options_;
  std::vector<Program> programs_;
  Prover prover_;
  std::vector<Edit> edits_;
  std::map<Choice, PatchedScenario> proven_;
};

}  // namespace

void find_fixes(WorkerPool& workers, const Source& source, const Scenario& scenario, const Strategy& strategy,
                const FixOptions& options, Result& result) {
  if (result.verdict == Verdict::error) return;

  FixSearch summary;
  summary.needed = result.verdict == Verdict::occurred || !result.unretried_aborts().empty();
  const Editor* editor = workers.dialect().editor(writes_capitals(scenario));
  if (summary.needed && editor == nullptr) summary.tried = {"nothing: fix cannot edit the SQL of this engine"};
  if (summary.needed && editor != nullptr && !result.incomplete) {
    FixFinder(workers, source, scenario, strategy, *editor, options).find(summary, result);
    workers.check_server();
  }

  // What failed for want of a server says nothing of the edit.
  if (const std::optional<std::string> fault = workers.fault(); summary.needed && fault) {
    summary.tried.clear();
    result.cut_short(*fault);
  }
  result.fix_search = std::move(summary);
}

}  // namespace isoprobe
