#include "runner/judge/values/timing.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "runner/strategy/hidden_code.hpp"
#include "runner/strategy/keys.hpp"

namespace isoprobe {
namespace {

/// When the transaction's first step started.
int start_time(const Scenario& scenario, const History& run, std::size_t transaction) {
  return run.steps[scenario.transactions[transaction].steps.front()].started;
}

bool any_step_sorts_by(const Scenario& scenario, const std::string& column) {
  return std::any_of(scenario.steps.begin(), scenario.steps.end(),
                     [&](const Step& step) { return step.info.sort_columns.contains(column); });
}

/// Whether the statement may write one of `clock_columns` that some step sorts by.
bool may_write_times(const Scenario& scenario, const Catalog& catalog, const StatementInfo& info,
                     const std::set<std::string>& clock_columns) {
  if (is_command(info.kind)) return true;

  return std::any_of(info.accesses.begin(), info.accesses.end(), [&](const Access& access) {
    if (access.mode == Access::Mode::insert || access.mode == Access::Mode::merge) return true;
    if (access.mode != Access::Mode::update) return false;

    const Table* table = catalog.find(access.schema, access.table);
    if (table == nullptr || table->hidden_writes) return true;
    return std::any_of(access.assigned.begin(), access.assigned.end(), [&](const std::string& column) {
      return clock_columns.contains(column) && any_step_sorts_by(scenario, column);
    });
  });
}

/// Whether each statement surely takes a snapshot of its own.
bool takes_snapshot_per_statement(const Scenario& scenario, const Strategy& strategy) {
  const bool weak_level = strategy.level == Level::read_uncommitted || strategy.level == Level::read_committed;
  return weak_level && std::none_of(scenario.steps.begin(), scenario.steps.end(),
                                    [](const Step& step) { return step.info.names_level; });
}

/// The step surely saw what was committed before this time.
int snapshot_time(const Scenario& scenario, const History& run, const Strategy& strategy, std::size_t step) {
  if (!takes_snapshot_per_statement(scenario, strategy)) {
    return start_time(scenario, run, scenario.steps[step].transaction);
  }

  // If only a lock before it waited, the statement itself ran when the wait was over.
  const StepRecord& record = run.steps[step];
  const bool itself_waited = std::any_of(record.exchanges.begin(), record.exchanges.end(),
                                         [](const Exchange& sent) { return sent.waited && !sent.added; });
  const bool may_have_stood_still = itself_waited || !record.interruptions.empty() || run.free_running.has_value();
  return may_have_stood_still ? record.started : record.finished;
}

}  // namespace

RowUse::RowUse(const Dialect& dialect, const Catalog& catalog, const Step& step, const Effects& effects,
               const StepRecord& record)
    : dialect_(&dialect) {
  const Reply* reply = record.reply();
  if (reply == nullptr || !touches_rows(step.info.kind)) return;

  // The values of variables may pin keys.
  const StatementInfo info = step.sql.placeholders.empty() ? step.info : dialect.analyse(record.sql);
  names_no_table_ = !effects.is_unbounded && effects.seen.empty();
  const bool knows_routines = !effects.is_unbounded && !effects.takes_user_locks && effects.sequences.empty();
  const bool runs_unknown_code = may_touch_any_table(info.kind) || info.hidden_reads || catalog.hidden_calls ||
                                 (calls_routine(info, catalog) && !knows_routines);
  opaque_ = runs_unknown_code || dialect.traits(dialect.words(record.sql)).reaches_beyond_rows();
  for (const Access& access : info.accesses) add(catalog, access, knows_routines);
  if (effects.calls_routines) add_routines(catalog, effects);

  if (opaque_ || info.accesses.empty() || reads() != 1 || !uses_.front().reads) return;
  const TableUse& use = uses_.front();
  const bool found_every_key = !use.keys.empty() && dialect.row_count(*reply) == use.keys.size();
  const bool locks_what_it_returns = info.row_lock == StatementInfo::RowLock::waits && info.accesses[0].row_for_row;
  locked_its_rows_ = found_every_key && (use.writes || locks_what_it_returns);
}

std::size_t RowUse::reads() const {
  return static_cast<std::size_t>(
      std::count_if(uses_.begin(), uses_.end(), [](const TableUse& use) { return use.reads; }));
}

// A trigger that only logs the rows of its statement reads nothing that the statement has not locked.
void RowUse::add_routines(const Catalog& catalog, const Effects& effects) {
  const std::size_t in_text = uses_.size();
  for (const std::string& name : effects.seen) {
    const Table* table = catalog.find(name);
    const bool reads = effects.read_by_routines.contains(name);
    const bool writes = effects.written.contains(name);
    if (!reads && !writes) continue;
    if (table == nullptr || table->hidden_reads || (reads && writes && table->cascades)) {
      opaque_ = true;
      continue;
    }

    const Table* root = catalog.find(table->root);
    const auto is_named = [&](const TableUse& use) { return use.root == root && use.writes; };
    const bool is_own_target =
        std::any_of(uses_.begin(), uses_.begin() + static_cast<std::ptrdiff_t>(in_text), is_named);
    if (reads || !is_own_target) uses_.push_back({root, {}, reads, writes});
  }
}

void RowUse::add(const Catalog& catalog, const Access& access, bool knows_routines) {
  const Bags no_bags;
  const KeyFinder finder(catalog, no_bags);
  const Table* root = finder.root_of(access);
  if (root == nullptr) {
    opaque_ = true;
    return;
  }

  const bool writes = access.mode != Access::Mode::read;
  const bool is_plain_insert = access.mode == Access::Mode::insert && !access.on_conflict;
  const bool writes_more = (root->hidden_writes && !knows_routines) || (root->cascades && !is_plain_insert);
  if (root->hidden_reads || (writes && writes_more)) opaque_ = true;

  const std::vector<const TableColumn*> key = finder.key_columns(*root);
  const auto is_assigned = [&](const TableColumn* column) { return access.assigned.contains(column->name); };
  const bool reaches_other_keys =
      std::any_of(key.begin(), key.end(), is_assigned) || (access.on_conflict && root->other_unique);

  TableUse use{root, {}, !is_plain_insert, writes};
  // A trigger may give a new row any key.
  const bool key_may_change = root->hidden_writes && access.mode == Access::Mode::insert;
  if (!reaches_other_keys && !key_may_change) use.keys = finder.keys_of(access, *root);
  uses_.push_back(std::move(use));
}

bool RowUse::only_reads() const {
  return !opaque_ && std::none_of(uses_.begin(), uses_.end(), [](const TableUse& use) { return use.writes; });
}

bool RowUse::may_read_from(const RowUse& writer) const {
  const auto reads = [](const TableUse& use) { return use.reads; };
  const auto writes = [](const TableUse& use) { return use.writes; };
  const bool may_read = opaque_ || std::any_of(uses_.begin(), uses_.end(), reads);
  const bool may_write = writer.opaque_ || std::any_of(writer.uses_.begin(), writer.uses_.end(), writes);
  if (opaque_ || writer.opaque_) return may_read && may_write;

  for (const TableUse& read : uses_) {
    for (const TableUse& written : writer.uses_) {
      if (read.reads && written.writes && may_share_rows(read, written)) return true;
    }
  }
  return false;
}

bool RowUse::may_share_rows(const TableUse& a, const TableUse& b) const {
  if (a.root != b.root) return false;
  if (a.keys.empty() || b.keys.empty()) return true;

  const auto may_be_equal = [&](const KeyValue& x, const KeyValue& y) {
    for (std::size_t i = 0; i < x.columns.size(); ++i) {
      if (dialect_->surely_differ(*x.columns[i], x.values[i], y.values[i])) return false;
    }
    return true;
  };
  return std::find_first_of(a.keys.begin(), a.keys.end(), b.keys.begin(), b.keys.end(), may_be_equal) != a.keys.end();
}

bool keeps_clock_order(const Scenario& scenario, const Catalog& catalog, const History& run,
                       const std::vector<std::size_t>& order, const std::set<std::string>& clock_columns) {
  const auto writes_times = [&](std::size_t step) {
    return may_write_times(scenario, catalog, scenario.steps[step].info, clock_columns);
  };

  std::vector<int> starts;
  for (const std::size_t transaction : order) {
    const auto& steps = scenario.transactions[transaction].steps;
    if (std::any_of(steps.begin(), steps.end(), writes_times)) starts.push_back(start_time(scenario, run, transaction));
  }
  return std::is_sorted(starts.begin(), starts.end());
}

Timing::Timing(const Scenario& scenario, const Dialect& dialect, const Catalog& catalog,
               const std::vector<Effects>& effects, const History& run, const Strategy& strategy,
               const std::vector<std::size_t>& order)
    : scenario_(scenario), run_(run), strategy_(strategy), order_(order) {
  for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
    uses_.emplace_back(dialect, catalog, scenario.steps[step], effects[step], run.steps[step]);
  }
}

bool Timing::may_have_wrong_read() const {
  for (std::size_t step = 0; step < uses_.size(); ++step) {
    if (may_read_wrongly(step)) return true;
  }
  return false;
}

std::optional<std::size_t> Timing::step_hiding_wrong_read() const {
  const auto folds = [](const Step& step) { return step.may_hide_reads; };
  const bool any_folds = std::any_of(scenario_.steps.begin(), scenario_.steps.end(), folds);

  for (std::size_t step = 0; step < uses_.size(); ++step) {
    const bool passes_on_unseen = any_folds && !scenario_.compares(step) && !scenario_.steps[step].into.empty();
    const bool has_rows_to_fold = !uses_[step].names_no_table();
    if ((folds(scenario_.steps[step]) || passes_on_unseen) && has_rows_to_fold && may_read_wrongly(step)) return step;
  }
  return std::nullopt;
}

std::optional<std::size_t> Timing::step_with_unseen_read(const std::set<std::size_t>& returning) const {
  for (std::size_t step = 0; step < uses_.size(); ++step) {
    // All that a plain read has seen is in its result, which is compared, or else goes nowhere.
    const bool is_plain_read = scenario_.steps[step].info.kind == StatementKind::read && uses_[step].only_reads();
    const bool is_accounted_for =
        scenario_.compares(step) ? !returning.contains(step) : scenario_.steps[step].into.empty();
    if (!(is_plain_read && is_accounted_for) && !uses_[step].names_no_table() && may_read_wrongly(step)) return step;
  }
  return std::nullopt;
}

bool Timing::is_as_good_as_serial() const {
  const auto follows = [&](std::size_t later, std::size_t earlier) {
    const int ended = run_.transactions[scenario_.steps[earlier].transaction].ended;
    const int began = start_time(scenario_, run_, scenario_.steps[later].transaction);
    return place_of(earlier) < place_of(later) && ended < began;
  };

  for (std::size_t step = 0; step < uses_.size(); ++step) {
    if (place_of(step) == order_.size()) continue;

    for (std::size_t other = 0; other < uses_.size(); ++other) {
      if (scenario_.steps[other].transaction == scenario_.steps[step].transaction) continue;

      const auto is_from_other = [&](const auto& input) { return input.second.source == other; };
      const auto& inputs = run_.steps[step].inputs;
      const bool depends =
          uses_[step].may_read_from(uses_[other]) || std::any_of(inputs.begin(), inputs.end(), is_from_other);
      const bool keep_apart = place_of(other) < order_.size() && (follows(step, other) || follows(other, step));
      if (depends && !keep_apart) return false;
    }
  }
  return !may_have_wrong_read();
}

bool Timing::may_read_wrongly(std::size_t step) const {
  if (place_of(step) == order_.size()) return false;

  for (std::size_t write = 0; write < uses_.size(); ++write) {
    const bool is_own = scenario_.steps[write].transaction == scenario_.steps[step].transaction;
    if (!is_own && uses_[step].may_read_from(uses_[write]) && may_misread(step, write)) return true;
  }
  return false;
}

bool Timing::may_misread(std::size_t step, std::size_t write) const {
  const StepRecord& record = run_.steps[step];
  const StepRecord& written = run_.steps[write];

  // Without transactions, what an aborted one wrote stays.
  if (place_of(write) == order_.size()) return !strategy_.transactions && written.started < record.finished;

  const int ended = run_.transactions[scenario_.steps[write].transaction].ended;
  const int visible = strategy_.transactions ? ended : written.started;
  const bool comes_before = place_of(write) < place_of(step);
  const bool saw_later_writer = !comes_before && visible < record.finished;

  const bool locks_decide = strategy_.transactions && uses_[step].locked_its_rows() && !uses_[write].is_opaque();
  if (locks_decide && uses_[write].only_inserts()) return saw_later_writer;
  if (locks_decide && uses_[write].locked_its_rows()) return comes_before != (written.finished < record.finished);

  const bool missed_earlier_writer = comes_before && ended > snapshot_time(scenario_, run_, strategy_, step);
  return missed_earlier_writer || saw_later_writer;
}

std::size_t Timing::place_of(std::size_t step) const {
  const auto place = std::find(order_.begin(), order_.end(), scenario_.steps[step].transaction);
  return static_cast<std::size_t>(place - order_.begin());
}

}  // namespace isoprobe
