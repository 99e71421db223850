#include "runner/race/recorded_setup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/system/process.hpp"

namespace isoprobe {
namespace {

/// It may be silent for one step's time-out, and busy for so many.
constexpr int timeouts_per_setup = 20;
constexpr Duration command_check_interval = std::chrono::milliseconds(5);

/// Some clients send the mark that ends the data of a COPY, and others leave it to the protocol.
std::string with_end_mark(std::string data) {
  const std::string mark = "\\.\n";
  if (!data.empty() && !data.ends_with('\n')) data += '\n';
  return data == mark || data.ends_with("\n" + mark) ? data : data + mark;
}

/// Gathers statements connection by connection, and keeps those of transactions that commit.
class SetupRecorder {
 public:
  explicit SetupRecorder(const Dialect& dialect) : dialect_(dialect) {}

  void note_request(const ProxyEvent& event) { connections_[event.client].request = event.request; }

  void note_reply(const ProxyEvent& event) {
    Recording& connection = connections_[event.client];
    const ClientRequest& request = connection.request;
    const StatementInfo info = dialect_.analyse(request.sql);
    if (request.kind == ClientRequest::Kind::statement && !event.reply.error && changes_database(request.sql, info)) {
      // The line break ends any comment.
      const bool may_end_in_comment = request.sql.find("--") != std::string::npos;
      connection.statements.push_back(request.sql + (may_end_in_comment ? "\n;\n" : ";\n") +
                                      (event.input ? with_end_mark(*event.input) : ""));
    }
    if (event.in_transaction) return;

    std::vector<std::string> statements = std::exchange(connection.statements, {});
    if (event.reply.error || event.reply.tag == "ROLLBACK") return;
    script_ += fmt::format(statements.size() > 1 ? fmt::runtime("begin;\n{}commit;\n") : fmt::runtime("{}"),
                           fmt::join(statements, ""));
  }

  [[nodiscard]] const std::string& script() const { return script_; }

 private:
  struct Recording {
    ClientRequest request;
    std::vector<std::string> statements;  ///< Of the open transaction.
  };

  /// A query that only calls a function may do anything, unless that is to take the tool's own lock.
  [[nodiscard]] bool changes_database(const std::string& sql, const StatementInfo& info) const {
    if (controls_transaction(info.kind)) return controls_savepoint(info.kind);

    const std::set<std::string> words = dialect_.words(sql);
    if (info.kind == StatementKind::setting)
      return words.contains("set") && !dialect_.traits(words).may_choose_level() && !words.contains("names");
    if (info.kind != StatementKind::read) return true;

    const auto is_system = [&](const Access& access) { return dialect_.is_system_table(access.schema, access.table); };
    return !info.functions.empty() && std::none_of(info.accesses.begin(), info.accesses.end(), is_system) &&
           !dialect_.traits(words).holds_locks_between_transactions() && !info.locks_rows;
  }

  const Dialect& dialect_;
  std::map<ClientId, Recording> connections_;
  std::string script_;
};

}  // namespace

std::string record_setup(const Launch& command, Proxy& proxy, const Dialect& dialect, Duration step_timeout) {
  using Kind = ProxyEvent::Kind;
  Process child(command);
  const auto began = Clock::now();
  auto last_heard = began;
  SetupRecorder recorder(dialect);

  std::set<ClientId> open;
  for (bool is_over = false; !is_over;) {
    const bool has_exited = child.exit_code().has_value();
    for (const ProxyEvent& event : proxy.poll(command_check_interval)) {
      last_heard = Clock::now();
      if (event.kind == Kind::connected) open.insert(event.client);
      if (event.kind == Kind::closed) open.erase(event.client);
      if (event.kind == Kind::reply) recorder.note_reply(event);
      if (event.kind != Kind::request) continue;

      recorder.note_request(event);
      proxy.release(event.client, {});
    }
    is_over = has_exited && open.empty();

    const bool is_late = Clock::now() > std::min(last_heard + step_timeout, began + timeouts_per_setup * step_timeout);
    if (is_late && !is_over) {
      throw TimeoutFault(fmt::format("the command of --setup did not end in time (--step-timeout). It printed: {}",
                                     child.last_words()));
    }
  }

  const int code = child.exit_code().value_or(0);
  if (code != 0) throw RunFault(fmt::format("the command of --setup exited with {}: {}", code, child.last_words()));
  if (recorder.script().empty()) {
    throw RunFault("the command of --setup changed nothing; it must connect by DATABASE_URL or the PG* variables");
  }
  return recorder.script();
}

}  // namespace isoprobe
