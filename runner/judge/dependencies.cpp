#include "runner/judge/dependencies.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "runner/judge/cell_parts.hpp"
#include "runner/judge/observation.hpp"

namespace isoprobe {
namespace {

/// Slow statements and large tables cost the cycle, never the verdict.
constexpr Duration time_allowed = std::chrono::seconds(10);
constexpr std::size_t most_caught_up = 5;
constexpr std::size_t most_remembered = 2'000;

void apply(State& state, const RowId& row, const std::optional<Row>& value) {
  if (value) {
    state[row] = *value;
  } else {
    state.erase(row);
  }
}

using Effect = std::map<std::pair<std::size_t, Row>, int>;  // How many more of each row each table has.

/// A statement's reply and effect as text, with blanks for the ids and times that it made up.
std::string fingerprint(const Reply& reply, const Effect& effect, const State& state, const std::string& sql) {
  std::set<std::string, std::less<>> known;
  collect_parts({{sql}}, known);
  for (const auto& [id, row] : state) collect_parts({row}, known);
  const auto line_of = [&](const Row& row) {
    return mask(rows_text({row}),
                [&](const CellPart& part) { return part.shape > CellPart::Shape::word && !known.contains(part.text); });
  };
  std::vector<std::string> lines{reply.error ? reply.error->code : reply.tag};
  for (const Row& row : reply.rows) lines.push_back(line_of(row));
  for (const auto& [row, count] : effect) {
    for (int i = 0; i < std::abs(count); ++i)
      lines.push_back(fmt::format("{} {} {}", row.first, count > 0, line_of(row.second)));
  }
  std::sort(lines.begin(), lines.end());
  return fmt::format("{}", fmt::join(lines, "\n"));
}

std::string row_text(const std::optional<Row>& row) { return row ? rows_text({*row}) : ""; }

/// "changed test (1, 10) to (1, 11)"
std::string deed(const Change& change, const std::string& table) {
  if (!change.before) return fmt::format("inserted {} {}", table, row_text(change.after));
  if (!change.after) return fmt::format("deleted {} {}", table, row_text(change.before));
  return fmt::format("changed {} {} to {}", table, row_text(change.before), row_text(change.after));
}

}  // namespace

/// One step's statement, and the rows on which it gives what it gave in the run.
struct DependencyFinder::Reading {
  std::size_t step;
  const StepRecord& record;
  State state;
  std::string actual;
};

Edge DependencyFinder::edge(const char* kind, std::size_t from_step, std::size_t to_step, const Change& change) {
  const Scenario& scenario = runner_.scenario();
  Edge edge;
  edge.from = scenario.transactions[scenario.steps[from_step].transaction].name;
  edge.to = scenario.transactions[scenario.steps[to_step].transaction].name;
  edge.kind = kind;
  edge.from_step = from_step + 1;
  edge.to_step = to_step + 1;
  edge.table = runner_.workspace().setup().initial()[change.row.first].name;
  edge.row = row_text(change.after ? change.after : change.before);
  return edge;
}

std::vector<Edge> DependencyFinder::edges(const History& traced, bool transactions) {
  const Scenario& scenario = runner_.scenario();
  const VersionOrder versions(scenario, runner_.workspace().setup().catalog(), runner_.workspace().setup().initial(),
                              traced, transactions);
  deadline_ = Clock::now() + time_allowed;
  if (outcomes_.size() > most_remembered) outcomes_.clear();
  std::vector<Edge> edges;
  std::map<RowId, const Change*> previous;
  for (const Change& change : versions.changes()) {
    if (!traced.transactions[change.transaction].committed) continue;
    const Change* earlier = std::exchange(previous[change.row], &change);
    if (earlier == nullptr || earlier->transaction == change.transaction) continue;
    Edge& added = edges.emplace_back(edge("ww", earlier->last_step, change.first_step, *earlier));
    added.because = fmt::format("{} {} (step {}), and {} wrote over that (step {})", added.from,
                                deed(*earlier, added.table), added.from_step, added.to, added.to_step);
  }
  std::map<std::size_t, std::size_t> last_of_session;
  for (const std::size_t transaction : committed_transactions(traced)) {
    const Transaction& current = scenario.transactions[transaction];
    for (const std::size_t step : current.steps) {
      if (!traced.steps[step].saw_before.empty()) add_reads(traced, versions, step, edges);
    }
    if (const auto last = last_of_session.find(current.session); last != last_of_session.end()) {
      const Transaction& before = scenario.transactions[last->second];
      edges.push_back({before.name, current.name, "session", false, before.steps.back() + 1, current.steps.front() + 1,
                       "", "", fmt::format("session {} ran them in that order", scenario.sessions[current.session])});
    }
    last_of_session[current.session] = transaction;
  }
  return edges;
}

void DependencyFinder::add_reads(const History& traced, const VersionOrder& versions, std::size_t step,
                                 std::vector<Edge>& edges) {
  const std::size_t transaction = runner_.scenario().steps[step].transaction;
  Reading reading{step, traced.steps[step], versions.state_before(step), ""};
  if (reading.record.reply() == nullptr) return;
  // For a row that this transaction has written, the order of the writes says all.
  std::set<RowId> own;
  for (const Change& change : versions.changes()) {
    if (change.transaction == transaction && change.first_step <= step) own.insert(change.row);
  }
  Effect effect;
  for (const Change& write : versions.writes(step)) {
    apply(reading.state, write.row, write.before);
    if (write.before) --effect[{write.row.first, *write.before}];
    if (write.after) ++effect[{write.row.first, *write.after}];
  }
  std::vector<const Change*> seen;
  std::vector<const Change*> unseen;
  State known = reading.state;
  for (std::size_t i = 0; i < versions.changes().size(); ++i) {
    const Change& change = versions.changes()[i];
    if (change.transaction == transaction || own.contains(change.row) ||
        !traced.transactions[change.transaction].committed)
      continue;
    (versions.saw(step, i) ? seen : unseen).push_back(&change);
    if (change.after) known[{SIZE_MAX, std::to_string(i)}] = *change.after;
  }
  if (seen.empty() && unseen.empty() && !reading.record.waited) return;
  reading.actual = fingerprint(*reading.record.reply(), effect, known, reading.record.sql);
  if (!reproduce(reading, unseen, seen)) return add_half_seen(reading, versions, edges);
  std::erase_if(unseen, [&](const Change* change) { return std::count(seen.begin(), seen.end(), change) > 0; });
  std::reverse(seen.begin(), seen.end());
  walk(reading, seen, true, edges);
  walk(reading, unseen, false, edges);
}

/// A write that waits for a row goes on with the row's new version, while its subqueries keep the old one. That shows
/// when it did not do what it does on the new version alone.
void DependencyFinder::add_half_seen(const Reading& reading, const VersionOrder& versions, std::vector<Edge>& edges) {
  const std::optional<std::string> on_new = outcome(reading, reading.state);
  for (const Change& write : versions.writes(reading.step)) {
    for (std::size_t i = 0; on_new && i < versions.changes().size(); ++i) {
      const Change& change = versions.changes()[i];
      if (change.row != write.row || change.after != write.before || change.transaction == write.transaction ||
          versions.saw(reading.step, i))
        continue;
      State old = reading.state;
      apply(old, change.row, change.before);
      if (outcome(reading, old).value_or(*on_new) == *on_new) continue;
      Edge& added = edges.emplace_back(edge("rw", reading.step, change.last_step, change));
      added.because = fmt::format("{} (step {}) chose its rows without seeing that {} {} (step {})", added.from,
                                  added.from_step, added.to, deed(change, added.table), added.to_step);
    }
  }
}

/// A statement can see more than its snapshot: a row that it waited for, a unique index, a volatile function's query.
/// This finds the fewest such changes with which it does what it did in the run.
bool DependencyFinder::reproduce(Reading& reading, const std::vector<const Change*>& unseen,
                                 std::vector<const Change*>& caught_up) {
  const std::size_t count = std::min(unseen.size(), most_caught_up);
  std::vector<unsigned> subsets(1U << count);
  for (unsigned i = 0; i < subsets.size(); ++i) subsets[i] = i;
  std::stable_sort(subsets.begin(), subsets.end(),
                   [](unsigned a, unsigned b) { return std::popcount(a) < std::popcount(b); });
  for (const unsigned subset : subsets) {
    State state = reading.state;
    std::vector<const Change*> chosen;
    for (std::size_t i = 0; i < count; ++i) {
      if (has(subset, i)) apply(state, unseen[i]->row, chosen.emplace_back(unseen[i])->after);
    }
    if (outcome(reading, state) != reading.actual) continue;
    reading.state = std::move(state);
    caught_up.insert(caught_up.end(), chosen.begin(), chosen.end());
    return true;
  }
  return false;
}

/// Takes back the changes that the step has seen, or makes those that it has not, one after another.
void DependencyFinder::walk(const Reading& reading, const std::vector<const Change*>& changes, bool seen,
                            std::vector<Edge>& edges) {
  State state = reading.state;
  std::string last = reading.actual;
  for (const Change* change : changes) {
    State without_row = state;
    const bool had_row = without_row.erase(change->row) > 0;
    apply(state, change->row, seen ? change->before : change->after);
    const std::optional<std::string> now = outcome(reading, state);
    if (!now || *now == last) continue;
    Edge& added = edges.emplace_back(seen ? edge("wr", change->last_step, reading.step, *change)
                                          : edge("rw", reading.step, change->last_step, *change));
    // If it would do the same without the row, it did not read the row: it relied on nothing more matching.
    added.predicate = !had_row || outcome(reading, without_row) == last;
    const std::string what = deed(*change, added.table);
    added.because = seen ? fmt::format("{} {} (step {}), and {} saw that (step {})", added.from, what, added.from_step,
                                       added.to, added.to_step)
                         : fmt::format("{} (step {}) did not see that {} {} (step {})", added.from, added.from_step,
                                       added.to, what, added.to_step);
    last = *now;
  }
}

std::optional<std::string> DependencyFinder::outcome(const Reading& reading, const State& state) {
  Tables tables;
  for (const TableRows& table : runner_.workspace().setup().initial())
    tables.push_back({table.name, table.columns, {}});
  for (const auto& [id, row] : state) tables[id.first].rows.push_back(row);
  std::string key = fmt::format("{}\n{}", reading.step, reading.record.sql);
  for (const auto& [sequence, draw] : reading.record.sequence_values)
    key += fmt::format("\n{} {} {}", sequence, draw.value, draw.drawn);
  for (const TableRows& table : tables) key += "\n" + rows_text(table.rows);
  if (const auto known = outcomes_.find(key); known != outcomes_.end()) return known->second;
  if (Clock::now() > deadline_) return std::nullopt;
  const std::string seed =
      runner_.scenario().traits.needs_random_seed() ? runner_.dialect().seed_random(reading.step + 1) : "";
  std::optional<std::string> text;
  if (const auto experiment =
          runner_.workspace().tracer()->experiment(tables, reading.record.sequence_values, seed, reading.record.sql)) {
    Effect effect;
    for (std::size_t table = 0; table < tables.size(); ++table) {
      for (const Row& row : tables[table].rows) --effect[{table, row}];
      for (const Row& row : experiment->after[table].rows) ++effect[{table, row}];
    }
    text = fingerprint(experiment->reply, effect, state, reading.record.sql);
  }
  if (key.size() < most_remembered) outcomes_[key] = text;
  return text;
}

}  // namespace isoprobe
