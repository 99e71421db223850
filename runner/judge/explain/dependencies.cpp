#include "runner/judge/explain/dependencies.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "runner/judge/explain/versions.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/judge/values/cell_parts.hpp"
#include "runner/model/result.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {
namespace {

/// Slow statements and large tables cost the cycle, never the verdict.
constexpr Duration time_for_experiments = std::chrono::seconds(10);
constexpr std::size_t most_remembered_outcomes = 2'000;
/// A key spells out every row, so large tables would fill the memory.
constexpr std::size_t longest_remembered_key = 2'000;

std::string experiment_key(std::size_t step, const StepRecord& record, const Tables& tables) {
  std::string key = fmt::format("{}\n{}", step, record.sql);
  for (const auto& [sequence, state] : record.sequence_values) {
    key += fmt::format("\n{} {} {}", sequence, state.value, state.taken);
  }
  for (const TableRows& table : tables) key += "\n" + rows_text(table.rows);
  return key;
}

Effect effect_between(const Tables& before, const Tables& after) {
  Effect effect;
  for (std::size_t table = 0; table < before.size(); ++table) {
    for (const Row& row : before[table].rows) --effect[{table, row}];
    for (const Row& row : after[table].rows) ++effect[{table, row}];
  }
  return effect;
}

/// Makes each kind of edge of the serialization graph, with the sentence that explains it.
class EdgeFactory {
 public:
  /// `tables` are those that a RowId counts in.
  EdgeFactory(const Scenario& scenario, const Tables& tables) : scenario_(scenario), tables_(tables) {}

  /// ww: `later` made the next version of the row.
  [[nodiscard]] Edge overwritten(const Change& earlier, const Change& later) const;
  /// wr: `step` saw the change.
  [[nodiscard]] Edge seen(const Change& change, std::size_t step) const;
  /// rw: `step` did not see the change.
  [[nodiscard]] Edge missed(const Change& change, std::size_t step) const;
  /// rw: `step` wrote over the change, but chose its rows without it.
  [[nodiscard]] Edge half_seen(const Change& change, std::size_t step) const;
  /// One session ran both.
  [[nodiscard]] Edge same_session(const Transaction& earlier, const Transaction& later) const;

 private:
  [[nodiscard]] Edge unexplained(const char* kind, std::size_t from_step, std::size_t to_step,
                                 const Change& change) const;
  /// "changed test (1, 10) to (1, 11)"
  [[nodiscard]] std::string describe(const Change& change) const;

  const Scenario& scenario_;
  const Tables& tables_;
};

std::string row_text(const std::optional<Row>& row) { return row ? rows_text({*row}) : ""; }

Edge EdgeFactory::overwritten(const Change& earlier, const Change& later) const {
  Edge edge = unexplained("ww", earlier.last_step, later.first_step, earlier);
  edge.because = fmt::format("{} {} (step {}), and {} wrote over that (step {})", edge.from, describe(earlier),
                             edge.from_step, edge.to, edge.to_step);
  return edge;
}

Edge EdgeFactory::seen(const Change& change, std::size_t step) const {
  Edge edge = unexplained("wr", change.last_step, step, change);
  edge.because = fmt::format("{} {} (step {}), and {} saw that (step {})", edge.from, describe(change), edge.from_step,
                             edge.to, edge.to_step);
  return edge;
}

Edge EdgeFactory::missed(const Change& change, std::size_t step) const {
  Edge edge = unexplained("rw", step, change.last_step, change);
  edge.because = fmt::format("{} (step {}) did not see that {} {} (step {})", edge.from, edge.from_step, edge.to,
                             describe(change), edge.to_step);
  return edge;
}

Edge EdgeFactory::half_seen(const Change& change, std::size_t step) const {
  Edge edge = unexplained("rw", step, change.last_step, change);
  edge.because = fmt::format("{} (step {}) chose its rows without seeing that {} {} (step {})", edge.from,
                             edge.from_step, edge.to, describe(change), edge.to_step);
  return edge;
}

Edge EdgeFactory::same_session(const Transaction& earlier, const Transaction& later) const {
  Edge edge;
  edge.from = earlier.name;
  edge.to = later.name;
  edge.kind = "session";
  edge.from_step = earlier.steps.back() + 1;
  edge.to_step = later.steps.front() + 1;
  edge.because = fmt::format("session {} ran them in that order", scenario_.sessions[later.session]);
  return edge;
}

Edge EdgeFactory::unexplained(const char* kind, std::size_t from_step, std::size_t to_step,
                              const Change& change) const {
  Edge edge;
  edge.from = scenario_.transactions[scenario_.steps[from_step].transaction].name;
  edge.to = scenario_.transactions[scenario_.steps[to_step].transaction].name;
  edge.kind = kind;
  edge.from_step = from_step + 1;
  edge.to_step = to_step + 1;
  edge.table = tables_[change.row.table].name;
  edge.row = row_text(change.after ? change.after : change.before);
  return edge;
}

std::string EdgeFactory::describe(const Change& change) const {
  const std::string& table = tables_[change.row.table].name;
  if (!change.before) return fmt::format("inserted {} {}", table, row_text(change.after));
  if (!change.after) return fmt::format("deleted {} {}", table, row_text(change.before));
  return fmt::format("changed {} {} to {}", table, row_text(change.before), row_text(change.after));
}

/// Each subset of so many changes costs an experiment.
constexpr std::size_t most_changes_beyond_snapshot = 5;

using Changes = std::vector<const Change*>;

/// No `value` deletes the row.
void set_row(State& state, const RowId& row, const std::optional<Row>& value) {
  if (value) {
    state[row] = *value;
  } else {
    state.erase(row);
  }
}

Effect effect_of(const std::vector<Change>& writes) {
  Effect effect;
  for (const Change& write : writes) {
    if (write.before) --effect[{write.row.table, *write.before}];
    if (write.after) ++effect[{write.row.table, *write.after}];
  }
  return effect;
}

/// Every subset of `count` things as a bit mask, the smallest first.
std::vector<unsigned> subsets_by_size(std::size_t count) {
  std::vector<unsigned> subsets(1U << count);
  std::iota(subsets.begin(), subsets.end(), 0U);
  std::stable_sort(subsets.begin(), subsets.end(),
                   [](unsigned a, unsigned b) { return std::popcount(a) < std::popcount(b); });
  return subsets;
}

/// One step's statement, and the changes of other transactions that it may depend on.
struct Reading {
  std::size_t step;
  const StepRecord& record;
  State state;              ///< The rows that it ran on.
  Changes seen = {};        ///< Those that `state` includes.
  Changes unseen = {};      ///< The others, oldest first.
  std::string actual = {};  ///< Its fingerprint in the run.
};

/// Gathers the edges of one traced run.
class GraphBuilder {
 public:
  GraphBuilder(const Scenario& scenario, const History& traced, const VersionOrder& versions, EdgeFactory factory,
               Experiments& experiments)
      : scenario_(scenario), traced_(traced), versions_(versions), factory_(factory), experiments_(experiments) {}

  std::vector<Edge> build() && {
    add_write_edges();

    std::map<std::size_t, const Transaction*> last_of_session;
    for (const std::size_t index : judged_transactions(traced_)) {
      const Transaction& transaction = scenario_.transactions[index];
      for (const std::size_t step : transaction.steps) add_read_edges(step);

      const Transaction* earlier = std::exchange(last_of_session[transaction.session], &transaction);
      if (earlier != nullptr) edges_.push_back(factory_.same_session(*earlier, transaction));
    }
    return std::move(edges_);
  }

 private:
  [[nodiscard]] bool is_committed(const Change& change) const {
    return traced_.transactions[change.transaction].committed;
  }

  std::optional<std::string> outcome(const Reading& reading, const State& state) {
    return experiments_.outcome(reading.step, reading.record, state);
  }

  void add_write_edges() {
    std::map<RowId, const Change*> previous;
    for (const Change& change : versions_.changes()) {
      if (!is_committed(change)) continue;

      const Change* earlier = std::exchange(previous[change.row], &change);
      if (earlier == nullptr || earlier->transaction == change.transaction) continue;
      edges_.push_back(factory_.overwritten(*earlier, change));
    }
  }

  void add_read_edges(std::size_t step) {
    const StepRecord& record = traced_.steps[step];
    if (record.saw_before.empty() || record.reply() == nullptr) return;

    Reading reading = reading_of(step);
    if (reading.seen.empty() && reading.unseen.empty() && !record.waited) return;
    reading.actual = actual_outcome(reading);

    const std::optional<Changes> beyond_snapshot = seen_beyond_snapshot(reading);
    if (!beyond_snapshot) {
      add_half_seen_edges(reading);
      return;
    }
    for (const Change* change : *beyond_snapshot) {
      set_row(reading.state, change->row, change->after);
      reading.seen.push_back(change);
      std::erase(reading.unseen, change);
    }

    std::reverse(reading.seen.begin(), reading.seen.end());
    try_changes(reading, Direction::take_back_seen);
    try_changes(reading, Direction::make_unseen);
  }

  /// The rows that the step's transaction has written, up to and with that step.
  [[nodiscard]] std::set<RowId> own_rows(std::size_t step) const {
    std::set<RowId> rows;
    for (const Change& change : versions_.changes()) {
      const bool own = change.transaction == scenario_.steps[step].transaction;
      if (own && change.first_step <= step) rows.insert(change.row);
    }
    return rows;
  }

  [[nodiscard]] Reading reading_of(std::size_t step) const {
    Reading reading{step, traced_.steps[step], versions_.state_before(step)};
    // After a wait, a step writes over a newer version than it began with.
    for (const Change& write : versions_.writes(step)) set_row(reading.state, write.row, write.before);

    // For a row that this transaction has written, the order of the writes says all.
    const std::set<RowId> written = own_rows(step);
    for (std::size_t i = 0; i < versions_.changes().size(); ++i) {
      const Change& change = versions_.changes()[i];
      const bool own = change.transaction == scenario_.steps[step].transaction;
      if (own || written.contains(change.row) || !is_committed(change)) continue;

      Changes& changes = versions_.saw(step, i) ? reading.seen : reading.unseen;
      changes.push_back(&change);
    }
    return reading;
  }

  [[nodiscard]] std::string actual_outcome(const Reading& reading) const {
    // The step did not make up what others wrote. Those rows need only be present, so they go in a table of their own.
    constexpr std::size_t no_table = SIZE_MAX;
    State given = reading.state;
    for (const Changes* changes : {&reading.seen, &reading.unseen}) {
      for (const Change* change : *changes) {
        if (change->after) given.emplace(RowId{no_table, std::to_string(given.size())}, *change->after);
      }
    }
    const Effect effect = effect_of(versions_.writes(reading.step));
    return fingerprint_of(*reading.record.reply(), effect, given, reading.record.sql);
  }

  /// A statement can see more than its snapshot: a row that it waited for, a unique index, a volatile function's query.
  /// These are the fewest unseen changes with which it does what it did in the run; nothing if none make it do so.
  std::optional<Changes> seen_beyond_snapshot(const Reading& reading) {
    const std::size_t count = std::min(reading.unseen.size(), most_changes_beyond_snapshot);
    for (const unsigned subset : subsets_by_size(count)) {
      Changes chosen;
      for (std::size_t i = 0; i < count; ++i) {
        if ((subset & (1U << i)) != 0) chosen.push_back(reading.unseen[i]);
      }

      State state = reading.state;
      for (const Change* change : chosen) set_row(state, change->row, change->after);
      if (outcome(reading, state) == reading.actual) return chosen;
    }
    return std::nullopt;
  }

  /// A write that waits for a row goes on with the row's new version, while its subqueries keep the old one. That shows
  /// when it did not do what it does on the new version alone.
  void add_half_seen_edges(const Reading& reading) {
    const std::optional<std::string> on_new = outcome(reading, reading.state);
    if (!on_new) return;

    for (const Change& write : versions_.writes(reading.step)) {
      for (std::size_t i = 0; i < versions_.changes().size(); ++i) {
        const Change& change = versions_.changes()[i];
        const bool overwritten = change.row == write.row && change.after == write.before;
        if (!overwritten || change.transaction == write.transaction || versions_.saw(reading.step, i)) continue;

        State old = reading.state;
        set_row(old, change.row, change.before);
        const std::optional<std::string> on_old = outcome(reading, old);
        if (on_old && *on_old != *on_new) edges_.push_back(factory_.half_seen(change, reading.step));
      }
    }
  }

  enum class Direction { take_back_seen, make_unseen };

  /// Moves away from the step's rows one change at a time. Each change that alters its outcome gives an edge.
  void try_changes(const Reading& reading, Direction direction) {
    const bool back = direction == Direction::take_back_seen;
    State state = reading.state;
    std::string previous = reading.actual;
    for (const Change* change : back ? reading.seen : reading.unseen) {
      State without_row = state;
      const bool had_row = without_row.erase(change->row) > 0;

      set_row(state, change->row, back ? change->before : change->after);
      const std::optional<std::string> now = outcome(reading, state);
      if (!now || *now == previous) continue;

      Edge edge = back ? factory_.seen(*change, reading.step) : factory_.missed(*change, reading.step);
      // If it would do the same without the row, it did not read the row: it relied on nothing more matching.
      edge.predicate = !had_row || outcome(reading, without_row) == previous;
      edges_.push_back(std::move(edge));
      previous = *now;
    }
  }

  const Scenario& scenario_;
  const History& traced_;
  const VersionOrder& versions_;
  EdgeFactory factory_;
  Experiments& experiments_;
  std::vector<Edge> edges_;
};

}  // namespace

std::string fingerprint_of(const Reply& reply, const Effect& effect, const State& state, const std::string& sql) {
  PartSet given;
  collect_parts({{sql}}, given);
  for (const auto& [id, row] : state) collect_parts({row}, given);
  const auto is_generated = [&](const CellPart& part) { return part.looks_generated() && !given.contains(part.text); };
  const auto masked = [&](const Row& row) { return mask(rows_text({row}), is_generated); };

  std::vector<std::string> lines{reply.error ? reply.error->code : reply.tag};
  for (const Row& row : reply.rows) lines.push_back(masked(row));
  for (const auto& [table_and_row, gained] : effect) {
    const auto& [table, row] = table_and_row;
    for (int i = 0; i < std::abs(gained); ++i) lines.push_back(fmt::format("{} {} {}", table, gained > 0, masked(row)));
  }

  std::sort(lines.begin(), lines.end());
  return fmt::format("{}", fmt::join(lines, "\n"));
}

void Experiments::start() {
  deadline_ = Clock::now() + time_for_experiments;
  if (outcomes_.size() > most_remembered_outcomes) outcomes_.clear();
}

Tables Experiments::tables_of(const State& state) {
  Tables tables;
  for (const TableRows& table : runner_.workspace().setup().initial()) {
    tables.push_back({table.name, table.columns, {}});
  }
  for (const auto& [id, row] : state) tables[id.table].rows.push_back(row);
  return tables;
}

std::optional<std::string> Experiments::outcome(std::size_t step, const StepRecord& record, const State& state) {
  const Tables tables = tables_of(state);
  const std::string key = experiment_key(step, record, tables);
  if (const auto known = outcomes_.find(key); known != outcomes_.end()) return known->second;
  if (Clock::now() > deadline_) return std::nullopt;

  const std::string seed = runner_.scenario().traits.needs_random_seed() ? runner_.dialect().seed_random(step + 1) : "";
  const auto tried = runner_.workspace().tracer()->experiment(tables, record.sequence_values, seed, record.sql);
  std::optional<std::string> fingerprint;
  if (tried) fingerprint = fingerprint_of(tried->reply, effect_between(tables, tried->after), state, record.sql);

  if (key.size() < longest_remembered_key) outcomes_[key] = fingerprint;
  return fingerprint;
}

std::vector<Edge> DependencyFinder::edges(const History& traced, bool transactions) {
  const Scenario& scenario = runner_.scenario();
  auto& setup = runner_.workspace().setup();
  const VersionOrder versions(scenario, setup.catalog(), setup.initial(), traced, transactions);

  experiments_.start();
  return GraphBuilder(scenario, traced, versions, EdgeFactory(scenario, setup.initial()), experiments_).build();
}

}  // namespace isoprobe
