#include "drivers/postgres/connection/session_pool.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <sstream>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/edit/two_phase.hpp"

namespace isoprobe::postgres {
namespace {

/// A cancel that arrives before its statement does is lost, so it is repeated this often.
constexpr Duration cancel_interval = std::chrono::milliseconds(20);
/// How often `run_outside` asks whether it waits for a session.
constexpr Duration lock_check_interval = std::chrono::seconds(1);

}  // namespace

SessionPool::SessionPool(Conninfo conninfo, const std::string& settings, Duration timeout, bool verbatim)
    : conninfo_(std::move(conninfo)), timeout_(timeout), verbatim_(verbatim), control_(reactor_, conninfo_, verbatim) {
  control_pid_ =
      first_cell(query(settings + "; select pg_catalog.pg_backend_pid()", "cannot prepare a connection").back());
}

SessionPool::Openings SessionPool::open(std::size_t count) {
  const auto connect = [this] { return std::make_unique<Connection>(reactor_, conninfo_, verbatim_); };
  Openings openings;
  while (openings.size() < count) openings.push_back(std::async(std::launch::async, connect));
  return openings;
}

void SessionPool::add(Openings openings, const std::string& settings) {
  std::vector<std::unique_ptr<Connection>> opened;
  opened.reserve(openings.size());
  for (auto& opening : openings) opened.push_back(opening.get());

  // Behind a pooler, the process id that libpq knows is not the server's.
  for (const auto& session : opened) session->send(settings + "; select pg_catalog.pg_backend_pid()");
  for (std::unique_ptr<Connection>& session : opened) {
    pids_.push_back(std::stoi(first_cell(checked(session->await(timeout_), "cannot prepare a session").back())));
    sessions_.push_back(std::move(session));
  }
}

std::vector<Reply> SessionPool::query(const std::string& sql, const std::string& what) {
  return checked(control_.run(sql, timeout_), what);
}

bool SessionPool::await_idle(Duration limit) {
  return reactor_.run_until([this] { return running() == 0; }, limit);
}

void SessionPool::broadcast(SessionSet sessions, const std::string& sql) {
  for (std::size_t session = 0; session < size(); ++session) {
    if (has(sessions, session)) send(session, sql);
  }

  const bool answered = await_idle(timeout_);
  if (!answered) throw RunFault("a session does not answer");

  for (std::size_t session = 0; session < size(); ++session) {
    if (has(sessions, session)) checked(take(session), "cannot reset a session");
  }
}

void SessionPool::cancel_all() {
  const auto deadline = Clock::now() + timeout_;
  while (running() != 0 && Clock::now() < deadline) {
    for (std::size_t session = 0; session < size(); ++session) {
      if (sessions_[session]->busy()) cancel(session);
    }
    await_idle(cancel_interval);
  }
  if (running() != 0) throw RunFault("a session does not answer");
}

void SessionPool::quiesce() {
  cancel_all();
  may_pause_ = paused_ = 0;

  SessionSet open = 0;
  for (std::size_t session = 0; session < size(); ++session) {
    static_cast<void>(take(session));
    if (sessions_[session]->in_transaction()) open |= only(session);
  }
  broadcast(open, "rollback");
  if (!prepared_prefix_.empty()) roll_back_prepared();
}

void SessionPool::expect_pause(std::size_t session, bool expected) {
  may_pause_ = expected ? may_pause_ | only(session) : may_pause_ & ~only(session);
  note_resumed(session);
}

void SessionPool::roll_back_prepared() {
  const std::string what = "cannot roll back a prepared transaction";
  const std::vector<Reply> replies = query(select_prepared(prepared_prefix_), what);
  for (const Row& prepared : replies.at(0).rows) {
    for (const std::string& sql : rollback_statements(prepared)) query(sql, what);
  }
}

void SessionPool::send(std::size_t session, const std::string& sql) {
  if (may_listen_) collect_notifications(session);
  sessions_[session]->send(prepared_prefix_.empty() ? sql : with_own_prepared_names(sql, prepared_prefix_));
  untaken_ |= only(session);
}

std::vector<Reply> SessionPool::take(std::size_t session) {
  untaken_ &= ~only(session);
  auto aside = set_aside_.extract(session);
  return aside ? std::move(aside.mapped()) : sessions_[session]->take();
}

void SessionPool::collect_notifications(std::size_t session) {
  notified_[session] += sessions_[session]->notifications().size();
}

void SessionPool::restart_notification_counts(bool may_listen) {
  may_listen_ = may_listen;
  for (std::size_t session = 0; may_listen && session < size(); ++session) collect_notifications(session);
  notified_.clear();
}

std::size_t SessionPool::count_notifications(std::size_t session) {
  // The server sends none during a statement, and reading here would take that statement's reply from its reader.
  Connection& listener = *sessions_[session];
  if (!may_listen_ || listener.busy()) return notified_[session];

  // Between transactions, the server sends those that are due before it answers anything else.
  if (listener.is_open() && !listener.in_transaction()) {
    if (has(untaken_, session)) set_aside_[session] = take(session);
    checked(listener.run("select", timeout_), "cannot ask a session for its notifications");
  }
  collect_notifications(session);
  return notified_[session];
}

bool SessionPool::all_open() const {
  return control_.is_open() && !control_.busy() &&
         std::all_of(sessions_.begin(), sessions_.end(), [](const auto& session) { return session->is_open(); });
}

SessionSet SessionPool::running() const {
  SessionSet busy = 0;
  for (std::size_t session = 0; session < size(); ++session) {
    if (sessions_[session]->busy()) busy |= only(session);
  }
  return busy;
}

bool SessionPool::wait(SessionSet sessions, Duration limit) {
  return reactor_.run_until([this, sessions] { return (sessions & ~running()) != 0; }, limit);
}

std::optional<std::size_t> SessionPool::session_of(int pid) const {
  const auto found = std::find(pids_.begin(), pids_.end(), pid);
  return found == pids_.end() ? std::nullopt : std::optional<std::size_t>(found - pids_.begin());
}

void SessionPool::note_blockers(std::size_t session, const Value& pid_array, WaitGraph& graph) {
  constexpr int prepared_transaction = 0;

  std::istringstream pids(cell_text(pid_array));
  char separator = 0;
  for (int pid = 0; pids >> separator >> pid;) {
    if (const auto blocker = session_of(pid)) graph[session] |= only(*blocker);
    if (verbatim_) continue;

    if (pid == prepared_transaction) behind_unnamed_ |= only(session);
    if (has(may_pause_, session) && std::to_string(pid) == control_pid_) paused_ |= only(session);
  }
}

WaitGraph SessionPool::blockers(SessionSet sessions) {
  // One row has two arrays for each session: whose locks it waits for, and who keeps it from a safe snapshot.
  constexpr std::size_t arrays_per_session = 2;
  std::vector<std::size_t> asked;
  std::string sql;
  for (std::size_t session = 0; session < size(); ++session) {
    if (!has(sessions, session)) continue;
    sql += fmt::format("{0}pg_catalog.pg_blocking_pids({1}), pg_catalog.pg_safe_snapshot_blocking_pids({1})",
                       asked.empty() ? "select " : ", ", pids_[session]);
    asked.push_back(session);
  }
  const auto replies = query(sql, "cannot ask the server who waits");

  behind_unnamed_ = 0;
  WaitGraph graph(size());
  const Row& arrays = replies.at(0).rows.at(0);
  for (std::size_t i = 0; i < arrays.size(); ++i) {
    note_blockers(asked[i / arrays_per_session], arrays[i], graph);
  }
  return graph;
}

void SessionPool::cancel(std::size_t session) {
  query(fmt::format("select pg_catalog.pg_cancel_backend({})", pids_[session]), "cannot cancel a statement");
}

Reply SessionPool::run_outside(const std::string& sql, const std::string& what) {
  const auto deadline = Clock::now() + timeout_;
  const std::string ask =
      fmt::format("select pg_catalog.pg_blocking_pids({}) && '{{{}}}'", control_pid_, fmt::join(pids_, ","));

  control_.send(sql);
  while (true) {
    const bool finished =
        reactor_.run_until([this] { return !control_.busy(); }, std::min(timeout_, lock_check_interval));
    if (finished) return control_.take().back();
    if (Clock::now() >= deadline) throw TimeoutFault(what + " did not finish in time (--step-timeout)");

    // The control connection is busy, so asking takes another.
    const bool waits_for_session = first_cell(Connection(reactor_, conninfo_).run(ask, timeout_).back()) == "t";
    if (waits_for_session) {
      throw RunFault(what + " waits for a lock that a session still holds; end that session's transaction first");
    }
  }
}

std::vector<std::string> SessionPool::notices(std::size_t session, std::size_t reply) {
  std::vector<Notice>& pending = sessions_[session]->notices();
  const auto is_due = [reply](const Notice& notice) { return notice.replies_before <= reply; };

  std::vector<std::string> texts;
  for (const Notice& notice : pending) {
    if (is_due(notice)) texts.push_back(notice.text);
  }
  std::erase_if(pending, is_due);
  return texts;
}

std::vector<Notification> SessionPool::notifications(std::size_t session) {
  std::vector<Notification> all = sessions_[session]->notifications();
  for (Notification& notification : all) notification.sender = session_of(notification.sender_pid);
  return all;
}

bool SessionPool::has_timeouts() {
  const char* sql =
      "select count(*) from pg_catalog.pg_settings where setting <> '0' and name in ('lock_timeout', "
      "'statement_timeout', 'transaction_timeout', 'idle_session_timeout', 'idle_in_transaction_session_timeout')";
  return first_cell(query(sql, "cannot read the server's settings").at(0)) != "0";
}

}  // namespace isoprobe::postgres
