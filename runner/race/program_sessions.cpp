#include "runner/race/program_sessions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/explore/predict/pause_rules.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

bool locks_or_writes(const StatementInfo& info) { return info.kind == StatementKind::write || info.locks_rows; }

/// Whether the statement can affect another program, or be affected by one.
bool does_work(const SentOperation& sent, const Catalog& catalog, const Dialect& dialect) {
  const StatementInfo& info = sent.info;
  if (controls_transaction(info.kind)) return ends_prepared(info.kind);

  const std::set<std::string> words = dialect.words(sent.operation.sql);
  if (info.kind == StatementKind::setting)
    return words.contains("constraints") || words.contains("notify") || words.contains("listen");
  if (info.kind != StatementKind::read) return true;

  // A table that the catalog lacks may have been made by the program, or be found by its own search path.
  const auto is_programs = [&](const Access& access) {
    return catalog.find(access.schema, access.table) != nullptr ||
           !dialect.is_system_table(access.schema, access.table);
  };
  const auto has_effects = [&](const std::string& function) {
    return dialect.has_effects(function) || catalog.immutable_functions.contains(function);
  };
  const Traits traits = dialect.traits(words);
  return std::any_of(info.accesses.begin(), info.accesses.end(), is_programs) ||
         std::any_of(info.functions.begin(), info.functions.end(), has_effects) || calls_routine(info, catalog) ||
         info.hidden_reads || traits.reaches_beyond_rows() || traits.needs_server_alone();
}

/// No event tells of an exit, so it is looked for this often.
constexpr Duration exit_check_interval = std::chrono::milliseconds(2);
/// A program that only sends driver queries would fill the memory before any time-out.
constexpr std::size_t most_operations = 100'000;

}  // namespace

void StepRules::classify(SentOperation& sent, const Catalog& catalog, const Dialect& dialect) {
  using Kind = ClientOperation::Kind;
  const ClientOperation& operation = sent.operation;
  sent.info = dialect.analyse(operation.sql);
  if (!operation.in_transaction) *this = StepRules(default_level_);
  if (operation.kind == Kind::statement) note_level(sent, dialect);
  sent.level = level_;

  const StatementKind kind = sent.info.kind;
  const bool works = operation.kind == Kind::statement && does_work(sent, catalog, dialect);
  const bool ends_work =
      has_work_ && operation.kind != Kind::prepare &&
      (ends_transaction(kind) || kind == StatementKind::rollback_to || kind == StatementKind::prepare);
  const bool takes_snapshot = touches_rows(kind) && !has_snapshot_;
  const bool fixes_snapshot = takes_snapshot && level_ >= Level::repeatable_read && operation.in_transaction;

  const bool had_its_step = std::exchange(prepared_in_step_, fixes_snapshot && operation.kind == Kind::prepare);
  sent.is_step = (works && !had_its_step) || ends_work || fixes_snapshot;
  prepared_in_step_ = prepared_in_step_ || (had_its_step && operation.kind == Kind::prepare);

  const bool is_drivers_own = kind == StatementKind::read || operation.kind != Kind::statement ||
                              (kind == StatementKind::setting && !dialect.words(operation.sql).contains("set"));
  sent.is_driver_query = operation.kind == Kind::prepare || (is_drivers_own && !works && !sent.is_step);
  has_snapshot_ = has_snapshot_ || takes_snapshot;
  has_work_ = has_work_ || (works && (operation.in_transaction || has_commit_window(sent, catalog)));
}

void StepRules::note_level(const SentOperation& sent, const Dialect& dialect) {
  const std::set<std::string> words = dialect.words(sent.operation.sql);
  if (!dialect.traits(words).may_choose_level() || words.contains("show")) return;

  const std::optional<Level> named = dialect.lift_level(sent.operation.sql).first;
  const bool is_for_transaction =
      sent.info.kind == StatementKind::begin || (words.contains("transaction") && !words.contains("session"));
  if (!named) default_level_ = level_ = Level::serializable;
  if (named) (is_for_transaction ? level_ : default_level_) = *named;
}

bool has_commit_window(const SentOperation& sent, const Catalog& catalog) {
  const StatementInfo& info = sent.info;
  return locks_or_writes(info) || runs_hidden_code(info, catalog) ||
         (info.accesses.empty() && !info.functions.empty()) || sent.level == Level::serializable;
}

bool can_be_paused(const SentOperation& sent, const Catalog& catalog, std::size_t programs) {
  if (sent.operation.kind != ClientOperation::Kind::statement || sent.is_driver_query ||
      may_change_schema(sent.info.kind))
    return false;
  return has_pause_points(sent.info, catalog, locks_or_writes(sent.info),
                          sent.level >= Level::repeatable_read && programs > 2);
}

ProgramSessions::ProgramSessions(const Surroundings& surroundings, ProgramRun& run, Releaser releaser,
                                 PassListener on_pass)
    : around_(surroundings),
      run_(run),
      releaser_(std::move(releaser)),
      on_pass_(std::move(on_pass)),
      programs_(surroundings.programs) {
  for (auto& [id, client] : around_.clients) client.owner.reset();
}

void ProgramSessions::start(std::size_t program, std::unique_ptr<Process> child) {
  programs_[program].child = std::move(child);
}

void ProgramSessions::release(std::size_t program, std::size_t step) {
  programs_[program].step = step;
  std::vector<SentOperation>& held = programs_[program].held;
  SentOperation next = std::move(held.front());
  held.erase(held.begin());
  send_now(std::move(next));
}

void ProgramSessions::send_now(SentOperation sent) {
  sent.step = programs_[sent.program].step;
  sent.started = tick();
  programs_[sent.program].in_flight[sent.client] = run_.operations.size();
  if (run_.operations.size() == most_operations)
    throw RunFault(program_name(sent.program) + " sends statements without end");

  const SentOperation& noted = run_.operations.emplace_back(std::move(sent));
  around_.proxy.release(noted.client, releaser_(noted));
}

void ProgramSessions::resume(std::size_t program) {
  paused_ &= ~only(program);
  if (const SentOperation* sent = in_flight(program)) around_.proxy.resume(sent->client);
}

SentOperation* ProgramSessions::in_flight(std::size_t program) {
  const auto& operations = programs_[program].in_flight;
  return operations.empty() ? nullptr : &run_.operations[operations.begin()->second];
}

std::string ProgramSessions::next_sql(std::size_t program) const {
  const std::vector<SentOperation>& held = programs_[program].held;
  return held.empty() ? "" : held.front().operation.sql;
}

bool ProgramSessions::is_done(std::size_t program) const {
  const RunningProgram& own = programs_[program];
  if (!own.child) return true;

  // A server may answer first and commit afterwards.
  const auto is_at_work = [&](const auto& client) {
    return client.second.owner == program && client.second.in_transaction;
  };
  return own.exit_code && own.held.empty() && own.in_flight.empty() && !own.unheard && own.connections.empty() &&
         std::none_of(around_.clients.begin(), around_.clients.end(), is_at_work);
}

bool ProgramSessions::client_is_running(std::size_t program) const {
  const RunningProgram& own = programs_[program];
  return own.held.empty() && own.in_flight.empty() && !own.unheard && !is_done(program);
}

SessionSet ProgramSessions::running() const {
  SessionSet set = 0;
  for (std::size_t program = 0; program < size(); ++program) {
    const RunningProgram& own = programs_[program];
    if (client_is_running(program) || !own.in_flight.empty() || own.unheard) set |= only(program);
  }
  return set;
}

bool ProgramSessions::wait(SessionSet sessions, Duration limit) {
  const auto deadline = Clock::now() + limit;
  for (;;) {
    const auto left = std::chrono::duration_cast<Duration>(deadline - Clock::now());
    pump(std::clamp(left, Duration::zero(), exit_check_interval));
    if ((sessions & ~running()) != 0) return true;
    if (left <= Duration::zero()) return false;
  }
}

void ProgramSessions::pump(Duration limit) {
  // What the proxy still tidies up, such as a closed connection's locks, belongs to the step that caused it.
  constexpr std::chrono::seconds longest_tidying{5};
  const auto deadline = Clock::now() + longest_tidying;
  do {
    // Exits first, so that all that a program sent before its exit is seen with it.
    note_exits();
    for (ProxyEvent& event : around_.proxy.poll(limit)) handle(event);
    deliver_unheard();
    limit = exit_check_interval;
  } while (around_.proxy.is_busy() && Clock::now() < deadline);
}

void ProgramSessions::note_exits() {
  for (std::size_t program = 0; program < size(); ++program) {
    RunningProgram& own = programs_[program];
    if (!own.child || own.exit_code) continue;

    own.exit_code = own.child->exit_code();
    const bool left_operation = !own.held.empty() || !own.in_flight.empty();
    if (own.exit_code.value_or(0) != 0 && left_operation) run_.gave_up |= only(program);
  }
}

void ProgramSessions::deliver_unheard() {
  for (RunningProgram& waiter : programs_) {
    if (!waiter.unheard) continue;

    for (std::size_t other = 0; other < size(); ++other) {
      // One whose statement is neither blocked nor paused is about to run.
      const auto is_under_way = [&](const auto& operation) { return !muted_.contains(operation.first); };
      const auto& in_flight = programs_[other].in_flight;
      if (client_is_running(other) || std::any_of(in_flight.begin(), in_flight.end(), is_under_way)) return;
    }
    const ClientId client = std::exchange(waiter.unheard, std::nullopt).value_or(0);
    muted_.erase(client);
    around_.proxy.hold_replies(client, false);
  }
}

void ProgramSessions::handle(ProxyEvent& event) {
  using Kind = ProxyEvent::Kind;
  if (event.kind == Kind::refused) {
    throw RunFault("the proxy ended a program's connection: " + event.reply.error.value_or(SqlError()).message);
  }

  Client& client = around_.clients.try_emplace(event.client, Client{StepRules(event.level)}).first->second;
  if (event.kind == Kind::connected && event.port < size()) programs_[event.port].connections.insert(event.client);
  if (event.kind == Kind::operation) take_operation(event, client);
  if (event.kind == Kind::reply) take_reply(event, client);
  if (event.kind == Kind::passed && client.owner) on_pass_(*client.owner, event.site);
  if (event.kind == Kind::gave_up && client.owner) run_.gave_up |= only(*client.owner);
  if (event.kind == Kind::closed) take_closing(event, client);
}

std::optional<std::size_t> ProgramSessions::owner_of(const ProxyEvent& event, const Client& client) const {
  if (event.port < size()) return event.port;
  if (event.operation.in_transaction && client.owner) return client.owner;

  for (std::size_t program = 0; program < size(); ++program) {
    if (client_is_running(program)) return program;
  }
  return std::nullopt;
}

void ProgramSessions::take_operation(const ProxyEvent& event, Client& client) {
  SentOperation sent{.client = event.client, .operation = event.operation, .info = {}};
  client.rules.classify(sent, around_.catalog, around_.dialect);
  client.owner = owner_of(event, client);

  if (!client.owner && sent.is_step) {
    throw RunFault(fmt::format(
        "the server sent a statement that no command was waiting for ({}); switch off its background jobs, and "
        "make it finish each statement before it sends the next or answers",
        squeeze(sent.operation.sql)));
  }
  if (!client.owner) return around_.proxy.release(event.client, {});

  sent.program = *client.owner;
  if (!sent.is_step) return send_now(std::move(sent));

  RunningProgram& own = programs_[sent.program];
  const auto is_step = [&](const auto& operation) { return run_.operations[operation.second].is_step; };
  if (!own.held.empty() || std::any_of(own.in_flight.begin(), own.in_flight.end(), is_step))
    run_.overlapped_itself |= only(sent.program);
  own.held.push_back(std::move(sent));
}

void ProgramSessions::take_reply(ProxyEvent& event, Client& client) {
  client.in_transaction = event.in_transaction;
  if (!client.owner) return;

  RunningProgram& own = programs_[*client.owner];
  const auto operation = own.in_flight.extract(event.client);
  if (!operation) return;

  SentOperation& sent = run_.operations[operation.mapped()];
  sent.finished = tick();
  sent.reply = std::move(event.reply);
  sent.input = std::move(event.input);
  sent.leaves_transaction_open = event.in_transaction;
  if (!event.in_transaction) client.touched.clear();
  if (event.in_transaction && touches_rows(sent.info.kind)) {
    TouchedTables now = around_.proxy.touched_tables(event.client);
    sent.touched = newly_touched(now, client.touched);
    client.touched = std::move(now);
  }
  paused_ &= ~only(sent.program);
  if (muted_.contains(event.client)) own.unheard = event.client;
}

void ProgramSessions::take_closing(const ProxyEvent& event, const Client& client) {
  if (event.port < size()) programs_[event.port].connections.erase(event.client);

  if (client.owner) {
    RunningProgram& own = programs_[*client.owner];
    if (own.step) run_.closings.emplace_back(event.client, *own.step);
    if (const auto operation = own.in_flight.extract(event.client))
      run_.operations[operation.mapped()].finished = tick();
    std::erase_if(own.held, [&](const SentOperation& sent) { return sent.client == event.client; });
    if (own.unheard == event.client) own.unheard.reset();
  }
  around_.clients.erase(event.client);
}

WaitGraph ProgramSessions::blockers(SessionSet sessions) {
  WaitGraph graph(size());
  for (std::size_t program = 0; program < size(); ++program) {
    if (!has(sessions, program)) continue;

    for (const auto& [id, operation] : programs_[program].in_flight) {
      const ClientWait wait = around_.proxy.wait_of(id);
      if (wait.paused) paused_ |= only(program);
      for (const ClientId blocker : wait.blockers) {
        const auto found = around_.clients.find(blocker);
        if (found != around_.clients.end()) graph[program] |= only(found->second.owner.value_or(program));
      }

      const bool is_servers = !programs_[program].connections.contains(id);
      const bool stands_still = wait.paused || !wait.blockers.empty();
      if (stands_still && is_servers && muted_.insert(id).second) around_.proxy.hold_replies(id, true);
    }
  }

  // The reports of a pause have come by now.
  pump(Duration::zero());
  return graph;
}

void ProgramSessions::finish() {
  for (const RunningProgram& own : programs_) {
    run_.history.exits.push_back({own.exit_code.value_or(0), own.child ? own.child->last_words() : ""});
  }
}

void ProgramSessions::send(std::size_t /*session*/, const std::string& /*sql*/) {
  throw std::logic_error("a program sends its own SQL");
}

void ProgramSessions::cancel(std::size_t /*session*/) { throw std::logic_error("a program cancels its own SQL"); }

}  // namespace isoprobe
