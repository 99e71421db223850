#include "runner/explore/explored_cell.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/model/safety.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {

ExploredCell::ExploredCell(const Scenario& scenario, const Strategy& strategy, const Result& blank,
                           std::uint64_t max_orders, std::uint64_t seed)
    : scenario_(scenario),
      strategy_(strategy),
      blank_(blank),
      result_(blank),
      orders_(scenario, max_orders, seed),
      max_orders_(max_orders),
      seed_(seed) {}

void ExploredCell::study(ScenarioRunner& runner) {
  rules_ = InsideRules(runner, strategy_, InsideRules::Places::that_matter);
  may_write_ = std::any_of(scenario_.steps.begin(), scenario_.steps.end(), [&](const Step& step) {
    const StatementInfo& info = step.info;
    return !may_change_schema(info.kind) &&
           (info.kind == StatementKind::write || runs_hidden_code(info, runner.catalog()));
  });
}

void ExploredCell::start_counting(std::size_t parts) {
  tally_ = {};
  inside_gaps_.clear();
  parts_left_ = parts;
}

void ExploredCell::add(const Schedule& schedule, const Findings& findings, bool interrupts) {
  const std::lock_guard lock(mutex_);
  tally_.add(scenario_, schedule, findings, interrupts);
}

bool ExploredCell::may_have_inside(bool saw_all) const {
  return rules_.has_hidden_inside() || tally_.has_inside || (rules_.may_show_inside() && !saw_all);
}

void ExploredCell::skip_inside() {
  inside_gaps_.emplace_back(
      "another session can get inside some step, and none was interrupted; leave out --whole-steps");
}

InsideSearch ExploredCell::start_inside() {
  ++parts_left_;
  return {scenario_, strategy_, rules_, max_orders_};
}

void ExploredCell::finish_inside(const InsideSearch& search) {
  tally_.inside.sampled = search.was_cut_short();
  if (search.was_cut_short()) {
    inside_gaps_.push_back(
        fmt::format("of the orders that interrupt a step, only the {} with the fewest switches were tried; raise "
                    "--max-orders, or use fewer rows and steps",
                    grouped(tally_.inside.judged)));
  }
  if (search.has_diverged()) {
    inside_gaps_.emplace_back(
        "some orders could not be repeated, as when one commit frees two waiters and they race inside the server; "
        "try isoprobe stress too");
  }
  --parts_left_;
}

void ExploredCell::give_up(Verdict verdict, const std::string& reason) {
  if (gave_up_.exchange(true)) return;
  result_ = blank_;
  result_.verdict = verdict;
  result_.reason = reason;
}

void ExploredCell::cut_short() {
  result_ = blank_;
  tally_.best = {Interest::no_verdict, 0, 0, {}};
  add_counts();
}

std::optional<Schedule> ExploredCell::order_to_show() const {
  return tally_.best.interest == Interest::dull ? std::nullopt : std::optional(tally_.best.schedule);
}

bool ExploredCell::is_confirmed_by(const Result& example) const {
  return tally_.best.interest != Interest::anomaly || example.verdict == Verdict::occurred;
}

void ExploredCell::conclude(std::optional<Result> example, std::vector<AbortExample> abort_examples) {
  std::set<std::string> notes(result_.notes.begin(), result_.notes.end());
  const bool confirmed = !example || is_confirmed_by(*example);

  // A sample, or another shard, can leave the written order as the only one seen to fail.
  const bool only_written_order_fails =
      tally_.best.interest != Interest::anomaly && result_.verdict == Verdict::occurred;
  if (only_written_order_fails) {
    tally_.best = {Interest::anomaly, limits::steps, 0, {}};
  } else if (example) {
    result_ = std::move(*example);
  }

  if (!confirmed) {
    result_.verdict = Verdict::occurred;
    notes.emplace(
        "The order shown had the anomaly once and not when it was repeated: it depends on a race inside the server.");
  }
  const bool has_errors = tally_.whole.errors > 0 || !tally_.faults.empty();
  if (has_errors && result_.verdict == Verdict::prevented) result_.verdict = Verdict::error;
  if (result_.verdict == Verdict::error && result_.reason.empty()) {
    result_.reason = tally_.faults.empty() ? "some orders could not be judged" : *tally_.faults.begin();
  }

  // What `run` would say of any order is said of them all.
  notes.insert(result_.notes.begin(), result_.notes.end());
  notes.insert(tally_.doubts.begin(), tally_.doubts.end());
  notes.insert(tally_.hints.begin(), tally_.hints.end());
  result_.notes.assign(notes.begin(), notes.end());

  add_counts();
  result_.race_abort_examples = std::move(abort_examples);
  result_.coverage = coverage();
  result_.sum_up_orders();
  decide_safety(result_);
}

void ExploredCell::add_counts() {
  OrderCounts& orders = result_.orders.emplace(tally_.whole);
  orders.total = orders_.total();
  orders.sampled = orders_.sampled();
  orders.seed = seed_;
  orders.example_rank = tally_.best.rank();

  OrderCounts& inside = result_.inside.emplace(tally_.inside);
  inside.total = static_cast<double>(inside.judged);
  inside.seed = seed_;
  result_.race_aborts = tally_.race_aborts;
}

Coverage ExploredCell::coverage() const {
  Coverage coverage;
  coverage.gaps = inside_gaps_;
  coverage.gaps.insert(coverage.gaps.end(), rules_.unreached().begin(), rules_.unreached().end());
  for (const std::string& reason : tally_.undecided_inside) {
    coverage.gaps.push_back("in some orders that interrupt a step, we " + reason);
  }

  if (scenario_.chooses_at_random) {
    coverage.gaps.emplace_back(
        "a step leaves something to chance, and only one draw was tried; write each choice that matters as a constant");
  }
  const auto casts_doubt = [](const ScenarioNote& note) { return note.casts_doubt; };
  if (!tally_.doubts.empty() || std::any_of(scenario_.notes.begin(), scenario_.notes.end(), casts_doubt)) {
    coverage.gaps.emplace_back("the scenario may not test what it is meant to; read the notes");
  }

  for (std::size_t step = 0; step < scenario_.steps.size(); ++step) {
    if (scenario_.steps[step].info.kind != StatementKind::write) continue;
    if (!tally_.ran.contains(step)) coverage.never_ran.push_back(step + 1);
    if (!tally_.changed_rows.contains(step)) coverage.never_changed_rows.push_back(step + 1);
  }
  coverage.tables_never_changed = may_write_ && !tally_.changed_tables;
  return coverage;
}

}  // namespace isoprobe
