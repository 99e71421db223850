#include "drivers/postgres/connection/connection.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <libpq-fe.h>

#include <utility>  // Boost 1.81 uses std::exchange without including it.
// clang-format off
#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
// clang-format on

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/connection/reply_reader.hpp"

namespace isoprobe::postgres {

namespace asio = boost::asio;
using Executor = asio::io_context::executor_type;
using Socket = asio::posix::basic_stream_descriptor<Executor>;
using Task = asio::awaitable<void, Executor>;

struct Reactor::State {
  asio::io_context io{1};
  asio::steady_timer timer{io};
  std::optional<Clock::time_point> alarm;

  /// Setting a timer costs about as much as a round trip, so one that rings too early is left to ring.
  void ring_by(Clock::time_point time) {
    if (alarm && *alarm <= time) return;
    alarm = time;
    timer.expires_at(time);
    timer.async_wait([this](const boost::system::error_code& cancelled) {
      if (!cancelled) alarm.reset();
    });
  }
};

Reactor::Reactor() : state_(std::make_unique<State>()) {}
Reactor::~Reactor() = default;

bool Reactor::run_until(const std::function<bool()>& done, Duration limit) {
  const auto deadline = Clock::now() + limit;
  while (!done()) {
    throw_if_interrupted();
    if (state_->io.stopped()) state_->io.restart();
    const auto now = Clock::now();
    if (now >= deadline) {
      state_->io.poll();
      return done();
    }
    state_->ring_by(std::min<Clock::time_point>(deadline, now + interrupt_latency));
    state_->io.run_one();
  }
  return true;
}

struct Connection::State {
  std::unique_ptr<PGconn, decltype(&PQfinish)> handle{nullptr, PQfinish};
  Socket socket;
  bool verbatim;
  bool busy = false;
  ReplyReader reader;
  std::vector<Notice> notices;
  std::optional<std::string> input;
  bool copying_out = false;

  State(asio::io_context& io, bool keep_all) : socket(io.get_executor()), verbatim(keep_all) {}

  void close() {
    boost::system::error_code ignored;
    socket.close(ignored);
    handle.reset();
  }

  void fail(ErrorKind kind, const std::string& message) {
    reader.add_error({kind, "", message, ""}, verbatim ? message : "");
    close();
  }

  /// Starts to serve a request that libpq has `accepted`.
  static void start(const std::shared_ptr<State>& self, bool accepted) {
    if (!accepted) {
      return self->fail(ErrorKind::lost,
                        self->handle ? PQerrorMessage(self->handle.get()) : "no connection to the server\n");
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
      if (!self->handle || self->read()) break;
    }
    self->busy = false;
  }

  /// Takes what has arrived. True once the server is ready for the next request.
  bool read() {
    PGconn* conn = handle.get();
    PQconsumeInput(conn);
    while (!reader.too_large()) {
      if (PQstatus(conn) == CONNECTION_OK && ((copying_out && !read_copy()) || PQisBusy(conn) != 0)) return false;
      const std::unique_ptr<PGresult, decltype(&PQclear)> result(PQgetResult(conn), PQclear);
      if (!result) return true;
      const ExecStatusType status = PQresultStatus(result.get());
      if (status == PGRES_COPY_IN || status == PGRES_COPY_OUT || status == PGRES_COPY_BOTH) {
        copying_out = status == PGRES_COPY_OUT;
        if (PQstatus(conn) == CONNECTION_OK && (copying_out || write_copy())) continue;
        fail(ErrorKind::lost, PQerrorMessage(conn));
        return true;
      }
      reader.add(result.get(), verbatim);
    }
    fail(ErrorKind::broken, fmt::format("the result is over the limit of {} rows or {} MB", limits::reply_rows,
                                        limits::reply_bytes >> 20U));
    return true;
  }

  bool write_copy() {
    constexpr std::size_t chunk = 1U << 16U;
    for (std::size_t at = 0; input && at < input->size(); at += chunk) {
      const int size = static_cast<int>(std::min(chunk, input->size() - at));
      if (PQputCopyData(handle.get(), input->data() + at, size) != 1) return false;
    }
    return PQputCopyEnd(handle.get(), input ? nullptr : "only a setup can supply data") == 1;
  }

  /// True once the COPY has ended, or is too large to go on.
  bool read_copy() {
    while (!reader.too_large()) {
      char* line = nullptr;
      const int size = PQgetCopyData(handle.get(), &line, 1);
      const std::unique_ptr<char, decltype(&PQfreemem)> owner(line, PQfreemem);
      if (size <= 0) {
        copying_out = size == 0;
        return !copying_out;
      }
      reader.add_row({std::string(line, static_cast<std::size_t>(size) - 1)});
    }
    return true;
  }
};

Connection::Connection(Reactor& reactor, const Conninfo& conninfo, bool verbatim)
    : reactor_(reactor), state_(std::make_shared<State>(reactor.state_->io, verbatim)) {
  // Only the blocking call honours connect_timeout and moves on to the next host, as psql does.
  state_->handle.reset(PQconnectdb(conninfo.text().c_str()));
  PGconn* conn = state_->handle.get();
  throw_if_interrupted();
  if (PQstatus(conn) != CONNECTION_OK) throw ServerFault(one_line(PQerrorMessage(conn)));
  PQsetnonblocking(conn, 1);
  PQsetNoticeProcessor(
      conn,
      [](void* self, const char* message) {
        auto* state = static_cast<State*>(self);
        if (state->verbatim) state->notices.push_back({message, state->reader.count()});
      },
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
  if (!reactor_.run_until([this] { return !busy(); }, limit)) {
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
  State::start(state_, is_open() && PQsendPrepare(state_->handle.get(), "", sql.c_str(), 0, nullptr) == 1);
  Reply parsed = await(limit).front();
  if (parsed.error) return parsed;
  State::start(state_, is_open() && PQsendDescribePrepared(state_->handle.get(), "") == 1);
  return await(limit).front();
}

bool Connection::is_open() const { return PQstatus(state_->handle.get()) == CONNECTION_OK; }

bool Connection::in_transaction() const { return PQtransactionStatus(state_->handle.get()) != PQTRANS_IDLE; }

std::vector<Notice>& Connection::notices() { return state_->notices; }

std::vector<Notification> Connection::notifications() {
  std::vector<Notification> all;
  while (is_open() && PQconsumeInput(state_->handle.get()) == 1) {
    const std::unique_ptr<PGnotify, decltype(&PQfreemem)> next(PQnotifies(state_->handle.get()), PQfreemem);
    if (!next) break;
    all.push_back({next->relname, next->extra, next->be_pid, std::nullopt});
  }
  return all;
}

std::vector<Reply> checked(std::vector<Reply> replies, const std::string& what) {
  for (const Reply& reply : replies) {
    if (!reply.error) continue;
    throw RunFault(fmt::format("{}{}{}{}", what, what.empty() ? "" : ": ", one_line(reply.error->message),
                               reply.error->code.empty() ? "" : " (" + reply.error->code + ")"));
  }
  return replies;
}

std::string first_cell(const Reply& reply) {
  return reply.rows.empty() || reply.rows[0].empty() ? "" : reply.rows[0][0].value_or("");
}

}  // namespace isoprobe::postgres
