#include "runner/race/program_steps.hpp"

#include <algorithm>
#include <map>

#include "runner/schedule/step_progress.hpp"

namespace isoprobe {
namespace {

void merge_commit(const ProgramRun& run, const SentRequest& commit, SentRequest& statement) {
  const auto comes_between = [&](const SentRequest& other) {
    const auto is_between = [&](int tick) { return tick > statement.finished && tick < commit.started; };
    const auto resumes_between = [&](const Interruption& stop) { return is_between(stop.resumed); };
    return other.program != commit.program && other.is_turn &&
           (is_between(other.started) ||
            std::any_of(other.interruptions.begin(), other.interruptions.end(), resumes_between));
  };
  if (std::any_of(run.requests.begin(), run.requests.end(), comes_between)) {
    statement.interruptions.push_back(
        {.place = {before_commit_site}, .in_statement = true, .paused = statement.finished, .resumed = commit.started});
  }

  statement.finished = commit.finished;
  statement.waited_for |= commit.waited_for;
  statement.leaves_transaction_open = false;
  if (commit.reply.error) statement.reply = commit.reply;
}

/// Programs start side by side, so what they send before the first turn comes in any order. It makes no difference.
void sort_openings(std::vector<SentRequest>& shown) {
  const auto first_turn =
      std::find_if(shown.begin(), shown.end(), [](const SentRequest& sent) { return sent.is_turn; });
  std::stable_sort(shown.begin(), first_turn,
                   [](const SentRequest& a, const SentRequest& b) { return a.program < b.program; });

  int tick = 0;
  for (auto sent = shown.begin(); sent != first_turn; ++sent) {
    sent->started = ++tick;
    sent->finished = ++tick;
  }
}

}  // namespace

std::vector<SentRequest> shown_requests(const ProgramRun& run) {
  std::vector<SentRequest> shown;
  std::map<ClientId, std::vector<std::size_t>> open;  // The shown statements of each connection's transaction.
  for (const SentRequest& sent : run.requests) {
    std::vector<std::size_t>& statements = open[sent.client];
    if (!sent.request.in_transaction) statements.clear();

    const bool is_implied_commit = sent.request.kind == ClientRequest::Kind::commit;
    if (is_implied_commit && statements.size() == 1) {
      merge_commit(run, sent, shown[statements.front()]);
    } else if (is_implied_commit ? !statements.empty() : !sent.is_chatter || sent.reply.error || sent.waited_for != 0) {
      statements.push_back(shown.size());
      shown.push_back(sent);
    }
  }

  sort_openings(shown);
  return shown;
}

std::vector<StepResult> steps_of(const std::vector<SentRequest>& shown, const Dialect& dialect) {
  std::vector<StepResult> steps;
  for (const SentRequest& sent : shown) {
    StepResult& step = steps.emplace_back();
    step.number = steps.size();
    step.session = program_name(sent.program);
    step.sql = sent.request.sql;
    step.status = sent.reply.error ? "failed" : "done";
    step.started = sent.started;
    step.finished = sent.finished;

    step.waited = sent.waited_for != 0;
    for (std::size_t program = 0; (sent.waited_for >> program) != 0; ++program) {
      if (has(sent.waited_for, program)) step.waited_for.push_back(program_name(program));
    }
    for (const Interruption& stop : sent.interruptions)
      step.pauses.push_back({stop.place.text(), 0, true, stop.paused, stop.resumed});
    if (sent.reply.error) {
      step.error_code = sent.reply.error->code;
      step.error_message = sent.reply.error->message;
    }

    Sent& exchange = step.sent.emplace_back();
    exchange.sql = sent.request.sql;
    exchange.added = sent.request.kind == ClientRequest::Kind::commit;
    exchange.waited = step.waited;
    exchange.tag = sent.reply.tag;
    for (const Column& column : sent.reply.columns) exchange.columns.push_back(column.name);
    exchange.rows = sent.reply.rows;
    exchange.more_rows = exchange.rows.empty()
                             ? 0
                             : std::max(dialect.row_count(sent.reply), exchange.rows.size()) - exchange.rows.size();
  }
  return steps;
}

}  // namespace isoprobe
