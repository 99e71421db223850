#include "runner/spec/spec_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <utility>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

// How far `print_notices` goes.
constexpr std::size_t first_reply = 0;
constexpr std::size_t all_replies = SIZE_MAX;

/// "ERROR:  message", with the two spaces that libpq puts there.
std::string error_line(const SqlError& error) {
  return error.severity.empty() ? error.message : fmt::format("{}:  {}", error.severity, error.message);
}

}  // namespace

SpecPolicy::SpecPolicy(const Spec& spec, VerbatimSessions& sessions, bool waits_expire, const SpecOutput& output)
    : spec_(spec),
      sessions_(sessions),
      waits_expire_(waits_expire),
      output_(output),
      active_steps_(spec.sessions.size()),
      notice_counts_(spec.sessions.size()) {}

bool SpecPolicy::run(const Spec::Permutation& permutation, const WaitOptions& waits) {
  permutation_ = &permutation;
  shown_as_waiting_.assign(permutation.size(), false);
  notice_counts_at_start_.assign(permutation.size(), {});
  cancelled_a_step_ = false;

  std::vector<std::size_t> owners;
  text_ += "\nstarting permutation:";
  for (std::size_t position = 0; position < permutation.size(); ++position) {
    owners.push_back(step_at(position).session);
    text_ += " " + step_at(position).name;
  }
  text_ += "\n";

  run_setups(waits);
  WaitOptions in_written_order = waits;
  in_written_order.queues = false;
  schedule(sessions_, owners, *this, in_written_order);
  run_teardowns(waits);

  flush();
  return !cancelled_a_step_;
}

void SpecPolicy::flush() { output_.print(std::exchange(text_, "")); }

std::string SpecPolicy::describe(std::size_t position) const { return "step " + step_at(position).name; }

Opening SpecPolicy::start(std::size_t position) {
  const Spec::Step& step = step_at(position);
  if (!sessions_.is_open(step.session)) {
    text_ += fmt::format("failed to send query for step {}: no connection to the server\n\n", step.name);
    throw RunFault(describe(position) + " is for a session that has lost its connection");
  }

  active_steps_[step.session] = (*permutation_)[position].step;
  if (!markers_at(position).empty()) notice_counts_at_start_[position] = notice_counts_;
  const auto detaches = [](const Spec::Marker& marker) { return marker.kind == Spec::Marker::Kind::once; };
  return {.sql = step.sql,
          .is_detached = std::any_of(markers_at(position).begin(), markers_at(position).end(), detaches),
          .may_well_wait = have_waited_.contains(&step)};
}

std::optional<std::string> SpecPolicy::resume(std::size_t position, std::vector<Reply> replies) {
  const Spec::Step& step = step_at(position);
  text_ += fmt::format("step {}: {}\n", step.name, shown_as_waiting_[position] ? "<... completed>" : step.sql);

  for (std::size_t i = 0; i < replies.size(); ++i) {
    const Reply& reply = replies[i];
    print_notices(step.session, i);
    text_ += reply.error ? error_line(*reply.error) + "\n" : reply.printed;
  }
  print_notices(step.session, all_replies);
  print_notifications(step.session);

  // A step of a spec is sent in one piece, so there is never a next statement.
  active_steps_[step.session].reset();
  return std::nullopt;
}

void SpecPolicy::waiting(std::size_t position, SessionSet /*blockers*/) {
  if (shown_as_waiting_[position]) return;

  shown_as_waiting_[position] = true;
  have_waited_.insert(&step_at(position));
  text_ += fmt::format("step {}: {} <waiting ...>\n", step_at(position).name, step_at(position).sql);
}

void SpecPolicy::stalled(std::size_t position, SessionSet blockers) {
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
                  step_at(position).name, fmt::join(names, " and "));
  text_ += "isoprobe: " + message + "\n";
  output_.complain(message);
  cancelled_a_step_ = true;
}

Policy::Look SpecPolicy::examine(std::size_t position) {
  const bool has_news = print_notices(step_at(position).session, first_reply);
  const auto holds_it = [&](const Spec::Marker& marker) { return holds(marker, position); };
  return {has_news, std::any_of(markers_at(position).begin(), markers_at(position).end(), holds_it)};
}

const Spec::Step& SpecPolicy::step_at(std::size_t position) const {
  return spec_.steps[(*permutation_)[position].step];
}

const std::vector<Spec::Marker>& SpecPolicy::markers_at(std::size_t position) const {
  return (*permutation_)[position].markers;
}

bool SpecPolicy::holds(const Spec::Marker& marker, std::size_t position) const {
  if (marker.kind == Spec::Marker::Kind::once) return false;

  const std::size_t session = spec_.steps[marker.step].session;
  if (marker.kind == Spec::Marker::Kind::step) return active_steps_[session] == marker.step;

  const std::size_t notices_needed = notice_counts_at_start_[position][session] + marker.notices;
  return notice_counts_[session] < notices_needed;
}

void SpecPolicy::run_setups(const WaitOptions& waits) {
  for (const std::string& sql : spec_.setups)
    print_block_reply(sessions_.run_outside(sql, "the setup"), Block::setup, "setup");

  for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
    run_session_block(session, Block::setup, waits);
}

void SpecPolicy::run_teardowns(const WaitOptions& waits) {
  for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
    run_session_block(session, Block::teardown, waits);

  if (spec_.teardown)
    print_block_reply(sessions_.run_outside(*spec_.teardown, "the teardown"), Block::teardown, "teardown");
}

void SpecPolicy::run_session_block(std::size_t session, Block block, const WaitOptions& waits) {
  const Spec::Session& owner = spec_.sessions[session];
  const bool is_setup = block == Block::setup;
  const std::optional<std::string>& sql = is_setup ? owner.setup : owner.teardown;
  if (!sql) return;

  const std::string what = fmt::format("{} of session {}", is_setup ? "setup" : "teardown", owner.name);
  sessions_.send(session, *sql);
  const bool finished = sessions_.wait(only(session), waits.step_timeout);
  if (!finished) throw TimeoutFault("the " + what + " did not finish in time (--step-timeout)");

  print_notices(session, all_replies);
  print_block_reply(sessions_.take(session).back(), block, what);
}

void SpecPolicy::print_block_reply(const Reply& reply, Block block, const std::string& what) {
  if (reply.error) text_ += what + " failed: ";
  text_ += reply.printed;

  if (reply.error && block == Block::setup)
    throw RunFault(fmt::format("{} failed: {}", what, error_line(*reply.error)));
}

bool SpecPolicy::print_notices(std::size_t session, std::size_t reply) {
  const std::vector<std::string> notices = sessions_.notices(session, reply);
  for (const std::string& notice : notices) text_ += spec_.sessions[session].name + ": " + notice;

  notice_counts_[session] += notices.size();
  return !notices.empty();
}

void SpecPolicy::print_notifications(std::size_t session) {
  for (const Notification& notification : sessions_.notifications(session)) {
    const std::string sender = notification.sender ? spec_.sessions[*notification.sender].name
                                                   : fmt::format("PID {}", notification.sender_pid);
    text_ += fmt::format("{}: NOTIFY \"{}\" with payload \"{}\" from {}\n", spec_.sessions[session].name,
                         notification.channel, notification.payload, sender);
  }
}

}  // namespace isoprobe
