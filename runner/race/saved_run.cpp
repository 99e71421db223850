#include "runner/race/saved_run.hpp"

#include <algorithm>
#include <map>

#include "runner/race/data_flow.hpp"

namespace isoprobe {
namespace {

std::vector<SentRequest> statements_of_program(const ProgramRun& run, std::size_t program) {
  std::vector<SentRequest> statements = shown_requests(run);
  std::erase_if(statements, [&](const SentRequest& sent) {
    return sent.program != program || sent.request.kind == ClientRequest::Kind::prepare;
  });
  return statements;
}

/// Writes the steps of one program, each under the time at which it started.
class StepWriter {
 public:
  StepWriter(std::size_t program, const Editor& editor, std::multimap<int, Draft::Step>& steps)
      : program_(program), editor_(editor), steps_(steps) {}

  void add(const SentRequest& sent, const LinkedStatement& linked) {
    const StatementKind kind = sent.info.kind;
    const bool is_open = open_.contains(sent.client);
    // Pools end transactions that are not there.
    if (ends_transaction(kind) && !ends_prepared(kind) && !is_open) return;

    const std::string session = is_open ? open_.at(sent.client) : free_session();
    if (!is_open && sent.leaves_transaction_open && kind != StatementKind::begin)
      add_control(sent.started, session, StatementKind::begin);

    Draft::Step* item =
        &steps_.emplace(sent.started, Draft::Step{session, linked.sql, linked.into, linked.condition})->second;
    for (const Interruption& stop : sent.interruptions) {
      item->pause = stop.place.text();
      item = &steps_.emplace(stop.resumed, Draft::Step{.session = session, .sql = "", .resumes = true})->second;
    }

    last_tick_ = sent.finished;
    if (sent.leaves_transaction_open) open_[sent.client] = session;
    if (!sent.leaves_transaction_open) open_.erase(sent.client);
    if (is_open && !sent.leaves_transaction_open && !controls_transaction(kind))
      add_control(sent.finished, session, StatementKind::rollback);
  }

  /// A connection that closes rolls its transaction back.
  void finish() {
    for (const auto& [client, session] : open_) add_control(last_tick_, session, StatementKind::rollback);
  }

 private:
  /// A program that uses a second connection while a transaction is open needs a second session.
  [[nodiscard]] std::string free_session() const {
    for (std::size_t number = 1;; ++number) {
      std::string name = program_name(program_) + (number == 1 ? "" : std::to_string(number));
      if (std::none_of(open_.begin(), open_.end(), [&](const auto& open) { return open.second == name; })) return name;
    }
  }

  void add_control(int tick, const std::string& session, StatementKind kind) {
    steps_.emplace(tick, Draft::Step{session, editor_.control(kind)});
  }

  std::size_t program_;
  const Editor& editor_;
  std::multimap<int, Draft::Step>& steps_;
  std::map<ClientId, std::string> open_;  ///< The session of each connection that is in a transaction.
  int last_tick_ = 0;
};

}  // namespace

std::vector<Draft::Step> draft_steps_of(const ProgramRun& run, const std::vector<const ProgramRun*>& others,
                                        const Editor& editor) {
  std::multimap<int, Draft::Step> by_time;
  for (std::size_t program = 0; program < run.history.exits.size(); ++program) {
    std::vector<std::vector<SentRequest>> other_statements;
    other_statements.reserve(others.size());
    for (const ProgramRun* other : others) other_statements.push_back(statements_of_program(*other, program));

    const std::vector<SentRequest> statements = statements_of_program(run, program);
    const std::vector<LinkedStatement> linked = link_statements(statements, other_statements, editor);
    StepWriter writer(program, editor, by_time);
    for (std::size_t i = 0; i < statements.size(); ++i) writer.add(statements[i], linked[i]);
    writer.finish();
  }

  std::vector<Draft::Step> steps;
  steps.reserve(by_time.size());
  for (auto& [tick, step] : by_time) steps.push_back(std::move(step));
  return steps;
}

}  // namespace isoprobe
