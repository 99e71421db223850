#include "drivers/postgres/connection/connection.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <libpq-fe.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <utility>  // Boost 1.81 uses std::exchange without including it.
// clang-format off
#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
// clang-format on

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/pauses/pause_protocol.hpp"

namespace isoprobe::postgres {

namespace asio = boost::asio;
using Executor = asio::io_context::executor_type;
using Socket = asio::posix::basic_stream_descriptor<Executor>;
using Task = asio::awaitable<void, Executor>;

/// What a connection shares with the coroutine that serves its request.
struct Connection::State {
  std::unique_ptr<PGconn, decltype(&PQfinish)> handle{nullptr, PQfinish};
  Socket socket;  ///< A copy of libpq's descriptor.
  bool verbatim;
  bool busy = false;
  ReplyReader reader;
  std::vector<Notice> notices;
  std::vector<std::string> pass_reports;
  std::optional<std::string> input;  ///< For a COPY … FROM stdin in the current request.
  bool copying_out = false;          ///< A COPY … TO stdout has more rows to come.

  State(asio::io_context& io, bool keep_all) : socket(io.get_executor()), verbatim(keep_all) {}

  void close() {
    boost::system::error_code ignored;
    socket.close(ignored);
    handle.reset();
  }

  void receive_notice(const PGresult* notice) {
    if (verbatim) return notices.push_back({PQresultErrorMessage(notice), reader.count()});

    const char* code = PQresultErrorField(notice, PG_DIAG_SQLSTATE);
    const char* message = PQresultErrorField(notice, PG_DIAG_MESSAGE_PRIMARY);
    if (code != nullptr && message != nullptr && code == pass_report_code) pass_reports.emplace_back(message);
  }

  /// Ends the request with an error of our own, and closes the connection.
  void fail(ErrorKind kind, const std::string& message) {
    reader.add_error({kind, "", message, ""}, verbatim ? message : "");
    close();
  }

  /// Starts to serve a request that libpq has `accepted`.
  static void start(const std::shared_ptr<State>& self, bool accepted) {
    if (!accepted) {
      self->fail(ErrorKind::lost, self->handle ? PQerrorMessage(self->handle.get()) : "no connection to the server\n");
      return;
    }

    self->busy = true;
    asio::co_spawn(self->socket.get_executor(), serve(self), [](const std::exception_ptr& error) {
      if (error) std::rethrow_exception(error);
    });
  }

  /// The frame shares the state, so a connection may be destroyed while its statement runs.
  static Task serve(std::shared_ptr<State> self) {
    boost::system::error_code closed;
    while (self->handle && !closed) {
      const bool unsent = PQflush(self->handle.get()) == 1;
      co_await self->socket.async_wait(unsent ? Socket::wait_write : Socket::wait_read,
                                       asio::redirect_error(asio::use_awaitable_t<Executor>(), closed));
      if (!self->handle) break;

      const bool finished = self->read();
      if (finished) break;
    }
    self->busy = false;
  }

  /// Takes what has arrived. True once the server is ready for the next request.
  bool read() {
    PGconn* conn = handle.get();
    PQconsumeInput(conn);

    while (!reader.too_large()) {
      const bool has_result = advance_to_result();
      if (!has_result) return false;

      const std::unique_ptr<PGresult, decltype(&PQclear)> result(PQgetResult(conn), PQclear);
      if (!result) return true;

      const ExecStatusType status = PQresultStatus(result.get());
      const bool is_copy = status == PGRES_COPY_IN || status == PGRES_COPY_OUT || status == PGRES_COPY_BOTH;
      if (!is_copy) {
        reader.add(result.get(), verbatim);
        continue;
      }

      const bool copying = begin_copy(status);
      if (!copying) {
        fail(ErrorKind::lost, PQerrorMessage(conn));
        return true;
      }
    }

    constexpr std::size_t megabyte = 1U << 20U;
    fail(ErrorKind::broken, fmt::format("the result is over the limit of {} rows or {} MB", limits::reply_rows,
                                        limits::reply_bytes / megabyte));
    return true;
  }

  /// Takes the rows of a running COPY. True if PQgetResult would then not block, as on a broken connection.
  bool advance_to_result() {
    if (PQstatus(handle.get()) != CONNECTION_OK) return true;
    if (copying_out) {
      const bool ended = read_copy();
      if (!ended) return false;
    }
    return PQisBusy(handle.get()) == 0;
  }

  /// Answers the server's start of a COPY. False if the connection has failed.
  bool begin_copy(ExecStatusType status) {
    copying_out = status == PGRES_COPY_OUT;
    if (PQstatus(handle.get()) != CONNECTION_OK) return false;
    if (copying_out) return true;
    return write_copy();
  }

  /// Sends `input`, or makes the COPY fail if there is none. False if libpq refuses.
  bool write_copy() {
    constexpr std::size_t chunk = 1U << 16U;
    for (std::size_t at = 0; input && at < input->size(); at += chunk) {
      const int size = static_cast<int>(std::min(chunk, input->size() - at));
      const bool queued = PQputCopyData(handle.get(), input->data() + at, size) == 1;
      if (!queued) return false;
    }
    return PQputCopyEnd(handle.get(), input ? nullptr : "only a setup can supply data") == 1;
  }

  /// True once the COPY has ended, or is too large to go on.
  bool read_copy() {
    while (!reader.too_large()) {
      char* line = nullptr;
      const int size = PQgetCopyData(handle.get(), &line, /*async=*/1);
      const std::unique_ptr<char, decltype(&PQfreemem)> owner(line, PQfreemem);
      if (size <= 0) {
        // Zero means that the next row has not arrived yet.
        copying_out = size == 0;
        return !copying_out;
      }

      // Without its line break.
      reader.add_row({std::string(line, static_cast<std::size_t>(size) - 1)});
    }
    return true;
  }
};

Connection::Connection(Reactor& reactor, const Conninfo& conninfo, bool verbatim)
    : reactor_(reactor), state_(std::make_shared<State>(reactor.io(), verbatim)) {
  // Only the blocking call honours connect_timeout and moves on to the next host, as psql does.
  state_->handle.reset(PQconnectdb(conninfo.text().c_str()));
  PGconn* conn = state_->handle.get();
  throw_if_interrupted();
  if (PQstatus(conn) != CONNECTION_OK) throw ServerFault(one_line(PQerrorMessage(conn)));

  PQsetnonblocking(conn, 1);
  PQsetNoticeReceiver(
      conn, [](void* self, const PGresult* notice) { static_cast<State*>(self)->receive_notice(notice); },
      state_.get());

  // libpq closes its descriptor when it pleases, so the reactor watches a copy.
  const int copy = fcntl(PQsocket(conn), F_DUPFD_CLOEXEC, 0);
  if (copy < 0) throw ServerFault("too many open files; try fewer --jobs");
  state_->socket.assign(copy);
}

Connection::~Connection() { state_->close(); }

void Connection::send(const std::string& sql, const std::optional<std::string>& input) {
  PGconn* conn = state_->handle.get();
  state_->input = input;
  const bool accepted = conn != nullptr && PQsendQuery(conn, sql.c_str()) == 1;

  // Row by row, so that a huge result is refused before it fills the memory.
  if (accepted && !state_->verbatim) PQsetSingleRowMode(conn);
  State::start(state_, accepted);
}

bool Connection::busy() const { return state_->busy; }

std::vector<Reply> Connection::take() {
  std::vector<Reply> replies = state_->reader.take();
  if (replies.empty()) replies.emplace_back().error = SqlError{ErrorKind::lost, "", "the connection is closed", ""};
  return replies;
}

std::vector<Reply> Connection::await(Duration limit) {
  const bool answered = reactor_.run_until([this] { return !busy(); }, limit);
  if (!answered) {
    state_->close();
    throw RunFault(fmt::format("no answer from the server within {:g}s (--step-timeout)",
                               std::chrono::duration<double>(limit).count()));
  }
  return take();
}

std::vector<Reply> Connection::run(const std::string& sql, Duration limit, const std::optional<std::string>& input) {
  send(sql, input);
  return await(limit);
}

Reply Connection::describe(const std::string& sql, Duration limit) {
  const bool sent_prepare = is_open() && PQsendPrepare(state_->handle.get(), "", sql.c_str(), 0, nullptr) == 1;
  State::start(state_, sent_prepare);
  Reply parsed = await(limit).front();
  if (parsed.error) return parsed;

  const bool sent_describe = is_open() && PQsendDescribePrepared(state_->handle.get(), "") == 1;
  State::start(state_, sent_describe);
  return await(limit).front();
}

void Connection::poll() {
  reactor_.run_until([this] { return !busy(); }, Duration::zero());
}

bool Connection::is_open() const { return PQstatus(state_->handle.get()) == CONNECTION_OK; }

bool Connection::in_transaction() const { return PQtransactionStatus(state_->handle.get()) != PQTRANS_IDLE; }

std::vector<Notice>& Connection::notices() { return state_->notices; }

std::vector<std::string>& Connection::pass_reports() { return state_->pass_reports; }

std::vector<Notification> Connection::notifications() {
  std::vector<Notification> all;
  while (is_open()) {
    const bool consumed = PQconsumeInput(state_->handle.get()) == 1;
    if (!consumed) break;

    const std::unique_ptr<PGnotify, decltype(&PQfreemem)> next(PQnotifies(state_->handle.get()), PQfreemem);
    if (!next) break;
    all.push_back({next->relname, next->extra, next->be_pid, std::nullopt});
  }
  return all;
}

}  // namespace isoprobe::postgres
