#include "runner/fix/programs.hpp"

#include <algorithm>
#include <map>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// A rule of the user's can span statements that no variable links, so there a session with no `begin` is one call.
bool is_one_call(const Scenario& scenario, std::size_t session) {
  const auto has_begin = [&](const Transaction& transaction) {
    return transaction.session == session && !transaction.lone;
  };
  return scenario.occurs_if && std::none_of(scenario.transactions.begin(), scenario.transactions.end(), has_begin);
}

std::vector<Call> calls_of(const Scenario& scenario) {
  std::vector<Call> calls;
  std::map<std::size_t, std::size_t> latest;  // By session.
  for (const std::vector<std::size_t>& request : scenario.requests) {
    const std::size_t session = scenario.transactions[request.front()].session;
    if (!latest.contains(session) || !is_one_call(scenario, session)) {
      latest[session] = calls.size();
      calls.emplace_back();
    }

    Call& call = calls[latest[session]];
    for (const std::size_t transaction : request) {
      const std::vector<std::size_t>& steps = scenario.transactions[transaction].steps;
      call.insert(call.end(), steps.begin(), steps.end());
    }
  }
  return calls;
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
    program.is_one_transaction = !first.lone && first.steps == program.calls.front();
  }
  return programs;
}

std::string with_quoted_variables(const Template& sql) {
  return sql.fill([](const Template::Hole& hole) { return "'${" + hole.variable + "}'"; });
}

std::string with_bare_variables(const Scenario& scenario, std::string sql) {
  for (const Step& step : scenario.steps) {
    for (const Template::Hole& hole : step.sql.holes) {
      const std::string quoted = "'${" + hole.variable + "}'";
      const std::string written = step.sql.text.substr(hole.span.begin, hole.span.end - hole.span.begin);
      for (std::size_t at = 0; (at = sql.find(quoted, at)) != std::string::npos;)
        sql.replace(at, quoted.size(), written);
    }
  }
  return sql;
}

}  // namespace isoprobe
