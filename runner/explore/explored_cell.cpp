#include "runner/explore/explored_cell.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/causes.hpp"
#include "drivers/limits.hpp"
#include "runner/explore/path_schedule.hpp"
#include "runner/model/safety.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

bool calls_for_end(EarlyEnd early_end, const Findings& findings) {
  if (early_end == EarlyEnd::never) return false;
  if (early_end == EarlyEnd::at_anomaly) return findings.counts.occurred > 0;

  const auto is_fault = [](const std::string& cause) { return kind_of_cause(cause) == CauseKind::fault; };
  const bool deadlocks = std::any_of(findings.race_aborts.begin(), findings.race_aborts.end(), is_fault);
  return findings.has_flaw() || (deadlocks && early_end == EarlyEnd::at_flaw_or_deadlock);
}

}  // namespace

ExploredCell::ExploredCell(const Scenario& scenario, const Strategy& strategy, const Result& blank,
                           const ExploreOptions& options)
    : scenario_(scenario),
      strategy_(strategy),
      blank_(blank),
      result_(blank),
      orders_(scenario),
      options_(options),
      reduction_(scenario) {}

void ExploredCell::study(ScenarioRunner& runner) {
  rules_ = InsideRules(runner, strategy_, InsideRules::Places::that_matter);
  reduction_ = Reduction(runner, strategy_);
  may_write_ = std::any_of(scenario_.steps.begin(), scenario_.steps.end(), [&](const Step& step) {
    const StatementInfo& info = step.info;
    return !may_change_schema(info.kind) &&
           (info.kind == StatementKind::write || runs_hidden_code(info, runner.catalog()));
  });
}

std::vector<std::uint64_t> ExploredCell::start_counting(Reset start) {
  start_ = start;
  tally_ = {};
  gaps_.clear();
  parts_left_ = 0;
  explorer_.emplace(strategy_, rules_, reduction_, start);
  return orders_.simplest_first(options_.max_orders);
}

void ExploredCell::count(Judge& judge, std::uint64_t number) {
  if (!explorer_ || has_seen_enough()) return;

  const Schedule schedule{orders_.at(number)};
  const Findings findings = explorer_->judge(judge, schedule.order);
  if (explorer_->is_refuted()) refuted_ = true;
  note(findings);

  const std::lock_guard lock(mutex_);
  tally_.add(scenario_, schedule, findings, false);
}

void ExploredCell::note(const Findings& findings) {
  if (findings.counts.occurred > 0) has_anomaly_ = true;
  if (calls_for_end(options_.early_end, findings)) ends_early_ = true;
  if (!findings.evidence) return;

  const std::lock_guard lock(mutex_);
  if (!first_anomaly_ && findings.counts.occurred > 0) first_anomaly_ = findings.evidence;
  for (const AbortExample& example : findings.evidence->race_abort_examples)
    first_aborts_.emplace(example.cause, example);
}

void ExploredCell::finish_part() {
  // What it remembers takes much room.
  if (--parts_left_ == 0) explorer_.reset();
}

bool ExploredCell::may_have_inside(bool saw_all) const {
  const bool may_have_missed_one = rules_.may_show_inside() && (!saw_all || tally_.whole.sampled);
  return !has_seen_enough() && (rules_.has_hidden_inside() || tally_.has_inside || may_have_missed_one);
}

void ExploredCell::skip_inside() {
  gaps_.emplace("another session can get inside some step, and none was interrupted; leave out --whole-steps");
}

void ExploredCell::start_search(bool interrupts) {
  add_part();
  search_interrupts_ = interrupts;
  search_.emplace(reduction_.same_verdicts, strategy_, rules_,
                  ClassSearch::Options{interrupts, options_.max_orders, start_});
}

void ExploredCell::add(Trial trial) {
  if (search_) search_->add(std::move(trial));
}

void ExploredCell::finish_search() {
  if (!search_) return;

  ClassSearch& search = *search_;
  if (search.is_refuted()) refuted_ = true;
  if (search_interrupts_) {
    add_inside_classes(search);
  } else {
    add_whole_classes(search);
  }

  if (search.has_diverged()) {
    gaps_.emplace(
        "some orders could not be repeated, as when one commit frees two waiters and they race inside the server; "
        "try isoprobe stress too");
  }
  search_.reset();
  finish_part();
}

void ExploredCell::add_whole_classes(ClassSearch& search) {
  const std::optional<std::vector<std::uint64_t>> sizes = search.class_sizes();
  for (std::size_t i = 0; i < search.classes().size(); ++i) {
    const OrderClass& found = search.classes()[i];
    const std::uint64_t orders = sizes ? sizes->at(i) : 1;
    if (orders > 0) tally_.add(scenario_, found.schedule, found.findings, false, orders);
  }

  tally_.whole.by_class = !sizes;
  tally_.whole.sampled = search.was_cut_short();
  tally_.whole.covered_switches = search.covered_switches();
}

void ExploredCell::add_inside_classes(const ClassSearch& search) {
  for (const OrderClass& found : search.classes()) {
    // Orders of whole steps are counted already, unless they went otherwise then.
    const bool is_news = found.findings.counts.occurred > 0 && !found.end;
    if (is_news || interrupts_step(scenario_, found.schedule))
      tally_.add(scenario_, found.schedule, found.findings, true);
  }

  tally_.inside.sampled = search.was_cut_short();
  if (!search.was_cut_short()) return;
  gaps_.insert(
      fmt::format("of the orders that interrupt a step, only the {} with the fewest switches were tried; raise "
                  "--max-orders, or use fewer rows and steps",
                  grouped(tally_.inside.judged)));
}

bool ExploredCell::drop_refuted_reduction() {
  if (!refuted_.exchange(false) || gave_up_) return false;

  explorer_.reset();
  reduction_.distrust();
  return true;
}

void ExploredCell::give_up(Verdict verdict, const std::string& reason) {
  if (!gave_up_.exchange(true)) why_given_up_ = {verdict, reason};
}

void ExploredCell::cut_short(const std::string& reason) {
  const auto [verdict, why] = gave_up_ ? why_given_up_ : std::pair(Verdict::error, reason);
  if (result_.verdict != Verdict::occurred) {
    result_ = first_anomaly_ ? *first_anomaly_ : Result();
    result_.name_as(blank_);
  }

  const bool has_findings = result_.verdict == Verdict::occurred || !first_aborts_.empty();
  if (verdict == Verdict::not_applicable || (gave_up_ && !has_findings)) {
    result_ = blank_;
    result_.verdict = verdict;
    result_.reason = why;
    return;
  }

  finish_search();
  tally_.best = {result_.verdict == Verdict::occurred ? Interest::anomaly : Interest::no_verdict, limits::steps, 0, {}};
  add_counts();
  result_.race_abort_examples.clear();
  for (const auto& [cause, example] : first_aborts_) {
    result_.race_aborts.emplace(cause, 1);
    result_.race_abort_examples.push_back(example);
  }
  result_.cut_short(why);
  decide_safety(result_);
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

  // A search that is cut short, or another shard, can leave the written order as the only one seen to fail.
  const bool only_written_order_fails =
      tally_.best.interest != Interest::anomaly && result_.verdict == Verdict::occurred;
  if (only_written_order_fails) {
    tally_.best = {Interest::anomaly, limits::steps, 0, {}};
  } else if (example) {
    result_ = std::move(*example);
  }

  if (options_.early_end != EarlyEnd::never && has_anomaly_) result_.verdict = Verdict::occurred;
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
  orders.seed = options_.seed;
  orders.example_rank = tally_.best.rank();

  OrderCounts& inside = result_.inside.emplace(tally_.inside);
  inside.total = static_cast<double>(inside.judged);
  inside.by_class = inside.judged > 0;
  inside.seed = options_.seed;
  result_.race_aborts = tally_.race_aborts;
  result_.unretried_aborts = tally_.unretried_aborts;
}

Coverage ExploredCell::coverage() const {
  Coverage coverage;
  coverage.gaps.assign(gaps_.begin(), gaps_.end());
  coverage.gaps.insert(coverage.gaps.end(), rules_.unreached().begin(), rules_.unreached().end());
  for (const std::string& reason : tally_.undecided_inside) {
    coverage.gaps.push_back("in some orders that interrupt a step, we " + reason);
  }

  if (has_seen_enough()) coverage.gaps.emplace_back("the search ended at the first order with a flaw");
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
