#include "drivers/postgres/connection/admin.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <pqxx/connection>
#include <pqxx/except>
#include <pqxx/nontransaction>
#include <pqxx/result>
#include <pqxx/version>
#include <thread>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"

namespace isoprobe::postgres {

/// Shuts a socket down when a deadline passes, which makes the blocked call on it fail.
class Watchdog {
 public:
  ~Watchdog();

  void watch(int socket, Duration limit);
  /// Stops watching. True if a deadline has ever passed.
  bool release();

 private:
  static constexpr int no_socket = -1;

  void patrol();

  std::mutex mutex_;
  std::condition_variable stop_;
  int socket_ = no_socket;
  Clock::time_point deadline_;
  bool timed_out_ = false;
  bool stopping_ = false;
  std::thread thread_{[this] { patrol(); }};  ///< Last, so that it starts when the rest is ready.
};

Watchdog::~Watchdog() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stop_.notify_one();
  thread_.join();
}

void Watchdog::watch(int socket, Duration limit) {
  const std::lock_guard lock(mutex_);
  socket_ = socket;
  deadline_ = Clock::now() + limit;
}

bool Watchdog::release() {
  const std::lock_guard lock(mutex_);
  socket_ = no_socket;
  return timed_out_;
}

void Watchdog::patrol() {
  std::unique_lock lock(mutex_);
  while (!stop_.wait_for(lock, interrupt_latency, [this] { return stopping_; })) {
    if (socket_ < 0 || Clock::now() < deadline_) continue;
    shutdown(socket_, SHUT_RDWR);
    timed_out_ = true;
  }
}

namespace {

std::vector<Row> rows_of(const pqxx::result& result) {
  std::vector<Row> rows;
  for (const auto& row : result) {
    Row& cells = rows.emplace_back();
    for (const auto& field : row) cells.push_back(field.is_null() ? Value() : Value(field.c_str()));
  }
  return rows;
}

}  // namespace

/// libpqxx prints notices on standard error unless a handler declines them.
struct Silence final : pqxx::errorhandler {
  explicit Silence(pqxx::connection& connection) : pqxx::errorhandler(connection) {}
  bool operator()(const char* /*message*/) noexcept override { return false; }
};

struct Admin::State {
  pqxx::connection connection;
  Silence silence{connection};
  Watchdog watchdog;

  explicit State(const std::string& conninfo) : connection(conninfo) {
#if PQXX_VERSION_MAJOR < 7
    // A silent reconnection would lose the locks that mark our scratch space as in use.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    connection.inhibit_reactivation(true);
#pragma GCC diagnostic pop
#endif
  }
};

Admin::Admin(const Conninfo& conninfo) {
  try {
    state_ = std::make_unique<State>(conninfo.text());
  } catch (const pqxx::failure& failure) {
    throw ServerFault(one_line(failure.what()));
  }
}

Admin::~Admin() = default;

std::vector<Row> Admin::query(const std::string& sql, Duration limit) {
  state_->watchdog.watch(state_->connection.sock(), limit);
  try {
    pqxx::nontransaction work(state_->connection);
    const pqxx::result result = work.exec(sql);
    state_->watchdog.release();
    return rows_of(result);
  } catch (const pqxx::failure& failure) {
    const bool timed_out = state_->watchdog.release();
    if (timed_out) {
      throw ServerFault(
          fmt::format("the server has not answered for {:g}s", std::chrono::duration<double>(limit).count()));
    }
    if (state_->connection.is_open()) throw RunFault(one_line(failure.what()));
    throw ServerFault("lost the connection to the server: " + one_line(failure.what()));
  }
}

std::string Admin::value(const std::string& sql, Duration limit) {
  const std::vector<Row> rows = query(sql, limit);
  return rows.empty() ? "" : rows[0].at(0).value_or("");
}

int Admin::announced_pid() const { return state_->connection.backendpid(); }

bool Admin::accepts(const std::string& sql, Duration limit) {
  try {
    query(sql, limit);
    return true;
  } catch (const RunFault&) {
    return false;
  }
}

}  // namespace isoprobe::postgres
