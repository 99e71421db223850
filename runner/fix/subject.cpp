#include "runner/fix/subject.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// A rule of the user's can span statements that no variable links, so there a session with no `begin` is one call.
bool is_one_call(const Scenario& scenario, std::size_t session) {
  const auto has_begin = [&](const Transaction& transaction) {
    return transaction.session == session && !transaction.autocommit;
  };
  return scenario.occurs_if && std::none_of(scenario.transactions.begin(), scenario.transactions.end(), has_begin);
}

std::vector<Call> calls_of(const Scenario& scenario) {
  std::vector<Call> calls;
  std::map<std::size_t, std::size_t> latest;  // By session.
  for (const std::vector<std::size_t>& request : scenario.requests) {
    const std::size_t session = scenario.transactions[request.front()].session;
    bool starts_call = !latest.contains(session) || !is_one_call(scenario, session);

    for (const std::size_t transaction : request) {
      const std::vector<std::size_t>& steps = scenario.transactions[transaction].steps;
      // No transaction or lock can span such a gap.
      const Step& first = scenario.steps[steps.front()];
      if (std::exchange(starts_call, false) || first.later == true || !first.after.empty()) {
        latest[session] = calls.size();
        calls.emplace_back();
      }
      Call& call = calls[latest[session]];
      call.insert(call.end(), steps.begin(), steps.end());
    }
  }
  return calls;
}

using ValueLists = std::set<std::vector<std::string>>;

ValueLists filter_values(const Access& access, const Table& table, const std::vector<std::size_t>& columns) {
  ValueLists lists{{}};
  for (const std::size_t column : columns) {
    const auto pinned = access.pinned.find(table.columns[column].name);
    if (pinned == access.pinned.end()) return {};

    ValueLists longer;
    for (std::vector<std::string> list : lists) {
      list.emplace_back();
      for (const std::string& value : pinned->second) {
        list.back() = value;
        longer.insert(list);
      }
    }
    lists = std::move(longer);
  }
  return lists;
}

ValueLists inserted_values(const Access& insert, const Table& table, const std::vector<std::size_t>& columns) {
  const std::vector<std::string>& listed = insert.insert_columns;
  ValueLists lists;
  for (const auto& row : insert.insert_rows) {
    std::vector<std::string> list;
    for (const std::size_t column : columns) {
      const auto in_list = std::find(listed.begin(), listed.end(), table.columns[column].name) - listed.begin();
      const std::size_t position = listed.empty() ? column : static_cast<std::size_t>(in_list);
      if (position < row.size() && row[position]) list.push_back(row[position].value_or(""));
    }
    if (list.size() == columns.size()) lists.insert(list);
  }
  return lists;
}

}  // namespace

std::vector<Program> programs_of(const Scenario& scenario, const Editor& editor) {
  std::vector<Program> programs;
  std::map<std::vector<std::string>, std::size_t> by_shapes;
  for (const Call& call : calls_of(scenario)) {
    std::vector<std::string> shapes;
    for (const std::size_t step : call) shapes.push_back(editor.shape(with_quoted_variables(scenario.steps[step].sql)));

    const auto [known, is_new] = by_shapes.emplace(shapes, programs.size());
    if (is_new) programs.emplace_back();
    programs[known->second].calls.push_back(call);
  }

  for (Program& program : programs) {
    SessionSet sessions = 0;
    for (const Call& call : program.calls) sessions |= only(scenario.steps[call.front()].session);
    program.sessions = listed(scenario.names_of(sessions));

    const Transaction& first = scenario.transaction_of(program.calls.front().front());
    program.is_one_transaction = !first.autocommit && first.steps == program.calls.front();
  }
  return programs;
}

std::string with_quoted_variables(const Template& sql) {
  return sql.fill([](const Template::Placeholder& placeholder) { return "'${" + placeholder.variable + "}'"; });
}

std::string with_bare_variables(const Scenario& scenario, std::string sql) {
  for (const Step& step : scenario.steps) {
    for (const Template::Placeholder& placeholder : step.sql.placeholders) {
      const std::string quoted = "'${" + placeholder.variable + "}'";
      const std::string written =
          step.sql.text.substr(placeholder.span.begin, placeholder.span.end - placeholder.span.begin);
      for (std::size_t at = 0; (at = sql.find(quoted, at)) != std::string::npos;)
        sql.replace(at, quoted.size(), written);
    }
  }
  return sql;
}

FixSubject::FixSubject(ScenarioRunner& runner, const Editor& editor) : runner_(runner), editor_(editor) {
  for (std::size_t step = 0; step < scenario().steps.size(); ++step) {
    sql_.push_back(with_quoted_variables(scenario().steps[step].sql));
    infos_.push_back(runner.dialect().analyse(sql_.back()));
    note_reach(step);
  }

  for (const Table& table : catalog().tables) {
    SessionSet users = 0;
    bool is_written = false;
    for (std::size_t step = 0; step < scenario().steps.size(); ++step) {
      if (touches(step, table)) users |= only(scenario().steps[step].session);
      is_written = is_written || writes(step, table);
    }

    const bool is_partition = table.root != table.sql_name;
    if (is_written && std::popcount(users) > 1 && table.lockable && !is_partition) contended_.push_back(&table);
  }
}

void FixSubject::note_reach(std::size_t step) {
  const Effects& reach = runner_.effects()[step];
  std::set<std::string>& seen = seen_.emplace_back(reach.seen);
  std::set<std::string>& written = written_.emplace_back(reach.written);

  for (const Table& table : catalog().tables) {
    const bool may_be_any = reach.is_unbounded && touches_rows(infos_[step].kind);
    if (may_be_any || written.contains(table.sql_name)) written.insert(table.root);
    if (may_be_any || seen.contains(table.sql_name)) seen.insert(table.root);
  }
}

std::vector<Access> FixSubject::accesses(std::size_t step, const Table& table) const {
  std::vector<Access> found = infos_[step].accesses;
  std::erase_if(found, [&](const Access& access) { return catalog().find(access.schema, access.table) != &table; });
  return found;
}

ValueLists FixSubject::values(std::size_t step, const Table& table, const std::vector<std::size_t>& columns) const {
  ValueLists lists;
  for (const Access& access : accesses(step, table)) {
    const bool inserts = access.mode == Access::Mode::insert;
    lists.merge(inserts ? inserted_values(access, table, columns) : filter_values(access, table, columns));
  }
  return lists;
}

std::optional<std::size_t> FixSubject::place_for(const Call& call, const std::string& lock) const {
  std::set<std::string> unset;
  for (const std::size_t step : call) {
    for (const std::string& variable : scenario().steps[step].into) {
      if (lock.find("${" + variable + "}") != std::string::npos) unset.insert(variable);
    }
  }

  bool is_due = false;
  for (const std::size_t step : call) {
    const auto is_touched = [&](const Table* table) { return touches(step, *table); };
    // A rollback to a savepoint would give up a lock that is taken after it.
    const bool is_savepoint = infos_[step].kind == StatementKind::savepoint;
    is_due = is_due || is_savepoint || std::any_of(contended_.begin(), contended_.end(), is_touched);
    if (is_due && unset.empty() && (is_savepoint || touches_rows(infos_[step].kind))) return step;
    for (const std::string& variable : scenario().steps[step].into) unset.erase(variable);
  }
  return std::nullopt;
}

bool FixSubject::is_valid(const std::string& sql) const {
  std::string sample = sql;
  for (const auto& [variable, null] : runner_.unset()) {
    const std::string quoted = "'${" + variable + "}'";
    for (std::size_t at = 0; (at = sample.find(quoted, at)) != std::string::npos;)
      sample.replace(at, quoted.size(), null);
  }
  return !runner_.workspace().inspector().inspect(sample).error;
}

}  // namespace isoprobe
