#include "runner/spec/transcript.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/schedule/scheduler.hpp"

namespace isoprobe {
namespace {

/// isolationtester's pause before it asks whether a step waits. Specs that use timers or signals rely on it.
constexpr Duration traditional_pause = std::chrono::milliseconds(10);

std::string error_line(const SqlError& error) {
  return error.severity.empty() ? error.message : fmt::format("{}:  {}", error.severity, error.message);
}

/// Turns what the scheduler sees into isolationtester's words.
class SpecPolicy final : public Policy {
 public:
  SpecPolicy(const Spec& spec, VerbatimSessions& sessions, bool waits_expire, const SpecOutput& output)
      : spec_(spec),
        sessions_(sessions),
        waits_expire_(waits_expire),
        output_(output),
        active_(spec.sessions.size()),
        notices_(spec.sessions.size()) {}

  /// False if a step had to be cancelled.
  bool run(const Spec::Permutation& permutation, const WaitOptions& waits) {
    permutation_ = &permutation;
    announced_.assign(permutation.size(), false);
    notices_at_start_.assign(permutation.size(), {});
    stalled_ = false;
    std::vector<std::size_t> owners;
    text_ += "\nstarting permutation:";
    for (std::size_t position = 0; position < permutation.size(); ++position) {
      owners.push_back(step(position).session);
      text_ += " " + step(position).name;
    }
    text_ += "\n";
    for (const std::string& sql : spec_.setups) report_block(sessions_.run_outside(sql, "the setup"), "setup", true);
    for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
      run_block(session, spec_.sessions[session].setup, "setup", waits);
    schedule(sessions_, owners, *this, waits);
    for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
      run_block(session, spec_.sessions[session].teardown, "teardown", waits);
    if (spec_.teardown) report_block(sessions_.run_outside(*spec_.teardown, "the teardown"), "teardown", false);
    flush();
    return !stalled_;
  }

  void flush() { output_.print(std::exchange(text_, "")); }

  [[nodiscard]] bool queues() const override { return false; }
  [[nodiscard]] bool waits_expire() const override { return waits_expire_; }
  [[nodiscard]] std::string describe(std::size_t position) const override { return "step " + step(position).name; }
  bool deadlock(std::size_t /*position*/, std::size_t /*trigger*/) override { return false; }
  bool examine(std::size_t position) override { return print_notices(step(position).session, 0); }

  std::optional<std::string> start(std::size_t position) override {
    if (!sessions_.is_open(step(position).session)) {
      text_ += fmt::format("failed to send query for step {}: no connection to the server\n\n", step(position).name);
      throw RunFault(describe(position) + " is for a session that has lost its connection");
    }
    active_[step(position).session] = (*permutation_)[position].step;
    if (!markers(position).empty()) notices_at_start_[position] = notices_;
    return step(position).sql;
  }

  std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) override {
    const std::size_t session = step(position).session;
    text_ += fmt::format("step {}: {}\n", step(position).name,
                         announced_[position] ? "<... completed>" : step(position).sql);
    for (std::size_t i = 0; i < replies.size(); ++i) {
      print_notices(session, i);
      text_ += replies[i].error ? error_line(*replies[i].error) + "\n" : replies[i].printed;
    }
    print_notices(session, SIZE_MAX);
    for (const Notification& each : sessions_.notifications(session)) {
      text_ += fmt::format("{}: NOTIFY \"{}\" with payload \"{}\" from {}\n", spec_.sessions[session].name,
                           each.channel, each.payload,
                           each.sender ? spec_.sessions[*each.sender].name : fmt::format("PID {}", each.sender_pid));
    }
    active_[session].reset();
    return std::nullopt;
  }

  void waiting(std::size_t position, SessionSet /*blockers*/) override {
    if (announced_[position]) return;
    announced_[position] = true;
    text_ += fmt::format("step {}: {} <waiting ...>\n", step(position).name, step(position).sql);
  }

  void stalled(std::size_t position, SessionSet blockers) override {
    if (blockers == 0) {
      text_ += "failed to complete permutation due to mutually-blocking steps\n";
      throw RunFault(describe(position) + " is held by a marker that nothing can satisfy");
    }
    std::vector<std::string> names;
    for (std::size_t session = 0; session < spec_.sessions.size(); ++session) {
      if (has(blockers, session)) names.push_back(spec_.sessions[session].name);
    }
    const std::string message =
        fmt::format("canceling step {}: it waits for {}, and the permutation cannot go on until it is over",
                    step(position).name, fmt::join(names, " and "));
    text_ += "isoprobe: " + message + "\n";
    output_.complain(message);
    stalled_ = true;
  }

  [[nodiscard]] bool detached(std::size_t position) const override {
    return std::any_of(markers(position).begin(), markers(position).end(),
                       [](const Spec::Marker& marker) { return marker.kind == Spec::Marker::Kind::once; });
  }

  [[nodiscard]] bool held(std::size_t position) const override {
    return std::any_of(markers(position).begin(), markers(position).end(), [&](const Spec::Marker& marker) {
      const std::size_t session = spec_.steps[marker.step].session;
      if (marker.kind == Spec::Marker::Kind::notices)
        return notices_[session] < notices_at_start_[position][session] + marker.notices;
      return marker.kind == Spec::Marker::Kind::step && active_[session] == marker.step;
    });
  }

 private:
  [[nodiscard]] const Spec::Step& step(std::size_t position) const {
    return spec_.steps[(*permutation_)[position].step];
  }
  [[nodiscard]] const std::vector<Spec::Marker>& markers(std::size_t position) const {
    return (*permutation_)[position].markers;
  }

  bool print_notices(std::size_t session, std::size_t reply) {
    const std::vector<std::string> notices = sessions_.notices(session, reply);
    for (const std::string& notice : notices) text_ += spec_.sessions[session].name + ": " + notice;
    notices_[session] += notices.size();
    return !notices.empty();
  }

  void run_block(std::size_t session, const std::optional<std::string>& sql, const std::string& kind,
                 const WaitOptions& waits) {
    if (!sql) return;
    const std::string what = fmt::format("{} of session {}", kind, spec_.sessions[session].name);
    sessions_.send(session, *sql);
    if (!sessions_.wait(only(session), waits.step_timeout))
      throw TimeoutFault("the " + what + " did not finish in time (--step-timeout)");
    print_notices(session, SIZE_MAX);
    report_block(sessions_.take(session).back(), what, kind == "setup");
  }

  void report_block(const Reply& reply, const std::string& what, bool fatal) {
    text_ += (reply.error ? what + " failed: " : "") + reply.printed;
    if (reply.error && fatal) throw RunFault(fmt::format("{} failed: {}", what, error_line(*reply.error)));
  }

  const Spec& spec_;
  VerbatimSessions& sessions_;
  bool waits_expire_;
  const SpecOutput& output_;
  const Spec::Permutation* permutation_ = nullptr;
  std::vector<std::optional<std::size_t>> active_;  ///< Each session's step that is not reported as complete.
  std::vector<std::size_t> notices_;                ///< How many each session has printed.
  std::vector<std::vector<std::size_t>> notices_at_start_;
  std::vector<bool> announced_;  ///< As waiting.
  std::string text_;
  bool stalled_ = false;
};

Traits traits_of(const Spec& spec, const Dialect& dialect) {
  std::set<std::string> words;
  for (const std::string& sql : spec.setups) words.merge(dialect.words(sql));
  for (const Spec::Session& session : spec.sessions) words.merge(dialect.words(session.setup.value_or("")));
  for (const Spec::Step& step : spec.steps) words.merge(dialect.words(step.sql));
  return dialect.traits(words);
}

/// Calls `visit` with the listed permutations, or else with every merge of the sessions, in isolationtester's order.
void for_each_permutation(const Spec& spec, const std::function<void(const Spec::Permutation&)>& visit) {
  for (const Spec::Permutation& permutation : spec.permutations) visit(permutation);
  if (!spec.permutations.empty()) return;
  std::vector<std::size_t> owners;
  std::vector<std::size_t> first_steps;
  for (const Spec::Step& step : spec.steps) {
    if (step.session == first_steps.size()) first_steps.push_back(owners.size());
    owners.push_back(step.session);
  }
  do {
    std::vector<std::size_t> next = first_steps;
    Spec::Permutation permutation;
    for (const std::size_t session : owners) permutation.push_back({next[session]++, {}});
    visit(permutation);
  } while (std::next_permutation(owners.begin(), owners.end()));
}

}  // namespace

bool run_spec(const Spec& spec, Server& server, const Dialect& dialect, const ServerOptions& options,
              const SpecOutput& output) {
  for (const std::string& name : spec.unused_steps()) output.print("unused step name: " + name + "\n");
  output.print(fmt::format("Parsed test spec with {} sessions\n", spec.sessions.size()));
  std::vector<std::string> names;
  for (const Spec::Session& session : spec.sessions) names.push_back(session.name);
  bool clean = true;
  std::optional<SpecPolicy> policy;
  std::unique_ptr<VerbatimSessions> sessions;
  try {
    sessions = server.open_verbatim(spec.name, names);
    const Traits traits = traits_of(spec, dialect);
    const bool waits_expire = traits.waits_may_expire() || sessions->has_timeouts();
    WaitOptions waits{options.detect_by_timeout, options.block_timeout, options.step_timeout};
    if (waits_expire) waits.first_question = waits.next_question = traditional_pause;
    policy.emplace(spec, *sessions, waits_expire, output);
    for_each_permutation(
        spec, [&](const Spec::Permutation& permutation) { clean = policy->run(permutation, waits) && clean; });
  } catch (const RunFault& fault) {
    if (policy) policy->flush();
    output.complain(fault.what());
    clean = false;
  }
  if (!clean) server.discard_verbatim();
  return clean;
}

}  // namespace isoprobe
