#include "runner/race/judge/mismatch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "runner/race/judge/hash_links.hpp"
#include "runner/race/judge/replies.hpp"
#include "runner/race/run/program_runner.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_clauses = 3;
constexpr std::size_t most_cells = 4;
constexpr std::size_t longest_value = 48;
constexpr std::size_t longest_message = 120;

/// How Python, Node, Ruby, Java, Go, Rust, PHP and Perl end on an error that nothing has caught.
bool is_code_of_uncaught_error(int code) { return code == 1 || code == 2 || code == 101 || code == 255; }
bool is_code_of_signal(int code) { return code > 128 && code <= 128 + 64; }

std::string value_text(const Value& value) {
  if (!value) return "NULL";
  return value->empty() ? "''" : shortened(*value, longest_value);
}

std::string cells_text(const RowDifference& difference, const Row& row, const std::vector<std::size_t>& positions) {
  std::vector<std::string> cells;
  for (const std::size_t i : positions) {
    if (difference.columns[i] == TableRows::state_column) continue;
    cells.push_back(cells.size() == most_cells ? "…" : difference.columns[i] + " = " + value_text(row[i]));
    if (cells.size() > most_cells) break;
  }
  return fmt::format("{}", fmt::join(cells, ", "));
}

/// Those of the primary key, or else all that do not differ.
std::vector<std::size_t> naming_columns(const RowDifference& difference, const Catalog& catalog, bool only_key) {
  const Table* table = catalog.find(difference.table);
  std::vector<std::size_t> key;
  std::vector<std::size_t> others;
  for (std::size_t i = 0; i < difference.columns.size(); ++i) {
    if (std::count(difference.differing.begin(), difference.differing.end(), i) > 0) continue;

    const auto is_it = [&](std::size_t column) { return table->columns[column].name == difference.columns[i]; };
    (table != nullptr && std::any_of(table->key.begin(), table->key.end(), is_it) ? key : others).push_back(i);
  }
  if (key.empty() || !only_key) key.insert(key.end(), others.begin(), others.end());
  return key;
}

std::string row_clause(const RowDifference& difference, const Catalog& catalog) {
  const Row row = difference.found.value_or(difference.expected.value_or(Row()));
  if (!difference.found || !difference.expected) {
    const bool tells_of_loss =
        !row.empty() && difference.columns.back() == TableRows::state_column && row.back() == TableRows::gone;
    return fmt::format("{} {} ({})", difference.table,
                       difference.found.has_value() != tells_of_loss ? "also has the row" : "lacks the row",
                       cells_text(difference, row, naming_columns(difference, catalog, false)));
  }

  std::vector<std::string> changes;
  for (const std::size_t i : difference.differing) {
    if (changes.size() == most_clauses) break;
    changes.push_back(fmt::format("{}.{} is {} in place of {}", difference.table, difference.columns[i],
                                  value_text(row[i]), value_text(difference.expected->at(i))));
  }
  if (changes.empty()) changes.push_back(fmt::format("a row of {} is linked to other rows", difference.table));
  const std::string name = cells_text(difference, row, naming_columns(difference, catalog, true));
  return listed(changes) + (name.empty() ? "" : " (where " + name + ")");
}

std::string effect_clause(const RowDifference& difference) {
  const auto quoted = [](const Row& row) { return "\"" + value_text(row.front()) + "\""; };
  if (difference.found && difference.expected)
    return fmt::format("{} happens in place of {}", quoted(*difference.found), quoted(*difference.expected));
  if (difference.found) return quoted(*difference.found) + " happens once too often";
  return quoted(difference.expected.value_or(Row(1))) + " happens once too seldom";
}

std::string link_clause(const RowDifference& difference) {
  const Row row = difference.found.value_or(difference.expected.value_or(Row(2)));
  return fmt::format("the chain in {} forks or breaks: a new hash {} {}", value_text(row.front()),
                     difference.found ? "builds on" : "should build on", value_text(row.back()));
}

std::string request_text(const HttpExchange& exchange) {
  return exchange.method + " " + shortened(exchange.path(), longest_value);
}

std::string status_text(const HttpExchange& exchange) {
  return exchange.status == 0 ? "no reply" : fmt::format("status {}", exchange.status);
}

std::multiset<unsigned> statuses_of(const ProgramExit& exit) {
  std::multiset<unsigned> statuses;
  for (const HttpExchange& exchange : exit.exchanges) statuses.insert(exchange.status);
  return statuses;
}

}  // namespace

Kinds Mismatch::kinds() const {
  Kinds all;
  for (const auto& [kind, texts] : clauses) all.insert(kind);
  return all;
}

bool Mismatch::has_unpaired_row_in(const std::string& table) const {
  return std::any_of(rows.begin(), rows.end(),
                     [&](const RowDifference& row) { return row.table == table && !(row.found && row.expected); });
}

std::string Mismatch::text() const {
  std::vector<std::string> all;
  for (const auto& [kind, texts] : clauses) all.insert(all.end(), texts.begin(), texts.end());
  if (all.size() > most_clauses + 1) {
    all[most_clauses] = "and " + counted(all.size() - most_clauses, "further difference");
    all.resize(most_clauses + 1);
  }
  return fmt::format("{}", fmt::join(all, "; "));
}

void Mismatch::add_rows(const std::vector<RowDifference>& differences, const Catalog& catalog) {
  for (const RowDifference& difference : differences) {
    if (difference.table == effects_table) {
      clauses[FailureKind::effect].push_back(effect_clause(difference));
    } else if (difference.table == links_table) {
      clauses[FailureKind::data].push_back(link_clause(difference));
    } else {
      clauses[FailureKind::data].push_back(row_clause(difference, catalog));
      rows.push_back(difference);
    }
  }
}

void Mismatch::add_schema(const History& run, const History& serial) {
  const auto add_those_of = [&](const History& one, const History& other, const char* verb) {
    for (const TableRows& table : one.final) {
      const auto is_same = [&](const TableRows& there) {
        return there.name == table.name && there.columns == table.columns;
      };
      if (std::any_of(other.final.begin(), other.final.end(), is_same)) continue;
      clauses[FailureKind::data].push_back(
          fmt::format("the schema {} {} ({})", verb, table.name, fmt::join(table.columns, ", ")));
    }
  };
  add_those_of(run, serial, "also has");
  add_those_of(serial, run, "lacks");
}

void Mismatch::add_replies(std::size_t program, const ProgramExit& found, const ProgramExit& serial,
                           const std::vector<const ProgramExit*>& controls, bool compares_output) {
  using Degree = ReplyDifference::Degree;
  const std::string name = program_name(program);
  const auto add = [&](const ReplyDifference& difference, const char* verb) {
    if (difference.degree == Degree::none) return false;
    clauses[difference.degree == Degree::words ? FailureKind::outcome : FailureKind::reply].push_back(
        difference.found.empty()
            ? fmt::format("{} {} nothing like {}", name, verb, difference.expected)
            : fmt::format("{} {} {} in place of {}", name, verb, difference.found, difference.expected));
    return difference.degree == Degree::words;
  };

  // A client may try again, or have several requests under way, so each serial one takes the nearest that is left.
  std::vector<const HttpExchange*> unused;
  for (const HttpExchange& exchange : found.exchanges) unused.push_back(&exchange);
  for (std::size_t i = 0; i < serial.exchanges.size(); ++i) {
    const HttpExchange& expected = serial.exchanges[i];
    std::vector<std::string> bodies;
    for (const ProgramExit* control : controls) {
      if (i < control->exchanges.size()) bodies.push_back(control->exchanges[i].body);
    }

    std::vector<std::pair<std::tuple<bool, bool, Degree>, ReplyDifference>> ranks;
    for (const HttpExchange* exchange : unused) {
      const bool has_other_status = exchange->status != expected.status;
      ReplyDifference difference = has_other_status
                                       ? ReplyDifference{Degree::words, status_text(*exchange), status_text(expected)}
                                       : compare_replies(exchange->body, expected.body, bodies);
      ranks.emplace_back(std::tuple(exchange->method != expected.method, has_other_status, difference.degree),
                         std::move(difference));
      if (ranks.back().first == std::tuple(false, false, Degree::none)) break;
    }

    const auto best =
        std::min_element(ranks.begin(), ranks.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    if (best == ranks.end()) return static_cast<void>(add({Degree::words, "", request_text(expected)}, "sends"));
    unused.erase(unused.begin() + (best - ranks.begin()));
    // What it prints, and how it exits, then only says the same again.
    if (add(best->second, "gets")) return;
  }

  if (found.code != serial.code) {
    add({Degree::words, std::to_string(found.code), std::to_string(serial.code)}, "exits with");
  } else if (compares_output && (serial.exchanges.empty() || found.printed != found.exchanges.back().body)) {
    std::vector<std::string> printed;
    for (const ProgramExit* control : controls) printed.push_back(control->printed);
    add(compare_replies(found.printed, serial.printed, printed), "prints");
  }
}

bool end_alike(const ProgramExit& one, const ProgramExit& other) {
  return one.code == other.code && statuses_of(one) == statuses_of(other);
}

Fate fate_of(const History& run, std::size_t program) {
  std::optional<SqlError> last_error;
  bool has_gone_on = false;
  for (const std::size_t step : run.script->transactions[program].steps) {
    const StepRecord& record = run.steps[step];
    const Reply* reply = record.reply();
    has_gone_on = !record.error && (has_gone_on || (reply != nullptr && reply->tag == "COMMIT"));
    if (record.error && (!last_error || record.error->is_outcome() || !last_error->is_outcome()))
      last_error = record.error;
  }

  const ProgramExit& exit = run.exits[program];
  const auto& exchanges = exit.exchanges;
  auto worst = std::find_if(exchanges.begin(), exchanges.end(), [](const auto& each) { return each.has_failed(); });
  const bool has_server_error = worst != exchanges.end();
  if (!has_server_error)
    worst = std::find_if(exchanges.begin(), exchanges.end(), [](const auto& each) { return each.is_refused(); });

  Fate fate;
  fate.has_failed = exit.code != 0 || worst != exchanges.end();
  fate.has_crashed =
      has_server_error || is_code_of_signal(exit.code) || (is_code_of_uncaught_error(exit.code) && last_error);
  fate.is_victim =
      fate.has_failed && last_error && last_error->kind == ErrorKind::deadlock && (fate.has_crashed || !has_gone_on);

  const std::string name = program_name(program);
  const std::string ending = worst == exchanges.end()
                                 ? fmt::format("exits with {}", exit.code)
                                 : fmt::format("gets {} for {}", status_text(*worst), request_text(*worst));
  fate.clause = fmt::format("{} {}", name, ending);
  if (fate.is_victim) {
    fate.clause = fmt::format("{} is the victim of a deadlock, and {}", name, ending);
  } else if (last_error && fate.has_crashed) {
    fate.clause += fmt::format(", after {}: {}", last_error->code, shortened(last_error->message, longest_message));
  }
  return fate;
}

}  // namespace isoprobe
